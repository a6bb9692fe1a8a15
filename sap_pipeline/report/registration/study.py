"""The trial's design and its participants, as far as the plan's keys state them."""

from collections.abc import Iterable

from sap_pipeline.errors import listed
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.blocks import Bullets, Table
from sap_pipeline.presentation.formats import sentence_case, stated, titled, words
from sap_pipeline.presentation.prose import Prose, expression_in_words
from sap_pipeline.presentation.quantities import CLAIMS
from sap_pipeline.presentation.view import variable_label, views_of
from sap_pipeline.report.appendices import quality
from sap_pipeline.report.manuscript import preparation
from sap_pipeline.report.manuscript.design import arms_prose, populations_prose
from sap_pipeline.report.registration import shells
from sap_pipeline.report.registration.outline import Part
from sap_pipeline.report.sections.flow import value_of
from sap_pipeline.results.results import Results


def design(results: Results) -> list[Part]:
    spec, found = results.plan.design, arms_prose(results)
    if spec.factors:
        found += Prose(f"The trial is factorial, in {_all(map(spec.label, spec.factors))}.")
    if spec.cluster:
        where = f", in {_all(map(spec.label, spec.clustered_arms))} only" if spec.clustered_arms else ""
        found += Prose(f"Participants are clustered by {results.plan.label_of(spec.cluster)}{where}.")
    return [found]


def framework(results: Results) -> list[Part]:
    titles: dict[str, list[str]] = {}
    for view in views_of(results):
        for claim in dict.fromkeys(CLAIMS[each.type] for each in view.spec.hypothesis):
            titles.setdefault(claim, []).append(f"'{view.title}'")
    return [Bullets([f"{sentence_case(claim)} will be tested in {_all(own)}." for claim, own in titles.items()])]


def assessments(results: Results) -> list[Part]:
    plan, spec = results.plan, results.plan.design
    if not spec.has_visits:
        if any(not outcome.kind.by_visit for outcome in plan.outcomes.values()):
            return [Prose("The plan sets no schedule. A time to an event runs until the event or censoring.")]
        return [Prose("There is one assessment: each participant has one value of each outcome.")]
    windows = {
        visit: days for table in plan.data.values() if table.windows for visit, days in table.windows.days.items()
    }
    header = ["Visit", f"Time ({spec.time_unit})" if spec.time_unit else "Time"] + ["Window (days)"] * bool(windows)
    rows = [
        [spec.label(visit), stated(time), " to ".join(map(stated, windows.get(visit, ())))][: len(header)]
        for visit, time in spec.visits.items()
    ]
    return [Table("Planned visits", header, rows)]


def treatment_taken(results: Results) -> list[Part]:
    plan, consort = results.plan, results.plan.report.consort
    rules = {"started treatment": consort.started, "discontinued it": consort.discontinued}
    sentences = (
        f"Those with {expression_in_words(plan, rule)} will count as having {what}."
        for what, rule in rules.items()
        if rule
    )
    return [Prose(" ".join(sentences))]


def populations(results: Results) -> list[Part]:
    everyone = "all randomised participants" + (" who are not excluded" if results.plan.exclusions else "")
    default = Prose(f"An analysis that names no population will cover {everyone}, in the arms of their allocation.")
    return [default + populations_prose(results)]


def screening(results: Results) -> list[Part]:
    log = results.plan.report.consort.screening
    steps = _all(words(stage).lower() for stage in log.stages) if log else ""
    return [Prose(f"The report will count those {steps}, with the reasons for going no further." if log else "")]


def recruitment(results: Results) -> list[Part]:
    text = "A CONSORT diagram will show the flow of participants in each arm, from randomisation to analysis."
    return [shells.pointer(text, shells.DISPOSITION)]


def withdrawal(results: Results) -> list[Part]:
    plan, consort = results.plan, results.plan.report.consort
    outcome = consort.followed_outcome(plan)
    if outcome is None:
        return []
    when = plan.design.at(*consort.followed_visits(plan, outcome))
    text = f"The report will count those in each arm with and without {value_of(plan, outcome)}{when}."
    reasons = {
        "not starting treatment": consort.not_started_reason,
        "discontinuing it": consort.discontinued_reason,
        "not being assessed": consort.lost_reason,
    }
    given = _all(what for what, column in reasons.items() if column)
    return [Prose(text + (f" It will give the reasons for {given}." if given else ""))]


def baseline(results: Results) -> list[Part]:
    names = _all(variable_label(results.plan, name) for name in shells.baseline_variables(results.plan))
    text = f"These will be described by arm and overall, with no test between the arms: {names}."
    return [shells.pointer(text, shells.BASELINE)] if names else []


def data_checks(results: Results) -> list[Part]:
    return [preparation.prose(results), quality.prose(results), Bullets(_rules(results.plan), "Rules for the data")]


def _rules(plan: Plan) -> list[str]:
    breach = {"error": "stop the analysis", "warning": "be reported"}
    return [
        f"{titled(name, rule)}: {expression_in_words(plan, rule.require)}. A breach will {breach[rule.severity]}."
        for name, rule in plan.checks.rules.items()
    ]


def _all(names: Iterable[str]) -> str:
    names = list(names)
    return listed(names, len(names))
