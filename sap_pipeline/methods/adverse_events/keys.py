"""The plan keys of `adverse_events`."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.models.standard_errors import Unit
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.design import TimeUnit
from sap_pipeline.plan.language.expressions import Expression, ExpressionText
from sap_pipeline.plan.record_columns import RecordColumn
from sap_pipeline.plan.section import Label, Labels, Share
from sap_pipeline.plan.study import Study

# The keys of the rows' `given`.
GROUP, TERM, KIND, WORST = "group", "term", "kind", "worst_severity"
SERIOUS, RELATED, SERIOUS_AND_RELATED = "serious", "related", "serious and related"
RATE_YEARS = 100  # rates are per this many person-years


class AdverseEvents(Analysis):
    """The people affected and their events, with risk differences. It describes harms, and tests nothing."""

    pairs_arms: ClassVar[bool] = True
    describes_harms: ClassVar[bool] = True

    method: Literal["adverse_events"]
    table: Label
    """The table of events, which has `records: true`."""
    where: ExpressionText | None = None
    """The events to count, as in `onset >= first_dose`. It can name a record's columns and its person's."""
    group: Label | None = None
    """The column of broad classes, such as system organ classes."""
    term: Label | None = None
    """The column that names the event, such as the preferred term."""
    severity: Label | None = None
    """The column of severity. Each person is also counted under their worst."""
    severity_levels: Labels = ()
    """The severities, mildest first. Numbered grades need no list."""
    serious: ExpressionText | None = None
    """The condition that makes an event serious, as in `AESER == "Y"`."""
    related: ExpressionText | None = None
    """The condition that makes an event related to treatment."""
    threshold: Share = 0.05
    """The main report lists the terms that affect at least this share of some arm. The supplement lists all."""
    treatment_received: Label | None = None
    """A column that holds the arm whose treatment each person got. They are counted there, and not as randomised."""
    time_at_risk: ExpressionText | None = None
    """Each person's time at risk, as a column or an expression. It adds rates per 100 person-years."""
    time_unit: TimeUnit | None = None
    """The unit of `time_at_risk`; by default, the design's. A difference of two dates is in days."""
    clustered_by: Unit = "participant"
    """The independent unit. With `cluster`, limits allow for each arm's design effect and number of clusters."""

    @property
    def records_table(self) -> str:
        return self.table

    @property
    def clustered(self) -> bool:
        return self.clustered_by == "cluster"

    @property
    def approximation(self) -> None:
        return None

    @property
    def flags(self) -> dict[str, Expression]:
        """The conditions that it has of `serious` and `related`."""
        return {kind: rule for kind, rule in ((SERIOUS, self.serious), (RELATED, self.related)) if rule is not None}

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of event that are counted apart."""
        return (*self.flags, SERIOUS_AND_RELATED) if len(self.flags) == 2 else tuple(self.flags)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if refs.at("table").records(self.table):
            self._check_columns(refs)
        if self.severity_levels and not self.severity:
            refs.at("severity_levels").fail("No column of severity is named.", "Add 'severity: <column>'.")
        if self.treatment_received:
            refs.at("treatment_received").column(self.treatment_received, "label")
            if self.arms:
                message = "'arms' chooses people as randomised, and this analysis counts them as treated."
                refs.at("arms").fail(message, "Choose them by a population, or remove 'treatment_received'.")
        self._check_time_at_risk(refs)
        if self.clustered:
            refs.at("clustered_by").cluster()
        if self.imputation:
            refs.at("imputation").fail("Records are never imputed: no row means no event.", "Remove 'imputation'.")

    def _check_columns(self, refs: Checker[Study]) -> None:
        for key, condition in {"where": self.where, **self.flags}.items():
            refs.at(key).record_condition(self.table, condition.root if condition else None)
        for key in ("group", "term", "severity"):
            if name := getattr(self, key):
                labels, within = self.severity_levels if key == "severity" else (), self.group if key == TERM else None
                refs.needs.records.append(RecordColumn(self.table, name, (*refs.path, key), True, labels, within))

    def _check_time_at_risk(self, refs: Checker[Study]) -> None:
        refs.at("time_at_risk").expression(self.time_at_risk)
        if self.time_at_risk and not (self.time_unit or refs.plan.design.time_unit):
            refs.at("time_at_risk").fail("A rate needs the unit of this time.", "Add 'time_unit', such as days.")
        if self.time_unit and not self.time_at_risk:
            refs.at("time_unit").fail("There is no time at risk for it to measure.", "Add 'time_at_risk'.")
