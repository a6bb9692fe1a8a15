"""Lookup-table scoring in the methods section."""

from pathlib import PurePath

from sap_pipeline.presentation.formats import plain
from sap_pipeline.presentation.prose import Prose
from sap_pipeline.presentation.tense import tense_of
from sap_pipeline.results.estimates import SCORING, pick
from sap_pipeline.results.results import Results

_ROUNDING = {"none": "", "nearest": ", after rounding to the nearest whole number", "up": ", after rounding up"}


def outcome_prose(results: Results, name: str) -> Prose:
    plan, spec = results.plan, results.plan.outcomes[name].lookup
    assert spec is not None
    source = f"{plan.label_of(spec.of)} in {PurePath(spec.file).name}"
    text = f"{plan.label_of(name)} {tense_of(results).was} looked up from {source}{_ROUNDING[spec.rounding]}."
    if errors := {row.quantity: plain(row.estimate) for row in pick(results.estimates, analysis=SCORING, outcome=name)}:
        text += (
            f" Its typical (median) standard error was {errors['median_se']}, with a range of {errors['lowest_se']} to "
            f"{errors['highest_se']}."
        )
    return Prose(text)
