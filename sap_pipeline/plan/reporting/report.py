"""The `report` section."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from sap_pipeline.plan.analyses.analysed_study import AnalysedStudy
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.plan.language.expressions import ExpressionText
from sap_pipeline.plan.section import Label, Labels, Name, OneOrMore, Section

Plot = Literal["courses", "boxes", "histograms", "means", "sd", "correlations", "dropout", "patterns", "missing"]


class Characteristic(Section):
    """A row of the baseline table. Its label alone will do where nothing else is needed."""

    label: str | None = None
    """What the table calls it."""
    summary: Literal["auto", "mean", "median", "mean_and_median", "categories"] = "auto"
    """`auto` gives counts for text and yes/no, and for numbers what the report's `baseline_summary` says."""
    levels: Labels = ()
    """All of its categories, in the table's order. One that nobody is in is shown too."""


class Exploration(Section):
    """Figures of the observed data."""

    outcomes: Labels = Field(min_length=1)
    """The outcomes to draw."""
    plots: OneOrMore[Plot] = ("courses", "missing")
    """Each person's course; box plots, histograms, means and SDs by visit; and the others that their names say."""
    correlations: Literal["pairwise", "listwise"] = "pairwise"
    """Whether a correlation uses everyone seen at both visits, or only those seen at all of them."""

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        for name in self.outcomes:
            refs.at("outcomes").outcome(name)


class Screening(DataFile):
    """A log with a row for everyone who was considered for the trial."""

    stages: Labels = Field(min_length=2)
    """The steps in order, the last being randomisation, as in `[screened, assessed, randomised]`."""
    stage_column: Label = "stage"
    """The column that gives the last step that each person reached."""
    reason_column: Label = "reason"
    """The column that says why they went no further."""


class Consort(Section):
    """What the CONSORT diagram shows beyond the counts that the analysis makes itself."""

    screening: Screening | None = None
    """The screening log."""
    started: ExpressionText | None = None
    """The condition for having started treatment, such as `sum(attended) > 0`."""
    not_started_reason: Label | None = None
    """The column that says why someone did not start."""
    discontinued: ExpressionText | None = None
    """The condition for having stopped treatment early. Nobody who did not start is counted."""
    discontinued_reason: Label | None = None
    """The column that says why someone stopped treatment."""
    outcome: Label | None = None
    """Someone was followed up if they have a value of this outcome; by default, the primary analysis's."""
    visits: Labels = ()
    """The visits at which to count follow-up; by default, those of the primary hypotheses, and the last."""
    lost_reason: Label | None = None
    """The column that says why someone was not followed up, for each visit or once for the person."""

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        refs.at("started").expression(self.started)
        refs.at("discontinued").expression(self.discontinued)
        if self.discontinued_reason and self.discontinued is None:
            refs.at("discontinued_reason").fail(
                "The plan does not say who stopped.", "Add 'discontinued: <condition>'."
            )
        for key in ("not_started_reason", "discontinued_reason", "lost_reason"):
            if column := getattr(self, key):
                refs.at(key).column(column, "label")
        if self.not_started_reason and self.started is None:
            refs.at("not_started_reason").fail("The plan does not say who started.", "Add 'started: <condition>'.")
        if self.outcome is not None:
            refs.at("outcome").outcome(self.outcome)
        refs.at("visits").visits(self.visits, of=self.followed_outcome(refs.plan))

    def followed_outcome(self, plan: AnalysedStudy) -> str | None:
        used = [name for analysis in plan.primary_analyses.values() for name in analysis.outcomes_used]
        # A time to an event has no visits to count at. If the plan names some, another outcome must serve.
        fitting = (
            name
            for name in (*used, *plan.outcomes)
            if not self.visits or name not in plan.outcomes or plan.visits_of(name)
        )
        return self.outcome or next(fitting, None)

    def followed_visits(self, plan: AnalysedStudy, outcome: str) -> tuple[str, ...]:
        chosen = set(self.visits)
        for analysis in () if self.visits else plan.primary_analyses.values():
            if outcome in analysis.subjects:
                later = [visit for visit in analysis.reported_visits(plan, outcome) if visit in plan.design.follow_up]
                chosen |= {*(claim.visit for claim in analysis.hypothesis if claim.visit), *later[-1:]}
        return tuple(visit for visit in plan.design.visits if visit in chosen) or plan.follow_up_visits(outcome)[-1:]


