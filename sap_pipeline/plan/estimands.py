"""The `events` and `estimands` sections (ICH E9(R1))."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from sap_pipeline.errors import listed
from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.language.expressions import ExpressionText
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.plan.section import Label, Section

Assumption = Literal["missing_at_random", "jump_to_reference", "copy_reference", "copy_increments"]


class Event(Section):
    """An intercurrent event. `missed_in_a_row`, `visit_column`, `date_column`, `time_column` or `when` defines it."""

    label: str | None = None
    """What the report calls it."""
    missed_in_a_row: int | None = Field(default=None, ge=1)
    """It occurs at the visit of this many misses in a row. Visits with no attendance value neither count nor reset."""
    attendance: Label | None = None
    """The column that says whether each visit was attended."""
    visit_column: Label | None = None
    """A column that gives the first visit affected, and is empty for people without the event."""
    date_column: Label | None = None
    """A column that gives the event's date. It affects visits on that date and later."""
    visit_dates: Label | None = None
    """With `date_column`: the column of each visit's date."""
    start_date: Label | None = None
    """With `date_column`: the column of the date of time zero, which dates visits that have no date of their own."""
    time_column: Label | None = None
    """A column that gives its time since baseline, in the design's time unit, and is empty for people without it."""
    when: ExpressionText | None = None
    """It occurs at the first visit after baseline at which this condition holds."""

    def is_timed(self, outcome: Outcome) -> bool:
        """Whether its own time is known on the clock of this time to an event, and not just its visit."""
        return bool(self.time_column or (self.date_column and (self.start_date or outcome.start_date)))

    def check(self, refs: Checker[Definitions]) -> None:
        definitions = ("missed_in_a_row", "visit_column", "date_column", "time_column", "when")
        if sum(bool(getattr(self, key)) for key in definitions) != 1:
            refs.fail("An event has one definition.", f"Give one of {listed(definitions)}.")
        if bool(self.missed_in_a_row) != bool(self.attendance):
            refs.fail("'missed_in_a_row' and 'attendance' go together.", "Give both, or neither.")
        if bool(self.date_column) != bool(self.visit_dates or self.start_date):
            refs.fail("'date_column' goes with the visits' dates.", "Give it with 'visit_dates' or 'start_date'.")
        if self.start_date and refs.plan.design.time_unit is None:
            refs.at("start_date").fail("Dating the visits needs their unit.", "Add 'time_unit' to the design.")
        if self.attendance:
            refs.at("attendance").column(self.attendance, "measure")
        if self.time_column:
            refs.at("time_column").column(self.time_column, "measure")
        if self.visit_column:
            refs.at("visit_column").column(self.visit_column, "label")
        for key in ("date_column", "visit_dates", "start_date"):
            if column := getattr(self, key):
                refs.at(key).column(column, "visit_date" if key == "visit_dates" else "covariate")
        refs.at("when").expression(self.when)


class Handling(Section):
    """What an estimand does about one event. The strategy's name alone will do where nothing else is needed."""

    strategy: Literal["hypothetical", "treatment_policy", "composite", "while_on_treatment"]
    """From the event's visit on, values are removed, kept, set to `failure`, or removed and never imputed."""
    failure: dict[Label, float] = {}
    """For `composite`: the value that each outcome takes. A binary outcome takes its worse value by default."""
    assumption: Assumption | None = None
    """For reference-based imputation: what is assumed from this event on, in place of the imputation's assumption."""

    def failure_value(self, name: str, outcome: Outcome) -> float | None:
        """The outcome's value from the event on, under the composite strategy."""
        default = outcome.kind.failure_value(outcome.better) if self.strategy == "composite" else None
        return self.failure.get(name, default)

    def check(self, refs: Checker[Definitions]) -> None:
        if self.failure and self.strategy != "composite":
            refs.at("failure").fail("Only the composite strategy has a failure value.", "Remove 'failure'.")
        for name, value in self.failure.items():
            outcome = refs.at("failure", name).outcome(name)
            if outcome is not None and outcome.range and not outcome.range[0] <= value <= outcome.range[1]:
                refs.at("failure", name).fail(f"{value:g} is outside the outcome's range.", "Give a possible value.")


def _strategy_alone(value: Any) -> Any:
    return {"strategy": value} if isinstance(value, str) else value


class Estimand(Section):
    """How intercurrent events are handled. The analysis that names it gives its population, variable and summary."""

    label: str | None = None
    """What the report calls it."""
    treatment: str | None = None
    """The treatment conditions, in words; by default, the arms."""
    events: dict[Label, Annotated[Handling, BeforeValidator(_strategy_alone)]] = {}
    """Each event's strategy."""

    def check(self, refs: Checker[Definitions]) -> None:
        for name in self.events:
            refs.at("events", name).entry("events", name)
