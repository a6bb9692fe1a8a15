"""Participants and visits, in the words of a data error."""

from sap_pipeline.errors import listed
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.trial.trial import Trial


def named_cells(trial: Trial, flags: Bools) -> str:
    """As in "P1 at 'post' and P7 at 'pre'", from flags (n, T or 1)."""
    return listed(person + (f" at '{visit}'" if visit else "") for person, visit in trial.cells(flags))
