"""The sentences that analyses of a time to an event share."""

from sap_pipeline.errors import listed
from sap_pipeline.methods.survival.keys import CurveAnalysis, HazardRegression, SurvivalAnalysis
from sap_pipeline.plan.analyses.imputations.multiple import Chained
from sap_pipeline.presentation.formats import fixed, p_phrase
from sap_pipeline.presentation.prose import Prose, Reference, cited, joined
from sap_pipeline.presentation.view import View

WHITE_ROYSTON = Reference(
    "White and Royston 2009",
    "White IR, Royston P. Imputing missing covariate values for the Cox model. Stat Med 2009;28:1982-1998.",
)


def stratified(view: View[SurvivalAnalysis]) -> str:
    """', stratified by site', or nothing."""
    names = listed(map(view.plan.label_of, view.spec.stratified_by), 100)
    return f", stratified by {names}" if names else ""


def has_competing(view: View[SurvivalAnalysis]) -> bool:
    """Whether the plan allows for an event that rules an outcome's own out."""
    outcomes = [view.plan.outcomes[name] for name in view.spec.outcome]
    return any(each.competing or each.competing_date for each in outcomes) or "while_on_treatment" in _strategies(view)


def strategies_prose(view: View[SurvivalAnalysis]) -> Prose:
    """What the estimand's strategies mean for a time to an event."""
    tense, sides = view.tense, {view.plan.outcomes[name].better for name in view.spec.outcome}
    failures = {"higher": "as having the event then", "lower": "as never having the event"}
    failure = " or ".join(words for side, words in failures.items() if side in sides)
    meanings = {
        "hypothetical": f"Follow-up {tense.was} censored at {{}}.",
        "treatment_policy": f"Follow-up {tense('went', 'will go')} on after {{}}.",
        "while_on_treatment": f"Follow-up {tense.was} ended by {{}}, as by a competing event.",
        "composite": f"Someone with {{}} {tense.was} counted {failure}.",
    }
    return joined(Prose(meanings[name].replace("{}", listed(events))) for name, events in _strategies(view).items())


def covariates_prose(view: View[HazardRegression]) -> Prose:
    found = Prose()
    if view.plan.design.baseline and view.spec.covariates:
        found += Prose(f"Covariates {view.tense.were} taken at baseline.")
    if view.spec.imputation:
        found += Prose(f"Only covariates {view.tense.were} imputed, and never the times.")
    if isinstance(view.plan.imputations.get(view.spec.imputation or ""), Chained):
        text = (
            f"The event indicator and the Nelson-Aalen cumulative hazard {view.tense.were} among their predictors {{}}."
        )
        found += cited(text, WHITE_ROYSTON)
    return found


def events_sentence(view: View[SurvivalAnalysis], outcome: str) -> str:
    def own(arm: str) -> str:
        events, size = (view.value(outcome=outcome, quantity=name, arm=arm) for name in ("events", "participants"))
        return f"{fixed(events, 0)} of {fixed(size, 0)} in {view.label(arm)}"

    return f"{view.plan.label_of(outcome)}: the event occurred in {listed(map(own, view.arms), 100)}."


def tests_sentence(view: View[CurveAnalysis], outcome: str, quantity: str, name: str) -> str:
    rows = view.pick(outcome=outcome, quantity=quantity)
    results = [f"{'not estimable' if row.p is None else p_phrase(row.p)} for {view.versus(row.arm)}" for row in rows]
    return f"By {name}{stratified(view)}, {listed(results, 100)}." if rows else ""


def _strategies(view: View[SurvivalAnalysis]) -> dict[str, list[str]]:
    """The intercurrent events under each strategy, by their labels."""
    plan, found = view.plan, dict[str, list[str]]()
    for event, handling in plan.estimands[view.spec.estimand].events.items() if view.spec.estimand else ():
        found.setdefault(handling.strategy, []).append(plan.events[event].label or event.replace("_", " "))
    return found
