"""Scoring by a lookup table."""

from typing import Literal

from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.plan.outcomes.recipes import Recipe
from sap_pipeline.plan.section import Label


class Lookup(DataFile, Recipe):
    """A raw score converted by a table that you supply, such as a PROMIS table of T-scores."""

    of: Label
    """The outcome or column that holds the raw score."""
    raw_column: Label = "raw"
    """The table's column of raw scores."""
    score_column: Label = "score"
    """The table's column of converted scores."""
    se_column: Label | None = None
    """The table's column of standard errors. Their median over the scored questionnaires is reported."""
    rounding: Literal["none", "nearest", "up"] = "none"
    """How a prorated raw score becomes a whole number. One that is not in the table is an error."""

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.of,)

    def check(self, refs: Checker[Definitions]) -> None:
        super().check(refs)
        refs.at("of").variable(self.of, "measure")
        if self.of in refs.plan.outcomes:
            refs.at("of").outcome(self.of, "continuous", "ordinal", "count")
