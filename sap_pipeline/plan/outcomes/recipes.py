"""Ways to compute an outcome from other columns."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from sap_pipeline.errors import suggest
from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.section import Label, Labels, Range, Refusal, Section


class Recipe(Section):
    """The value of an outcome's key, such as `items`. `trial/scores/` computes it."""

    recomputed: ClassVar[bool] = False  # in each imputed data set, rather than imputed itself

    @property
    def inputs(self) -> tuple[str, ...]:
        """Outcomes or columns that must be known first."""
        return ()


class Items(Recipe):
    """A scale scored from its items."""

    columns: Labels = Field(min_length=1)
    """The item columns."""
    range: Range | None = None
    """The lowest and highest answer to an item."""
    reversed: Labels = ()
    """Items that are mirrored in `range` before scoring."""
    score: Literal["sum", "mean"] = "sum"
    """How the items are combined."""
    max_missing: int = Field(default=0, ge=0)
    """How many items may be missing and take the mean of the person's others. With more, the score is missing."""

    def check(self, refs: Checker[Definitions]) -> None:
        for column in self.columns:
            refs.at("columns").column(column, "measure")
        for column in self.reversed:
            if column not in self.columns:
                refs.at("reversed").fail(f"'{column}' is not one of the items.", suggest(column, self.columns))
        if self.reversed and self.range is None:
            refs.at("reversed").fail("Reversing needs the items' range.", "Add 'range: [lowest, highest]' here.")
        if self.max_missing >= len(self.columns):
            refs.at("max_missing").fail("At least one item must be answered.", f"Give less than {len(self.columns)}.")


def check_factor_items(refs: Checker[Definitions], name: str) -> None:
    """Omega needs an outcome with enough items to identify a one-factor model."""
    outcome = refs.peek("outcomes", name)
    if outcome is not None and outcome.items is None:
        refs.fail(f"Omega needs items, and '{name}' has none.", "Name an outcome that is scored from 'items'.")
    elif outcome is not None and outcome.items is not None and len(outcome.items.columns) < 3:
        refs.fail(f"Omega needs at least three items, and '{name}' has fewer.", "Leave this scale out.")


def _reliability(value: Any) -> Any:
    try:
        if value == "omega" or 0 < float(value) < 1:
            return value
    except (TypeError, ValueError):
        pass
    raise Refusal("This is not a reliability.", "Give a number between 0 and 1, or 'omega' to estimate it.")


class ReliableChange(Recipe):
    """Improvement by more than 1.96 standard errors of a difference (Jacobson and Truax 1991)."""

    recomputed: ClassVar[bool] = True

    of: Label
    """The outcome that should improve."""
    reliability: Annotated[Annotated[float, Field(gt=0, lt=1)] | Literal["omega"], BeforeValidator(_reliability)]
    """The scale's reliability, or `omega` to estimate it from the items at the scale's first visit."""
    cutoff: float | None = None
    """If given, the score must also have crossed this value from the ill side."""

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.of,)

    def check(self, refs: Checker[Definitions]) -> None:
        outcome = refs.at("of").outcome(self.of)
        refs.at("of").baseline(self.of)
        if outcome is not None and outcome.better is None:
            refs.at("of").fail(f"'{self.of}' does not say which way is better.", "Give it 'better: lower' or 'higher'.")
        if self.reliability == "omega":
            check_factor_items(refs.at("reliability"), self.of)
