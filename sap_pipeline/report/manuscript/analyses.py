"""Each analysis, for the methods section."""

from collections.abc import Iterable, Iterator

from sap_pipeline.errors import listed
from sap_pipeline.methods.registry import reporting_of
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.analyses.models.mixed import MixedModel
from sap_pipeline.plan.quantities import quantity_of
from sap_pipeline.presentation import references
from sap_pipeline.presentation.estimates import comparisons, resampling, tipping
from sap_pipeline.presentation.formats import lower_first, stated, titled, words
from sap_pipeline.presentation.prose import Prose, joined
from sap_pipeline.presentation.quantities import in_sentence
from sap_pipeline.presentation.view import View, view_of
from sap_pipeline.report.sections.basis import accounts_of


def paragraphs(views: Iterable[View[Analysis]]) -> Iterator[tuple[View[Analysis], Prose]]:
    """What was described for an earlier analysis is referred to, and not described again."""
    described: dict[str, str] = {}
    for view in views:
        if view.has_run and not view.rows:
            yield view, Prose("This analysis was planned, but failed. The summary says why.")
            continue
        parts = {
            "method": reporting_of(view.spec).prose(view) + comparisons.prose(view),
            "hypotheses" if view.spec.hypothesis[1:] else "hypothesis": _hypotheses(view),
            "fallback": _fallback(view),
            "bootstrap": resampling.prose(view),
        }
        own, borrowed = Prose(), dict[str, list[str]]()
        for name, prose in ((name, prose) for name, prose in parts.items() if prose.text):
            source = described.setdefault(prose.text, view.name)
            # A single sentence is no longer than a reference to it.
            if source != view.name and (source in borrowed or name in ("method", "bootstrap")):
                borrowed.setdefault(source, []).append(name)
            else:
                own += prose
        references_back = joined(_as_for(view_of(view.results, source), names) for source, names in borrowed.items())
        body = references_back + own if any("method" in names for names in borrowed.values()) else own + references_back
        yield view, _scope(view) + body + _further(view)


def _as_for(source: View[Analysis], parts: list[str]) -> Prose:
    verb = source.tense("were", "are") if parts[1:] else source.tense("was", "is")
    return Prose(f"The {listed(parts)} {verb} planned as for '{source.title}'.")


def _scope(view: View[Analysis]) -> Prose:
    plan, spec = view.plan, view.spec
    if not spec.outcomes_used:
        return Prose()
    who = f"the population '{view.population}'" if spec.population else "all randomised participants"
    if not spec.population and view.has_exclusions:
        who += f" who {view.tense('were', 'are')} not excluded"
    if spec.arms:
        who += f", in {listed(map(view.label, spec.arms))} only"
    if spec.estimand:
        who += f", under the estimand '{titled(spec.estimand, plan.estimands[spec.estimand])}'"
    if single := plan.single_imputation_of(spec):
        who += f", after a single imputation ({single.rule})"
    elif spec.imputation:
        who += (
            f", after the imputation '{words(spec.imputation)}'" if len(plan.imputations) > 1 else ", after imputation"
        )
    about = f"This analysis of {listed(map(plan.label_of, spec.outcomes_used), 30)}"
    if fewer := _fewer_analysed(view):
        return Prose(f"{about} was planned for {who}. {fewer}")
    return Prose(f"{about} {view.tense('covered', 'will cover')} {who}.")


def _fewer_analysed(view: View[Analysis]) -> str:
    """Empty if its whole population was analysed."""
    accounts = [accounts_of(view, outcome) for outcome in view.spec.subjects]
    sizes = sorted({sum(each.analysed for each in own) for own in accounts if own})
    population = max(sum(each.population for each in own) for own in accounts)
    if not sizes or sizes[0] == population:
        return ""
    analysed = f"{sizes[0]:,} to {sizes[-1]:,}, by outcome," if sizes[1:] else f"{sizes[0]:,}"
    return f"Of these {population:,}, {analysed} had the data to be analysed."