def _with_labels(value: Any) -> Any:
    entries = dict.fromkeys(map(str, value)) if isinstance(value, list) else value
    if not isinstance(entries, dict):
        return value
    return {name: entry if isinstance(entry, dict) else {"label": entry} for name, entry in entries.items()}


class Description(Section):
    consort: Consort = Field(default_factory=Consort)
    """The screening log, and who counts as having started and as followed up."""
    baseline: Annotated[dict[Label, Characteristic], BeforeValidator(_with_labels)] = {}
    """The baseline table's columns and outcomes, as a list or with labels; by default, each outcome's baseline."""
    baseline_summary: Literal["auto", "mean", "median", "mean_and_median"] = "auto"
    """Mean (SD), median (quartiles), or mean (SD) with median (range). `auto`: the median for a skewness beyond 1."""
    labels: dict[Label, Label] = {}
    """What the report calls columns that are not outcomes, as in `{modules: Modules completed}`."""
    explore: Exploration | None = None
    """Figures of the observed data."""

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        for name in self.baseline:
            refs.at("baseline", name).variable(name)
            refs.at("baseline", name).baseline(name)


class Comparison(Section):
    """Several analyses' answers to one question, in one table and forest plot."""

    analyses: Labels = Field(min_length=2)
    """The analyses. The first one's margin is drawn."""
    label: str | None = None
    """The heading."""
    visit: Label | None = None
    """The visit; by default, that of each analysis's hypothesis, or its last."""
    within_arms: bool = False
    """Also plot each arm's change from baseline, by each of the analyses."""

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        refs.at("visit").visits(self.visit)
        for name in self.analyses:
            refs.at("analyses").entry("analyses", name)


class Person(Section):
    """An author or a signatory. The name alone will do where nothing else is needed."""

    name: Label | None = None
    """Their name. Leave it out for a signature line that any holder of the role may sign."""
    role: Label | None = None
    """Their part in the trial, such as `Trial statistician`."""
    affiliation: Label | None = None
    """Their institution."""

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        if not (self.name or self.role):
            refs.fail("This person has neither a name nor a role.", "Give 'name', 'role' or both.")


People = OneOrMore[Annotated[Person, BeforeValidator(lambda one: one if isinstance(one, dict) else {"name": one})]]


class Report(Description):
    """What the report shows beside the analyses."""

    registration: Labels = ()
    """The trial's registration number, or a list of them."""
    version: Label | None = None
    """The plan's version, with its date if you like, as in `1.1, 3 March 2024`."""
    authors: People = ()
    """Who wrote the plan."""
    signatories: People = ()
    """Who signs. Each gets a line for a signature and a date."""
    adherence: Labels = ()
    """The analyses to report under adherence, and not among the outcomes."""
    harms: Labels = ()
    """The analyses to report under harms, and not among the outcomes."""
    simulated_data: bool = False
    """Say on every page that the data are simulated."""
    notes: str | None = None
    """Text for the first page, such as a departure from the protocol."""
    compare_at: Labels = ()
    """The visits at which comparisons are tabulated; by default, all. `results.json` keeps the others."""
    comparisons: dict[Name, Comparison] = {}
    """Analyses to show side by side."""
    templates: Label | None = None
    """A folder of your own templates, which override those of the same name."""

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        super().check(refs)
        refs.at("compare_at").visits(self.compare_at)
        for topic in ("adherence", "harms"):
            for name in getattr(self, topic):
                refs.at(topic).entry("analyses", name)
        for name in set(self.adherence) & set(self.harms):
            refs.at("harms").fail(f"'{name}' is also under 'adherence'.", "List it under one of them.")
