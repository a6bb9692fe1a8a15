"""How the outcomes were computed, for the methods section."""

from sap_pipeline.errors import counted, listed
from sap_pipeline.methods.economics import costing_prose, utilities_prose
from sap_pipeline.methods.survival.outcome_prose import outcome_prose
from sap_pipeline.plan.outcomes.recipes import Items, ReliableChange
from sap_pipeline.presentation import references
from sap_pipeline.presentation.formats import fixed, stated
from sap_pipeline.presentation.prose import Prose, Reference, expression_in_words, joined
from sap_pipeline.presentation.references import MCDONALD
from sap_pipeline.presentation.tense import Tense, tense_of
from sap_pipeline.report.manuscript import lookup
from sap_pipeline.results.estimates import SCORING, pick
from sap_pipeline.results.results import Results

_RECIPES = {
    "costing": costing_prose.outcome_prose,
    "eq5d": utilities_prose.outcome_prose,
    "lookup": lookup.outcome_prose,
}


def prose(results: Results) -> Prose:
    """Scales that were scored alike share a sentence."""
    plan, tense = results.plan, tense_of(results)
    each = tense("were each", "will each be")
    alike: dict[Prose, list[str]] = {}
    for name, outcome in plan.outcomes.items():
        labels = alike.setdefault(_scored(outcome.items, tense) if outcome.items else _outcome(results, name), [])
        if outcome.items:
            labels.append(plan.label_of(name))
    return joined(
        Prose(f"{listed(labels, len(labels))} {each if labels[1:] else tense.was}" if labels else "") + text
        for text, labels in alike.items()
    )


def _scored(items: Items, tense: Tense) -> Prose:
    mirrored = f", {len(items.reversed)} of them reversed" if items.reversed else ""
    gaps = f"up to {counted(items.max_missing, 'missing item')} {tense('took', 'will take')} the mean of the others"
    count, needed = counted(len(items.columns), "item"), f"all {tense.were} needed"
    return Prose(f"the {items.score} of {count}{mirrored}; {gaps if items.max_missing else needed}.")


def _outcome(results: Results, name: str) -> Prose:
    plan = results.plan
    outcome, label = plan.outcomes[name], plan.label_of(name)
    if outcome.derive:
        return Prose(f"{label} {tense_of(results).was} computed as {expression_in_words(plan, outcome.derive)}.")
    if outcome.reliable_change:
        return _reliable_change(results, name)
    if not outcome.kind.by_visit:
        return outcome_prose(results, name)
    if outcome.source == "column":
        return Prose()
    return _RECIPES[outcome.source](results, name)


def _reliable_change(results: Results, name: str) -> Prose:
    plan, rule = results.plan, results.plan.outcomes[name].reliable_change
    assert rule is not None
    was = tense_of(results).was
    reliability, cited = _reliability(results, name, rule)
    crossed = "" if rule.cutoff is None else f", with the score also crossing {stated(rule.cutoff)}"
    for other, outcome in plan.outcomes.items():
        same = outcome.reliable_change == rule.model_copy(update={"cutoff": None})
        if crossed and same and _reliability(results, other, rule)[0] == reliability:
            return Prose(f"{plan.label_of(name)} {was} {plan.label_of(other)}{crossed}.")
    text = (
        f"{plan.label_of(name)} {was} an improvement in {plan.label_of(rule.of)} of more than 1.96 standard errors "
        f"of a difference {references.JACOBSON_TRUAX}, from the baseline SD and a reliability of {reliability}"
        f"{crossed}."
    )
    return Prose(text, (references.JACOBSON_TRUAX, *cited))


def _reliability(results: Results, name: str, rule: ReliableChange) -> tuple[str, tuple[Reference, ...]]:
    if rule.reliability != "omega":
        return stated(rule.reliability), ()
    used = {spec.population for spec in results.plan.analyses.values() if name in spec.outcomes_used} or {None}
    rows = pick(results.estimates, analysis=SCORING, outcome=name, quantity="reliability")
    values = dict.fromkeys(fixed(row.estimate, 3) for row in rows if row.given.get("population") in used)
    visit = results.plan.design.label(results.plan.visits_of(rule.of)[0])
    whose = " in each population" if len(values) > 1 else ""
    found = f"{listed(values)}, which was " if results.has_run else ""
    return f"{found}omega {MCDONALD}{results.plan.design.if_visits(f' at {visit}')}{whose}", (MCDONALD,)
