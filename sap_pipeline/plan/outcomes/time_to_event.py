"""The keys of an outcome with `type: time_to_event`."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.language.expressions import Expression, ExpressionText
from sap_pipeline.plan.section import Label, Section

DATE_KEYS = ("start_date", "end_date", "event_date", "competing_date")
# Each way to give the time, by the key that marks it, with the other keys that it can take.
_FORMS = {"time": ("event", "competing"), "start_date": (*DATE_KEYS, "event", "competing"), "when": ("competing",)}
_CHOICES = "Give 'time' and 'event'; or 'start_date' and 'end_date' with 'event' or 'event_date'; or 'when'."


class TimeToEventKeys(Section):
    """With `type: time_to_event`, one of `time`, `start_date` and `when` says where the time comes from."""

    time: Label | None = None
    """For `time_to_event`: the column of times to the event or to censoring, in the design's time unit."""
    event: ExpressionText | None = None
    """The condition for follow-up having ended in the event, such as `status == 1`, or ADaM's `CNSR == 0`."""
    competing: ExpressionText | None = None
    """The condition for another event that rules it out, such as death from another cause."""
    start_date: Label | None = None
    """In place of `time`: the column of the date of time zero."""
    end_date: Label | None = None
    """With `start_date`: the column of the date on which follow-up ended."""
    event_date: Label | None = None
    """In place of `event`: the column of the event's date, which is empty for people without it."""
    competing_date: Label | None = None
    """With `event_date`: the column of a competing event's date."""
    when: ExpressionText | None = None
    """In place of `time` and `event`: the event is at the first visit after baseline at which this condition holds."""

    @property
    def timing_keys(self) -> list[str]:
        """Those of these keys that the plan gives."""
        return [key for key in TimeToEventKeys.model_fields if getattr(self, key) is not None]

    @property
    def timed_by(self) -> str:
        """The key that says where the time comes from."""
        return next((key for key in _FORMS if key in self.timing_keys), "time")

    @property
    def conditions(self) -> tuple[Expression, ...]:
        return tuple(filter(None, (self.event, self.competing, self.when)))

    @property
    def dates(self) -> dict[str, str]:
        """The date columns, by their keys."""
        return {key: getattr(self, key) for key in DATE_KEYS if key in self.timing_keys}

    def check_timing(self, refs: Checker[Definitions]) -> None:
        form, design = self.timed_by, refs.plan.design
        if form not in self.timing_keys:
            refs.fail("A time to an event needs its time.", _CHOICES)
        elif strays := [f"'{key}'" for key in self.timing_keys if key not in (form, *_FORMS[form])]:
            refs.fail(f"{listed(strays)} cannot go with '{form}'.", _CHOICES)
        elif form == "start_date":
            self._check_dates(refs)
        elif form == "time" and self.event is None:
            fix = "Add a condition such as 'event: status == 1'. In ADaM, 1 is censored: 'event: CNSR == 0'."
            refs.fail("The plan does not say who had the event.", fix)
        elif form == "when" and not (design.has_visits and design.follow_up):
            refs.at("when").fail("The design has no visits after baseline.", "Give 'time' and 'event' instead.")
        if self.time:
            refs.at("time").column(self.time, "measure")
        for key, column in self.dates.items():
            refs.at(key).column(column)
        for key in ("event", "competing", "when"):
            refs.at(key).expression(getattr(self, key))

    def _check_dates(self, refs: Checker[Definitions]) -> None:
        if self.end_date is None:
            refs.fail("People without the event have no time.", "Add 'end_date', the date on which follow-up ended.")
        if (self.event is None) == (self.event_date is None):
            refs.fail("The event needs one definition.", "Give either 'event' or 'event_date'.")
        elif self.competing if self.event_date else self.competing_date:
            refs.fail("The two events are given in different ways.", "Give both as conditions, or both as dates.")
        if refs.plan.design.time_unit is None:
            refs.at("start_date").fail("A time from dates needs its unit.", "Add 'time_unit' to the design.")