def _further(view: View[Analysis]) -> Prose:
    plan, spec = view.plan, view.spec
    prose = _fallback_used(view)
    if spec.effect_modifiers:
        columns, came = listed(map(plan.label_of, spec.effect_modifiers), 30), view.tense("came", "will come")
        prose += Prose(f"Subgroup effects {came} from adding {columns} and its interactions with arm, one at a time.")
    failed = [plan.label_of(r.outcome) if r.outcome else "the trial" for r in view.records if r.failure]
    return (
        prose
        + tipping.prose(view)
        + Prose(f"The analysis could not be completed for {listed(failed)}." if failed else "")
    )


def _hypotheses(view: View[Analysis]) -> Prose:
    """One sentence for hypotheses that differ only in their visit, or only in alpha."""
    alphas: dict[Hypothesis, list[str]] = {}
    for hypothesis in view.spec.hypothesis:
        alphas.setdefault(hypothesis.model_copy(update={"alpha": None}), []).append(stated(hypothesis.significance))
    visits: dict[tuple[Hypothesis, str], list[str]] = {}
    for hypothesis, levels in alphas.items():
        claim = hypothesis.model_copy(update={"visit": None}), " and again at ".join(levels)
        visits.setdefault(claim, []).append(_tested_visit(view, hypothesis))
    return joined(_hypothesis(view, claim, _when(view, own), alpha) for (claim, alpha), own in visits.items())


def _when(view: View[Analysis], visits: list[str]) -> str:
    if view.common_effects and view.common_effects == set(view.outcomes):
        return " over all visits"
    return f" at {named}" if (named := listed(visits, 30)) else ""


def _tested_visit(view: View[Analysis], hypothesis: Hypothesis) -> str:
    if hypothesis.visit in view.spec.averages:
        return f"the mean over {view.visits_in(str(hypothesis.visit))}"
    last = view.spec.reported_visits(view.plan, view.spec.subjects[0]) and view.plan.design.has_visits
    return view.label(hypothesis.visit) or ("the last visit" if last else "")


def _hypothesis(view: View[Analysis], hypothesis: Hypothesis, when: str, alpha: str) -> Prose:
    quantity = hypothesis.quantity or view.spec.comparisons(view.plan, view.spec.subjects[0])[0]
    about = f"the {in_sentence(quantity)}{comparisons.hypothesis_scope(view, hypothesis)}{when}"
    margin = stated(hypothesis.margin) if hypothesis.margin else f"{stated(hypothesis.margin_sd)} baseline SDs"
    if hypothesis.margin and quantity_of(quantity).scale == "share":
        margin = f"{stated(100 * hypothesis.margin)} percentage points"
    tested = f"{view.tense.was} tested on {about}"
    if hypothesis.type == "superiority":
        return Prose(f"Superiority {tested}, two-sided at alpha = {alpha}.")
    if hypothesis.type == "non_inferiority":
        return Prose(f"Non-inferiority {tested}, with a margin of {margin}, one-sided at alpha = {alpha}.")
    text = f"Equivalence {tested}, with a margin of {margin}, by two one-sided tests"
    return Prose(f"{text} {references.SCHUIRMANN} at alpha = {alpha}.", (references.SCHUIRMANN,))


def _fallback(view: View[Analysis]) -> Prose:
    steps = view.spec.fallback if isinstance(view.spec, MixedModel) else ()
    return Prose(
        f"The plan's fallback {view.tense('was', 'is')} to {', then '.join(map(str, steps))}." if steps else ""
    )


def _fallback_used(view: View[Analysis]) -> Prose:
    used: dict[str, list[str]] = {}
    for record in (record for record in view.records if record.fallback):
        used.setdefault(" ".join(record.fallback), []).append(view.plan.label_of(str(record.outcome)))
    if not used:
        unused = view.has_run and _fallback(view).text and not any(record.failure for record in view.records)
        return Prose("The fallback was not needed." if unused else "")
    return joined(
        Prose(f"For {listed(labels, 30)}, {lower_first(text)}" if view.spec.subjects[1:] else text)
        for text, labels in used.items()
    )
