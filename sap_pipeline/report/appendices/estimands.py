"""Each estimand's five attributes, its events, and the values that it removed."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.estimands import Estimand, Handling
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.blocks import Block, Facts, Section, Table
from sap_pipeline.presentation.formats import fixed, sentence_case, stated, titled
from sap_pipeline.presentation.quantities import in_sentence
from sap_pipeline.presentation.view import View, views_of
from sap_pipeline.report.sections.basis import definition_of
from sap_pipeline.results.estimates import FLOW, pick
from sap_pipeline.results.results import Results

_STRATEGIES = {
    "hypothetical": "hypothetical strategy: values from then on are set aside",
    "treatment_policy": "treatment-policy strategy: values are used regardless",
    "while_on_treatment": "while-on-treatment strategy: only values before it count, and none is imputed after it",
    "composite": "composite strategy: from then on the outcome counts as a failure",
}
_FOR_TIMES = {
    "hypothetical": "a time to an event is censored at it",
    "treatment_policy": "follow-up goes on after it",
    "while_on_treatment": "it ends follow-up as a competing event",
    "composite": "it ends follow-up as a failure",
}


def estimands_section(results: Results) -> Section:
    return Section("Estimands", [_estimand(results, name) for name in results.plan.estimands])


def event_in_words(plan: Plan, name: str, handling: Handling) -> str:
    values = listed(f"{plan.label_of(outcome)} = {stated(value)}" for outcome, value in handling.failure.items())
    event = plan.events[name]
    strategy, _, for_values = _STRATEGIES[handling.strategy].partition(": ")
    by_visit = {outcome.kind.by_visit for outcome in plan.outcomes.values()} or {True}
    meanings = (for_values if own else _FOR_TIMES[handling.strategy] for own in sorted(by_visit, reverse=True))
    text = f"{titled(name, event)} ({definition_of(plan, event)}), {strategy}: {', and '.join(meanings)}"
    return text + (f" ({values})" if values else "")


def attributes_of(results: Results, views: list[View[Analysis]], spec: Estimand) -> Facts:
    """The five attributes of the estimand that these analyses share."""
    plan = results.plan
    targets = [(outcome, target) for view in views for outcome in view.outcomes if (target := view.target(outcome))]
    attributes = {
        "Population": "; ".join(dict.fromkeys(view.population for view in views)),
        "Treatment": spec.treatment or sentence_case(" against ".join(compared_arms(results))),
        "Variable": _variables(views),
        "Intercurrent events": "; ".join(event_in_words(plan, *item) for item in spec.events.items()) or "None named",
        "Population-level summary": sentence_case(
            listed(dict.fromkeys(in_sentence(quantity) for _, (quantity, _) in targets), 30)
        ),
    }
    return Facts([(key, text or "No analysis uses this estimand") for key, text in attributes.items()])


def compared_arms(results: Results) -> tuple[str, str]:
    """The treated arms and control, in words. A plan need not list its arms, and then only the data can."""
    design = results.plan.design
    treated = listed(map(design.label, design.compared_arms(results.arms)), len(results.arms))
    return treated if results.has_run or design.arms else "each other arm", design.label(design.control)


def _estimand(results: Results, name: str) -> Section:
    design, spec = results.plan.design, results.plan.estimands[name]
    title, views = titled(name, spec), [view for view in views_of(results) if view.spec.estimand == name]
    blocks: list[Block] = [attributes_of(results, views, spec)]
    header = ["Visit", *map(design.label, results.arms)]
    blocks.append(
        Table(
            f"{title}: participants with an intercurrent event{design.if_visits(', by its visit')}",
            header,
            _events(results, name),
        )
    )
    blocks.append(Table(f"{title}: observed values removed or replaced", header, _removed(results, name)))
    return Section(title, blocks)


def _variables(views: list[View[Analysis]]) -> str:
    """Outcomes that are read at the same visits are listed together."""
    groups: dict[str, dict[str, None]] = {}
    for view in views:
        for outcome in view.outcomes:
            tested = dict.fromkeys(view.spec.tested(view.plan, outcome, each)[1] for each in view.spec.hypothesis)
            named = filter(None, tested or view.compared_visits(outcome)) if view.plan.design.has_visits else ()
            visits = listed(map(view.label, named), 30)
            groups.setdefault(visits, {})[view.plan.label_of(outcome)] = None
    return " ".join(
        (f"At {visits}: " if visits else "") + f"{listed(outcomes, len(outcomes))}."
        for visits, outcomes in groups.items()
    )


def _within(plan: Plan, population: object) -> str:
    return f" ({titled(str(population), plan.populations[str(population)])})" if population else ""


def _events(results: Results, estimand: str) -> list[list[str]]:
    plan, rows = results.plan, []
    found = [
        row for row in pick(results.estimates, analysis=FLOW, quantity="events") if row.given["estimand"] == estimand
    ]
    for total in pick(found, arm=results.arms[0], visit=None):
        own, event = pick(found, given=total.given), str(total.given["event"])
        rows.append([(titled(event, plan.events[event])) + _within(plan, total.given.get("population"))])
        for visit in (*(plan.design.visits if plan.design.has_visits else ()), None):
            if counts := [fixed(row.estimate, 0) for row in pick(own, visit=visit)]:
                rows.append([plan.design.label(visit) if visit else "Total", *counts])
    return rows


def _removed(results: Results, estimand: str) -> list[list[str]]:
    """Outcomes that lost the same numbers of values share their rows."""
    plan = results.plan
    counts: dict[tuple[str, str], list[tuple[str, ...]]] = {}
    for removal in results.findings.removals:
        if (removal.stage, removal.name) == ("estimand", estimand):
            row = (plan.design.label(removal.visit) if removal.visit else "Total", *map(str, removal.by_arm.values()))
            reason = removal.reason + _within(plan, removal.population)
            counts.setdefault((reason, plan.label_of(str(removal.outcome))), []).append(row)
    shared: dict[tuple[str, tuple[tuple[str, ...], ...]], list[str]] = {}
    for (reason, outcome), rows in counts.items():
        shared.setdefault((reason, tuple(rows)), []).append(outcome)
    every = {name for spec in plan.analyses.values() if spec.estimand == estimand for name in spec.outcomes_used}
    labels = set(map(plan.label_of, every))
    return [
        list(row)
        for (reason, rows), outcomes in shared.items()
        for row in (
            [f"{reason}: {'each outcome' if labels == set(outcomes) and len(labels) > 2 else listed(outcomes, 30)}"],
            *rows,
        )
    ]
