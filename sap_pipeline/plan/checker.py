"""Cross-references within a plan, and what the plan needs from the data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, Protocol, Self, TypeVar

from sap_pipeline.errors import listed, suggest
from sap_pipeline.plan.design import Design
from sap_pipeline.plan.language.expressions import BUILT_IN_NAMES, Expression, Node
from sap_pipeline.plan.language.formulas import Formula
from sap_pipeline.plan.record_columns import RecordColumn, columns_of_condition
from sap_pipeline.plan.section import Section
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.plan.tree import parts

# A `measure` (number), `label` (text) or `visit_date` belongs to its visit. A `covariate` is a number,
# date or category as its cells show, and holds for all of a person's visits if it never varies within a person.
Use = Literal["measure", "label", "visit_date", "covariate"]
_SINGULAR = {"analyses": "analysis", "data": "table"}
_CENSORED_TYPE = "time_to_event"


@dataclass(frozen=True)
class Needs:
    """What only the data can confirm, each with the key that asks for it."""

    columns: list[tuple[str, Use, KeyPath]] = field(default_factory=list)
    arms: list[tuple[str, KeyPath]] = field(default_factory=list)
    records: list[RecordColumn] = field(default_factory=list)


class OutcomeDefinition(Protocol):
    @property
    def type(self) -> str: ...
    @property
    def visits(self) -> tuple[str, ...]: ...


class Definitions(Protocol):
    """All that the sections on data, outcomes and estimands may know of the plan."""

    @property
    def design(self) -> Design: ...
    @property
    def outcomes(self) -> Mapping[str, OutcomeDefinition]: ...
    def visits_of(self, outcome: str) -> tuple[str, ...]: ...
    def has_baseline(self, outcome: str) -> bool: ...


Visible = TypeVar("Visible", bound=Definitions, covariant=True)


@dataclass(frozen=True)
class Checker(Generic[Visible]):
    """Points at one key of the plan. `at` moves it down."""

    plan: Visible
    written: Mapping[str, Any]  # the file's values, with entries that failed to parse still in place
    path: KeyPath = ()
    faults: list[tuple[KeyPath, str, str]] = field(default_factory=list)
    needs: Needs = field(default_factory=Needs)

    def at(self, *keys: str | int) -> Self:
        return replace(self, path=(*self.path, *keys))

    def fail(self, message: str, fix: str) -> None:
        self.faults.append((self.path, message, fix))

    def walk(self, value: object) -> None:
        """Check every section at or below this key."""
        for path, part in parts(value):
            if isinstance(part, Section):
                part.check(self.at(*path))

    def entry(self, section: str, name: str | None) -> Any:
        """A named entry of a top-level section; None if it is absent or has faults of its own."""
        if name is not None and name not in self._names(section):
            kind = _SINGULAR.get(section, section.removesuffix("s"))
            self.fail(f"There is no {kind} '{name}' under '{section}'.", suggest(name, self._names(section)))
        return None if name is None else self.peek(section, name)

    def peek(self, section: str, name: str | int) -> Any:
        """As `entry`, for a name whose absence is reported elsewhere."""
        return getattr(self.plan, section).get(name)

    def outcome(self, name: str, *types: str) -> Any:
        """An outcome, which must have one of `types` if any are given. A time to an event must be asked for."""
        outcome = self.entry("outcomes", name)
        if _CENSORED_TYPE not in types and self._refuses_censored(name):
            return None
        if outcome is not None and types and outcome.type not in types:
            wanted = listed(types).replace(" and ", " or ")
            self.fail(f"'{name}' is {outcome.type}, but this needs {wanted}.", "Check the outcome's 'type'.")
        return outcome

    def visits(self, labels: Iterable[str] | str | None, of: str | None = None) -> None:
        """Visits of the design, and of the outcome `of` if given."""
        planned = self.plan.design.visits
        for label in [labels] if isinstance(labels, str) else labels or ():
            if label not in planned and not self.plan.design.has_visits:
                self.fail(
                    f"'{label}' cannot be named: the trial has one assessment.", "Remove it, or add 'design.visits'."
                )
            elif label not in planned:
                self.fail(f"There is no visit '{label}' in the design.", suggest(label, planned))
            elif of is not None and of in self.plan.outcomes and label not in (own := self.plan.visits_of(of)):
                self.fail(f"'{of}' is not measured at '{label}'.", f"Its visits are {listed(own, 24)}.")

    def arm(self, label: str) -> None:
        arms = self.plan.design.arms
        if arms and label not in arms:
            self.fail(f"There is no arm '{label}' in the design.", suggest(label, arms))
        else:
            self.needs.arms.append((label, self.path))

    def column(self, name: str, use: Use = "covariate") -> None:
        self.needs.columns.append((name, use, self.path))

    def variable(self, name: str, use: Use = "covariate") -> None:
        """An outcome, or else a column."""
        if name not in self._names("outcomes"):
            self.column(name, use)
        self._refuses_censored(name)

    def expression(self, expression: Expression | None) -> None:
        if expression is not None:
            for name in expression.names:
                if name not in BUILT_IN_NAMES:
                    self.variable(name)
                elif name == "time" and not self.plan.design.has_visits:
                    self.column(name)
            self.visits(expression.visits)
            for call in expression.counts:
                if self.records(str(call.value)):
                    self.record_condition(str(call.value), call.condition)

    def records(self, table: str) -> bool:
        """Whether this is a table of records, as it must be."""
        spec = self.entry("data", table)
        if spec is not None and not spec.records:
            fix = "Give it 'records: true', if a person can have any number of rows there."
            self.fail(f"Table '{table}' does not hold records.", fix)
        return spec is not None and bool(spec.records)

    def record_condition(self, table: str, condition: Node | None) -> None:
        """A condition with an answer for each record."""
        if condition is not None:
            expression = Expression(condition, "")
            self.needs.records.extend(columns_of_condition(table, condition, self.path))
            self.visits(expression.visits)
            if expression.counts:
                self.fail("A condition on records cannot itself count records.", "Choose people by a population.")

    def formula(self, formula: Formula, outcomes: Iterable[str]) -> None:
        for name in formula.covariates:
            self.variable(name)
        for name in outcomes:
            if name in formula.covariates:
                self.fail(f"'{name}' cannot predict itself.", "Write 'baseline' for its baseline value.")
            if "baseline" in formula.variables:
                self.baseline(name)

    def baseline(self, outcome: str) -> None:
        if outcome in self.plan.outcomes and not self.plan.has_baseline(outcome):
            fix = "Name a baseline visit in the design at which it is measured, or give it a 'baseline_column'."
            fix = fix if self.plan.design.has_visits else "Give it a 'baseline_column'."
            self.fail(f"'{outcome}' has no baseline.", fix)

    def cluster(self) -> None:
        if self.plan.design.cluster is None:
            self.fail("The design names no cluster.", "Add 'cluster: <column>' to the design.")

    def _refuses_censored(self, name: str) -> bool:
        outcome = self.plan.outcomes.get(name)
        if refused := outcome is not None and outcome.type == _CENSORED_TYPE:
            fix = "Analyse it by kaplan_meier, cox, cumulative_incidence or fine_gray. Elsewhere, name its columns."
            self.fail(f"'{name}' is a time to an event, and a censored time cannot be used as a value.", fix)
        return refused

    def _names(self, section: str) -> list[str]:
        entries = self.written.get(section)
        return list(entries) if isinstance(entries, dict) else []
