"""The `design` section."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from sap_pipeline import limits
from sap_pipeline.plan.section import Label, Labels, Section


class Design(Section):
    """Who was randomised to what, and when they were seen."""

    participant: Label | None = None
    """The column of participant ids."""
    participant_within: Label | None = None
    """The column of sites, where ids are unique only within a site. A participant is then known as `site/id`."""
    arm: Label | None = None
    """The column of randomised arms."""
    visit: Label | None = None
    """The column of visit labels, for tables with a row for each visit."""
    cluster: Label | None = None
    """The column of therapy groups, sites or other clusters."""
    control: Label
    """The arm that the others are compared with."""
    arms: Labels = ()
    """All arms, in the report's order. Any other value in the data is then an error."""
    visits: dict[Label, float] = Field(min_length=1, max_length=limits.VISITS)
    """Each visit's label and time, in order, as in `{pre: 0, post: 12}`. With one assessment: `{end: 0}`."""
    time_unit: Literal["minutes", "hours", "days", "weeks", "months", "years"] | None = None
    """The unit of the visits' times."""
    baseline: Labels = ()
    """The baseline visit, or several whose available values are averaged."""
    labels: dict[Label, Label] = {}
    """What the report calls arms and visits, as in `{icbt: Internet CBT, w12: Week 12}`."""

    @property
    def follow_up(self) -> tuple[str, ...]:
        """The visits after the last baseline visit."""
        labels = list(self.visits)
        last = max((index for index, label in enumerate(labels) if label in self.baseline), default=-1)
        return tuple(labels[last + 1 :])

    def compared_arms(self, arms: Iterable[str]) -> tuple[str, ...]:
        """Those of `arms` that are compared with control, which is all the others."""
        return tuple(arm for arm in arms if arm != self.control)

    def label(self, arm_or_visit: str) -> str:
        return self.labels.get(arm_or_visit, arm_or_visit)


DAYS = {"minutes": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}


def in_years(time: float, unit: str) -> float:
    return time * DAYS[unit] / DAYS["years"]
