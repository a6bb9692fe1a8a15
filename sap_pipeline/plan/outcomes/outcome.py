"""The `outcomes` section."""

from typing import Any, Literal, cast

from pydantic import model_validator

from sap_pipeline.errors import listed
from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.language.expressions import ExpressionText, Node
from sap_pipeline.plan.outcomes.change import Change, change_in_column, change_in_expression
from sap_pipeline.plan.outcomes.costing import Costing
from sap_pipeline.plan.outcomes.eq5d import Eq5d
from sap_pipeline.plan.outcomes.lookup import Lookup
from sap_pipeline.plan.outcomes.recipes import Items, Recipe, ReliableChange
from sap_pipeline.plan.outcomes.time_to_event import TimeToEventKeys
from sap_pipeline.plan.outcomes.types import BINARY, COUNT, OUTCOME_TYPES, OutcomeType
from sap_pipeline.plan.section import Label, Labels, Range

OVER_VISITS = ("baseline", "at", "sum", "mean", "count", "any", "all")
_OF_ANY_TYPE = ("type", "label", "table", "better")


class Outcome(TimeToEventKeys):
    """A measure by participant and visit: a column, or computed by one of the keys from `derive` on."""

    column: Label | None = None
    """The column that holds it; by default, the outcome's name."""
    table: Label | None = None
    """The table that its columns come from, where several have them."""
    label: str | None = None
    """What the report calls it."""
    unit: str | None = None
    """Its unit, such as points or mmol/L."""
    type: Literal["continuous", "binary", "ordinal", "count", "nominal", "time_to_event"] = "continuous"
    """Decides which values are valid and which methods apply."""
    levels: Labels = ()
    """The categories, where the data hold them as text: lowest first, or for a binary outcome the event last."""
    range: Range | None = None
    """The lowest and highest possible value."""
    better: Literal["lower", "higher"] | None = None
    """The direction of benefit. For a time to an event, `higher` means that later is better."""
    visits: Labels = ()
    """The visits at which it is measured; by default, all."""
    baseline_column: Label | None = None
    """The column of baseline values, where they have one of their own."""
    change_from_baseline: Change | None = None
    """Says that the values are changes from `baseline_column`, in its unit or relative to it. ADaM's `CHG` is known."""
    exposure: Label | None = None
    """For counts: the column that says how long each count ran."""
    exposure_unit: str | None = None
    """The unit of `exposure`; by default, the column's name."""
    derive: ExpressionText | None = None
    """An expression over columns, outcomes and `baseline(x)`. It is missing if an input is."""
    items: Items | None = None
    """Score it from items."""
    reliable_change: ReliableChange | None = None
    """Whether another outcome improved reliably."""
    lookup: Lookup | None = None
    """Convert a raw score by a table."""
    eq5d: Eq5d | None = None
    """Utility from the five EQ-5D-5L dimensions."""
    costing: Costing | None = None
    """A cost from volumes and unit prices."""

    @model_validator(mode="before")
    @classmethod
    def _reliable_change_is_binary(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("reliable_change"):
            return {"type": "binary", "better": "higher"} | values
        return values

    @property
    def kind(self) -> OutcomeType:
        return OUTCOME_TYPES[self.type]

    @property
    def as_text(self) -> bool:
        """Whether the data hold it as labels."""
        return bool(self.levels) or not self.kind.ordered

    def change(self, name: str) -> Change | None:
        """How the outcome of this name is a change from its `baseline_column`, if it is."""
        if self.baseline_column is None or self.change_from_baseline:
            return self.change_from_baseline
        if self.derive:
            return change_in_expression(self.derive.root, self.baseline_column)
        return change_in_column(self.column or name) if self.source == "column" else None

    @property
    def recipes(self) -> dict[str, Recipe]:
        return {key: value for key, value in self if isinstance(value, Recipe)}

    @property
    def source(self) -> str:
        """The key that says where the values come from."""
        if not self.kind.by_visit:
            return self.timed_by
        return "derive" if self.derive else next(iter(self.recipes), "column")

    @property
    def recomputed(self) -> bool:
        """Whether it is computed again in each imputed data set. A count of records is as good as observed."""
        if self.derive and self.derive.counts and not self.derive.names:
            return False
        return self.derive is not None or any(recipe.recomputed for recipe in self.recipes.values())

    @property
    def inputs(self) -> tuple[str, ...]:
        """The outcomes and columns that it is computed from."""
        names = [name for each in (self.derive, *self.conditions) if each for name in each.names]
        return (*names, *(name for recipe in self.recipes.values() for name in recipe.inputs))

    @property
    def same_visit_inputs(self) -> tuple[str, ...]:
        """The inputs that it needs at the visit for which it is computed."""
        return _same_visit_names(self.derive.root) if self.derive else self.inputs

    @property
    def level_values(self) -> dict[str, float]:
        """The number that stands for each of `levels`."""
        first = 0 if self.kind is BINARY else self.range[0] if self.range else 1
        return {label: float(first + index) for index, label in enumerate(self.levels)}

    def check(self, refs: Checker[Definitions]) -> None:
        name = str(refs.path[-1])
        refs.at("table").entry("data", self.table)
        refs.at("visits").visits(self.visits)
        if self.kind.by_visit:
            self._check_measure(refs, name)
        else:
            self._check_time_to_event(refs)
        if _depends_on(name, name, cast(dict[str, Outcome], refs.plan.outcomes), set()):
            fix = "Give the outcome a name that differs from its inputs' names."
            refs.at(self.source).fail(f"'{name}' is computed from itself.", fix)
        elif self.kind.by_visit and not self.visits and not refs.plan.visits_of(name):
            refs.at(self.source).fail("Its inputs have no visit in common.", 'Pick visits with at(x, "label").')

    def _check_time_to_event(self, refs: Checker[Definitions]) -> None:
        self.check_timing(refs)
        allowed = (*_OF_ANY_TYPE, *self.timing_keys, *(("visits",) if self.when else ()))
        for key, value in self:
            if value and key not in allowed:
                fix = "Its unit is the design's 'time_unit'." if key == "unit" else f"Remove '{key}'."
                refs.at(key).fail(f"This time to an event takes no '{key}'.", fix)

    def _check_measure(self, refs: Checker[Definitions], name: str) -> None:
        for key in self.timing_keys:
            refs.at(key).fail(f"Only a time to an event has '{key}'.", "Add 'type: time_to_event'.")
        sources = [key for key in ("column", "derive") if getattr(self, key)] + list(self.recipes)
        if len(sources) > 1:
            refs.fail(f"An outcome has one source, but this has {listed(sources)}.", "Keep one of them.")
        if self.source == "column":
            (refs.at("column") if self.column else refs).column(
                self.column or name, "label" if self.as_text else "measure"
            )
        if self.baseline_column:
            refs.at("baseline_column").column(self.baseline_column, "label" if self.as_text else "measure")
        elif self.change_from_baseline:
            refs.at("change_from_baseline").fail("There is no 'baseline_column'.", "Add one, or remove this key.")
        if self.exposure:
            refs.at("exposure").column(self.exposure, "measure")
            if self.kind is not COUNT:
                refs.at("exposure").fail("Only a count has an exposure.", "Add 'type: count'.")
        if self.levels and (not self.kind.categorical or (self.kind is BINARY and len(self.levels) != 2)):
            refs.at("levels").fail("These levels do not fit the type.", "A binary outcome has two; a number has none.")
        refs.at("derive").expression(self.derive)


def _same_visit_names(node: Node) -> tuple[str, ...]:
    if node.operation == "name":
        return (str(node.value),)
    arguments = () if node.operation in (*OVER_VISITS, "missing") else node.arguments
    return tuple(name for argument in arguments for name in _same_visit_names(argument))


def _depends_on(name: str, target: str, outcomes: dict[str, Outcome], seen: set[str]) -> bool:
    if name in seen or name not in outcomes:
        return False
    seen.add(name)
    return any(other == target or _depends_on(other, target, outcomes, seen) for other in outcomes[name].inputs)
