"""Day-level tables."""

from typing import Any, Literal

from pydantic import Field, model_validator

from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.section import Label, Labels, OneOrMore, Section

Weekday = Literal["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]

_GGIR = {"participant": "ID", "date": "calendar_date", "weekday": "weekday"}
# GGIR's own default is 16 valid hours in 24. It dates a night by its evening.
_FORMATS: dict[str, dict[str, Any]] = {
    "ggir_days": _GGIR | {"valid": {"N valid hours": {"at_least": 16}}},
    "ggir_nights": _GGIR | {"valid": {"fraction_night_invalid": {"at_most": 1 / 3}}, "weekend": ["Friday", "Saturday"]},
}


class Bounds(Section):
    """What a column must hold on a valid day."""

    at_least: float | None = None
    """The lowest value allowed."""
    at_most: float | None = None
    """The highest value allowed."""

    def check(self, refs: Checker[Definitions]) -> None:
        if self.at_least is None and self.at_most is None:
            refs.fail("There is no rule here.", "Give 'at_least', 'at_most' or both.")
        elif self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            refs.fail("No day can meet this rule.", "Make 'at_least' the smaller number.")


class VisitDates(Section):
    """Give each day to the visit whose date it is near."""

    table: Label
    """The table that has the date of each participant's visits."""
    column: Label
    """Its column of dates, or its measure under `wide`."""
    window: tuple[int, int]
    """The first and last day that belong to a visit, counted from its date, as in `[0, 10]`."""

    def check(self, refs: Checker[Definitions]) -> None:
        table = refs.at("table").entry("data", self.table)
        if table is not None and table.days is not None:
            refs.at("table").fail(f"'{self.table}' has a row for each day.", "Name a table of visits.")
        if self.window[0] > self.window[1]:
            refs.at("window").fail("The first day must come first.", "For example: window: [0, 10].")


class Days(Section):
    """How a table with a row for each day or night gives one value for each visit."""

    format: Literal["ggir_days", "ggir_nights"] | None = None
    """GGIR's day or night summary. It gives the defaults of `participant`, `date`, `weekday`, `valid` and `weekend`."""
    measures: Labels = Field(min_length=1)
    """The columns to average."""
    participant: Label | None = None
    """The column that names the participant; by default, the design's."""
    id_pattern: Label | None = None
    """How that column holds the id and perhaps the visit, as in `"{participant}_{visit}*"`; `*` is any text."""
    visit: Label | None = None
    """The column of visit labels; by default, the design's."""
    visit_dates: VisitDates | None = None
    """Find each day's visit from its date."""
    date: Label | None = None
    """The column of dates."""
    weekday: Label | None = None
    """The column of English weekday names. They must agree with the dates, if there are any."""
    valid: dict[Label, Bounds] = {}
    """What makes a day valid, as in `{N valid hours: {at_least: 16}}`."""
    min_days: int = Field(1, ge=1)
    """The valid days that a visit needs to have a value."""
    average: Literal["weighted_week", "mean"] = "weighted_week"
    """(5 x weekday mean + 2 x weekend mean) / 7, or the plain mean of the valid days."""
    weekend: OneOrMore[Weekday] = Field(("Saturday", "Sunday"), min_length=1, max_length=6)
    """The days of the weekend, whose number sets the weights."""
    no_weekend_day: Literal["missing", "weekday_mean"] | None = None
    """The value of a visit with no valid weekend day. `weighted_week` needs it stated."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_format(cls, values: Any) -> Any:
        return _FORMATS.get(str(values.get("format")), {}) | values if isinstance(values, dict) else values

    @property
    def has_own_rules(self) -> bool:
        """Whether the plan says what a valid day is, in place of the format."""
        usual = _FORMATS.get(str(self.format), {}).get("valid", {})
        return self.valid != {column: Bounds(**bounds) for column, bounds in usual.items()}

    def check(self, refs: Checker[Definitions]) -> None:
        if refs.plan.design.visit is None:
            refs.fail("Days are averaged by visit, but the design names no visit column.", "Add 'visit: visit' to it.")
        if refs.peek("data", refs.path[1]).wide:
            refs.fail("A table of days cannot be wide.", "Remove 'wide'.")
        pattern = self.id_pattern or "{participant}"
        if pattern.count("{participant}") != 1 or pattern.count("{visit}") > 1 or pattern.count("*") > 2:
            message = "The pattern needs {participant} once, and may have {visit} once and * twice."
            refs.at("id_pattern").fail(message, 'For example: "{participant}_{visit}*".')
        if sum(map(bool, (self.visit, self.visit_dates, "{visit}" in pattern))) > 1:
            refs.fail("The visit has more than one source.", "Keep 'visit', 'visit_dates' or {visit} in 'id_pattern'.")
        if self.visit_dates and not self.date:
            refs.at("visit_dates").fail("The days have no dates to compare.", "Add 'date: <column>'.")
        if self.average == "mean":
            if self.no_weekend_day:
                refs.at("no_weekend_day").fail("A plain mean does not weight the weekend.", "Remove this key.")
            return
        if not self.date and not self.weekday:
            refs.fail("Weekdays cannot be told from the weekend.", "Add 'date' or 'weekday', or use 'average: mean'.")
        if self.no_weekend_day is None:
            fix = "Add 'no_weekend_day: missing' or 'no_weekend_day: weekday_mean'."
            refs.fail("The plan must say what happens to a visit with no valid weekend day.", fix)
