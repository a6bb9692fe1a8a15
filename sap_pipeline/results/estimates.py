"""The one table that holds every number."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from sap_pipeline.plan.quantities import Quantity, quantity_of

Given = dict[str, str | float]
NOT_ESTIMABLE = "not estimable"
WITHHELD = "claim withheld: a cell of the table is sparse, and score limits do not support the claim of Wald limits"
ACROSS_ARMS = "the clusters cut across the arms, as sites do, and were not randomised"
UNDIRECTED_GATE = "not claimed: an earlier outcome in the fixed sequence has no direction of benefit"

# Descriptive rows use these in place of an analysis's name.
FLOW, BASELINE, OBSERVED = "(flow)", "(baseline)", "(observed)"
QUALITY, SCORING, EXPLORED, IMPUTATION = "(quality)", "(scoring)", "(explored)", "(imputation)"
ANALYSED, ROBUSTNESS, SAMPLE_SIZE = "(analysed)", "(robustness)", "(sample size)"


@dataclass(frozen=True)
class Estimate:
    """One row. The first six fields identify it; None means that a field does not apply, or infinite df."""

    analysis: str
    outcome: str | None
    quantity: str
    arm: str | None = None
    visit: str | None = None
    given: Given = field(default_factory=dict)
    estimate: float | None = None
    se: float | None = None  # on the log scale for a ratio
    df: float | None = None
    lower: float | None = None
    upper: float | None = None
    p: float | None = None
    level: float | None = None  # of the limits
    interval: str | None = None  # how the limits were made, if not from `se` and `df`
    n: float | None = None  # the people behind it
    df_numerator: float | None = None  # of an F or chi-square statistic
    fmi: float | None = None  # fraction of missing information
    mcse: float | None = None  # Monte Carlo error of the estimate
    tested: str | None = None  # the quantity that a hypothesis is about
    margin: float | None = None
    alpha: float | None = None
    p_adjusted: float | None = None
    met: bool | None = None  # whether the hypothesis was shown, after any adjustment for multiplicity
    note: str | None = None

    @property
    def measure(self) -> Quantity:
        """What its numbers are: for a hypothesis, the quantity that it tests."""
        return quantity_of(self.tested or self.quantity)

    @property
    def key(self) -> tuple[object, ...]:
        return self.analysis, self.outcome, self.quantity, self.arm, self.visit, tuple(sorted(self.given.items()))


def pick(rows: Iterable[Estimate], **wanted: Any) -> list[Estimate]:
    """The rows whose fields have these values. `given={}` picks rows that depend on nothing else."""
    for name, value in wanted.items():
        rows = [row for row in rows if getattr(row, name) == value]
    return list(rows)


def first(rows: Iterable[Estimate], **wanted: Any) -> Estimate | None:
    return next(iter(pick(rows, **wanted)), None)


def number(value: Any) -> float | None:
    """A float for the table: None in place of NaN and infinity."""
    return float(value) if value is not None and abs(value) < float("inf") else None
