"""Empty shells of the main report's tables. An x stands for each number to come."""

from collections.abc import Iterator, Sequence

from sap_pipeline.methods.registry import reporting_of
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.sensitivity import main_analysis_of, sensitivity_analyses
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.blocks import INDENT, Block, Paragraph, Table, Under
from sap_pipeline.presentation.formats import titled, words
from sap_pipeline.presentation.links import see
from sap_pipeline.presentation.quantities import in_sentence
from sap_pipeline.presentation.shells import COUNT, LIMITS, MEAN, SHARE, P, arm_columns
from sap_pipeline.presentation.view import View, heading_of, variable_label, view_of, views_of
from sap_pipeline.results.results import Results

DISPOSITION, BASELINE = "shell of the disposition", "shell of the baseline table"
_NUMBERS = {
    "auto": [("mean (SD), or median (quartiles) if skewed", MEAN)],
    "mean": [("mean (SD)", MEAN)],
    "median": [("median (quartiles)", LIMITS)],
    "mean_and_median": [("mean (SD)", MEAN), ("median (range)", LIMITS)],
}
Rows = Iterator[Sequence[str]]


def pointer(text: str, key: str) -> Paragraph:
    return Paragraph(see(text, key))


def blocks(results: Results) -> list[Block]:
    plan, arms = results.plan, arm_columns(results.plan.design)
    views = [view for view in views_of(results) if not main_analysis_of(plan, view.name)]
    views.sort(key=lambda view: (view.name not in plan.primary_analyses, view.spec.role == "exploratory"))
    apart = {"Adherence": plan.report.adherence, "Harms": tuple(plan.harms_analyses)}
    topics = {"All outcomes": set(plan.analyses).difference(*apart.values()), **apart}
    return [
        Paragraph("Each x stands for a number to come. The report may add rows, such as categories and reasons."),
        Table("Disposition of participants", ["", *arms, "Total"], list(_disposition(plan)), key=DISPOSITION),
        Table("Baseline characteristics", ["", *arms, "Total"], list(_baseline(plan)), key=BASELINE),
        *(_outcomes(plan, title, [view for view in views if view.name in names]) for title, names in topics.items()),
        Table("Sensitivity analyses", ["", "n", "Comparison (CI)", "p"], list(_sensitivity(views))),
        Table("Subgroups", ["", "n", "Comparison (95% CI)", "Interaction p"], list(_subgroups(views))),
        *(block for view in views if (own := reporting_of(view.spec).shells) for block in own(view)),
    ]


def baseline_variables(plan: Plan) -> list[str]:
    return list(plan.report.baseline) or [name for name in plan.outcomes if plan.has_baseline(name)]


def _disposition(plan: Plan) -> Rows:
    consort, outcome = plan.report.consort, plan.report.consort.followed_outcome(plan)
    arms = len(arm_columns(plan.design))
    for stage in consort.screening.stages[:-1] if consort.screening else ():
        yield [words(stage), *[""] * arms, COUNT]
    lines = ["Randomised"]
    lines += ["Started treatment", "Did not start"] if consort.started else []
    lines += ["Discontinued treatment"] if consort.discontinued else []
    for visit in consort.followed_visits(plan, outcome) if outcome else ():
        lines += [f"Assessed{plan.design.at(visit)}", f"Not assessed{plan.design.at(visit)}"]
    lines += [f"Excluded: {each.reason or words(name)}" for name, each in plan.exclusions.items()]
    lines += [f"Population: {titled(name, each)}" for name, each in plan.populations.items()]
    lines += [f"Analysed: {titled(name, each)}" for name, each in plan.primary_analyses.items()]
    yield from ([line, *[COUNT] * (arms + 1)] for line in lines)


def _baseline(plan: Plan) -> Rows:
    columns = len(arm_columns(plan.design)) + 1
    for name in baseline_variables(plan):
        spec, outcome, label = plan.report.baseline.get(name), plan.outcomes.get(name), variable_label(plan, name)
        summary = spec.summary if spec else "auto"
        levels = (spec and spec.levels) or (outcome and outcome.levels) or ()
        if summary == "categories" or (summary == "auto" and (levels or (outcome and outcome.kind.summary != "mean"))):
            yield [f"{label}, n/N (%)", *["" if levels else SHARE] * columns]
            yield from ([INDENT + level, *[SHARE] * columns] for level in levels)
        elif summary == "auto" and outcome is None:  # only the data will tell numbers from categories
            yield [label, *[COUNT] * columns]
        else:
            for how, cell in _NUMBERS[plan.report.baseline_summary if summary == "auto" else summary]:
                yield [f"{label}, {how}", *[cell] * columns]


def _outcomes(plan: Plan, caption: str, views: Sequence[View[Analysis]]) -> Table:
    arms, rows = arm_columns(plan.design), list[Sequence[str]]()
    for view in views:
        for outcome in view.outcomes:
            if view.target(outcome) or reporting_of(view.spec).outcome_lines:
                rows += _outcome(view, outcome, len(arms))
    header = ["", *(Under(arm, own) for arm in arms for own in ("n", "Observed")), "Comparison (95% CI)", "p"]
    return Table(caption, header, rows, ["n, participants with an observed value."])


def _outcome(view: View[Analysis], outcome: str, arms: int) -> Rows:
    plan, target = view.plan, view.target(outcome)
    summary, cell = _summary(view, outcome)
    compared = f"; {in_sentence(target[0])}" if target else ""
    yield [f"{heading_of(plan, outcome)}: {summary}{compared}; from '{view.title}'"]
    observed, comparisons = [COUNT, cell] * arms, list(view.contrasts) if len(view.spec.arms) != 1 else []
    visits = view.compared_visits(outcome)
    if plan.has_baseline(outcome) and set(visits).isdisjoint(plan.design.baseline):
        yield ["Baseline", *observed, "", ""]
    for visit in visits or [""]:
        when = view.label(visit) if visit and plan.design.has_visits else "Follow-up"
        own = [""] * len(observed) if visit in view.spec.averages else observed
        if len(comparisons) > 1:
            yield [when, *own, "", ""]
            yield from ([INDENT + view.versus(name), *[""] * len(own), LIMITS, P] for name in comparisons)
        else:
            yield [when, *own, *(("", "") if view.spec.lacks_comparison(plan.design) else (LIMITS, P))]


def _summary(view: View[Analysis], outcome: str) -> tuple[str, str]:
    counted = {"proportion": "number (%)", "events": "events (%)"}.get(view.plan.outcomes[outcome].kind.summary)
    if counted or not view.plan.outcomes[outcome].kind.ordered:
        return counted or "number (%) in each category", "xx (xx%)"
    by_median = view.spec.summarised_by_median(view.plan, outcome)
    return _NUMBERS["median" if by_median else "mean"][0]


def _sensitivity(views: Sequence[View[Analysis]]) -> Rows:
    for view in views:
        if others := sensitivity_analyses(view.plan, view.name):
            yield [view.title]
            titles = ["As planned", *(view_of(view.results, name).title for name in others)]
            yield from ([title, COUNT, LIMITS, P] for title in titles)


def _subgroups(views: Sequence[View[Analysis]]) -> Rows:
    for view in views:
        if view.spec.effect_modifiers:
            yield [view.title]
        for name in view.spec.effect_modifiers:
            described = view.plan.report.baseline.get(name)
            yield [variable_label(view.plan, name), "", "", P]
            levels = (described and described.levels) or ["Each category"]
            yield from ([INDENT + level, COUNT, LIMITS, ""] for level in levels)
