"""An outcome's `eq5d` key."""

from typing import Literal

from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.plan.outcomes.recipes import Recipe
from sap_pipeline.plan.section import Labels

DIMENSIONS = ("mobility", "self_care", "activities", "pain", "anxiety")


class Eq5d(Recipe):
    """Utility from the five EQ-5D-5L answers. It is missing if any answer is."""

    columns: Labels
    """The answers, 1 to 5, in this order: mobility, self-care, usual activities, pain, anxiety."""
    value_set: Literal["netherlands", "england", "germany", "usa"] | None = None
    """A built-in value set."""
    table: DataFile | None = None
    """Your own value set, with the columns `state` and `utility`, or `dimension`, `level` and `decrement`."""

    def check(self, refs: Checker[Definitions]) -> None:
        if len(self.columns) != len(DIMENSIONS):
            fix = "List mobility, self-care, usual activities, pain and anxiety, in that order."
            refs.at("columns").fail(f"The EQ-5D has five dimensions, but this lists {len(self.columns)}.", fix)
        for column in self.columns:
            refs.at("columns").column(column, "measure")
        if (self.value_set is None) == (self.table is None):
            refs.fail("Utilities need one value set.", "Give either 'value_set' or 'table'.")
