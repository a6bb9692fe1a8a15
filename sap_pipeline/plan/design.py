"""The `design` section."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from sap_pipeline import limits
from sap_pipeline.errors import listed
from sap_pipeline.plan.section import Label, Labels, Section

# Stand-ins for what a plan may leave out. No output shows them.
ONE_ASSESSMENT, ROW_NUMBER = "(assessment)", "(row)"
TimeUnit = Literal["minutes", "hours", "days", "weeks", "months", "years"]


class Design(Section):
    """Who was randomised to what, and when they were seen."""

    participant: Label | None = Field(default_factory=lambda: ROW_NUMBER)
    """The column of participant ids. One table with a row for each person needs none: the row number is the id."""
    participant_within: Label | None = None
    """The column of sites, where ids are unique only within a site. A participant is then known as `site/id`."""
    arm: Label | None = None
    """The column of randomised arms."""
    visit: Label | None = None
    """The column of visit labels, for tables with a row for each visit."""
    cluster: Label | None = None
    """The column of therapy groups, sites or other clusters."""
    cluster_within: Label | None = None
    """The column of sites or of arms, where clusters are numbered afresh in each. A cluster is one label in one."""
    clusters_shared: bool = False
    """Says that a cluster's label means the same in every arm and site, so that no warning asks. No number changes."""
    clustered_arms: Labels = ()
    """The only arms that have clusters, such as therapy against a waiting list. Cluster effects apply to them."""
    control: Label
    """The arm that the others are compared with."""
    arms: Labels = ()
    """All arms, in the report's order. Any other value in the data is then an error."""
    factors: dict[Label, Labels] = Field(default={}, max_length=4)
    """For a factorial trial: each factor and the arms that get it, as in `{diet: [diet, both], gym: [gym, both]}`."""
    visits: dict[Label, float] = Field(
        default_factory=lambda: {ONE_ASSESSMENT: 0.0}, min_length=1, max_length=limits.VISITS
    )
    """Each visit's label and time, in order, as in `{pre: 0, post: 12}`. A trial with one assessment needs none."""
    time_unit: TimeUnit | None = None
    """The unit of the visits' times."""
    actual_time: Label | None = None
    """The column of each visit's real time, in `time_unit`. Formulas and random slopes can then use `actual_time`."""
    baseline: Labels = ()
    """The baseline visit, or several whose available values are averaged."""
    labels: dict[Label, Label] = {}
    """What the report calls arms and visits, as in `{icbt: Internet CBT, w12: Week 12}`."""

    @property
    def has_visits(self) -> bool:
        """False if the plan names none. `visits` then holds a stand-in, and no text may speak of a visit."""
        return ONE_ASSESSMENT not in self.visits

    @property
    def has_ids(self) -> bool:
        """False if the row number is the id."""
        return self.participant not in (None, ROW_NUMBER)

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
        return "follow-up" if arm_or_visit == ONE_ASSESSMENT else self.labels.get(arm_or_visit, arm_or_visit)

    def if_visits(self, words: str, otherwise: str = "") -> str:
        """Words that make sense only in a trial with visits."""
        return words if self.has_visits else otherwise

    def at(self, *visits: str | None) -> str:
        """Words to follow a result, such as " at Week 12". There are none where the trial has no visits."""
        named = [self.label(visit) for visit in visits if visit and visit != ONE_ASSESSMENT]
        return f" at {listed(named, len(named))}" if named else ""


DAYS = {"minutes": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}


def in_years(time: float, unit: str) -> float:
    return time * DAYS[unit] / DAYS["years"]
