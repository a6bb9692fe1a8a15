"""A methods section, written from the plan as it ran."""

from collections.abc import Iterator

from sap_pipeline.errors import counted, listed
from sap_pipeline.methods.registry import reporting_of
from sap_pipeline.plan.analyses.common import Analysis, Regression
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.analyses.mixed import MixedModel
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.quantities import quantity_of
from sap_pipeline.presentation import references
from sap_pipeline.presentation.blocks import Bullets, Paragraph, Section
from sap_pipeline.presentation.estimates import comparisons, resampling, tipping
from sap_pipeline.presentation.formats import lower_first, stated, titled, words
from sap_pipeline.presentation.prose import Prose, cited, expression_in_words, joined
from sap_pipeline.presentation.quantities import in_sentence
from sap_pipeline.presentation.view import View, view_of, views_of
from sap_pipeline.report.appendices import imputation, quality
from sap_pipeline.report.appendices.estimands import event_in_words
from sap_pipeline.report.manuscript import preparation, sample_size, scoring
from sap_pipeline.report.sections.basis import accounts_of
from sap_pipeline.results.results import Results


def methods_section(results: Results) -> Section:
    paragraphs = [
        ("Design and participants", _design(results)),
        ("Sample size", sample_size.prose(results)),
        ("Data preparation", preparation.prose(results)),
        ("Outcomes", scoring.prose(results)),
        ("Data quality", quality.prose(results)),
        ("Estimands", _estimands(results.plan)),
        ("Missing data", imputation.prose(results)),
        *_analyses(results),
        ("All analyses", _general(results)),
    ]
    works = sorted({reference.full for _, prose in paragraphs for reference in prose.references}, key=str.casefold)
    texts = [Paragraph(prose.text, lead=f"{title}.") for title, prose in paragraphs]
    return Section("Methods", [*texts, Bullets(works, "References", "references")])


def _design(results: Results) -> Prose:
    plan, design = results.plan, results.plan.design
    treated = listed(design.label(arm) for arm in design.compared_arms(results.arms))
    text = f"The analysis compared {treated} with {design.label(design.control)}." if treated else ""
    if design.baseline and listed(map(design.label, design.baseline)).casefold() != "baseline":
        mean = "the mean of the available values at " if len(design.baseline) > 1 else ""
        text += f" Baseline was {mean}{listed(map(design.label, design.baseline))}."
    for name, exclusion in plan.exclusions.items():
        count = sum(sum(r.by_arm.values()) for r in results.findings.removals if (r.stage, r.name) == ("exclude", name))
        text += f" The exclusion '{exclusion.reason or words(name)}' removed {counted(count, 'participant')}."
    for name, population in plan.populations.items():
        who = (
            f"those with {expression_in_words(plan, population.where)}" if population.where else "everyone not excluded"
        )
        text += f" The population '{titled(name, population)}' comprised {who}."
    return Prose(text.strip())


def _estimands(plan: Plan) -> Prose:
    sentences = [
        Prose(
            f"The estimand '{titled(name, spec)}' handled intercurrent events as follows. "
            + " ".join(f"{event_in_words(plan, *event)}." for event in spec.events.items())
        )
        for name, spec in plan.estimands.items()
        if spec.events
    ]
    return joined([cited("Estimands follow ICH E9(R1) {}.", references.ICH_E9_R1), *sentences] if sentences else [])


def _analyses(results: Results) -> Iterator[tuple[str, Prose]]:
    """What was described for an earlier analysis is referred to, and not described again."""
    described: dict[str, str] = {}
    for view in views_of(results):
        parts = {
            "method": reporting_of(view.spec).prose(view) + Prose(" ".join(comparisons.definitions(view))),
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
        references_back = joined(_as_for(view_of(results, source), names) for source, names in borrowed.items())
        body = references_back + own if any("method" in names for names in borrowed.values()) else own + references_back
        yield view.title, _scope(view) + body + _further(view)


def _as_for(source: View[Analysis], parts: list[str]) -> Prose:
    return Prose(f"The {listed(parts)} {'were' if parts[1:] else 'was'} planned as for '{source.title}'.")


def _scope(view: View[Analysis]) -> Prose:
    plan, spec = view.plan, view.spec
    if not spec.outcomes_used:
        return Prose()
    who = f"the population '{view.population}'" if spec.population else "all randomised participants"
    if not spec.population and view.has_exclusions:
        who += " who were not excluded"
    if spec.arms:
        who += f", in {listed(map(view.label, spec.arms))} only"
    if spec.estimand:
        who += f", under the estimand '{titled(spec.estimand, plan.estimands[spec.estimand])}'"
    if spec.imputation:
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
        columns = listed(spec.effect_modifiers)
        prose += Prose(f"Subgroup effects came from adding {columns} and its interactions with arm, one at a time.")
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
    return joined(_hypothesis(view, claim, listed(when, 30), alpha) for (claim, alpha), when in visits.items())


def _tested_visit(view: View[Analysis], hypothesis: Hypothesis) -> str:
    if hypothesis.visit in view.spec.averages:
        return f"the mean over {view.visits_in(str(hypothesis.visit))}"
    return view.label(hypothesis.visit) or "the last visit"


def _hypothesis(view: View[Analysis], hypothesis: Hypothesis, visits: str, alpha: str) -> Prose:
    quantity = hypothesis.quantity or view.spec.comparisons(view.plan, view.spec.subjects[0])[0]
    about = f"the {in_sentence(quantity)}{comparisons.hypothesis_scope(view, hypothesis)} at {visits}"
    margin = stated(hypothesis.margin) if hypothesis.margin else f"{stated(hypothesis.margin_sd)} baseline SDs"
    if hypothesis.margin and quantity_of(quantity).scale == "share":
        margin = f"{stated(100 * hypothesis.margin)} percentage points"
    if hypothesis.type == "superiority":
        return Prose(f"Superiority was tested on {about}, two-sided at alpha = {alpha}.")
    if hypothesis.type == "non_inferiority":
        return Prose(f"Non-inferiority was tested on {about}, with a margin of {margin}, one-sided at alpha = {alpha}.")
    text = f"Equivalence was tested on {about}, with a margin of {margin}, by two one-sided tests"
    return Prose(f"{text} {references.SCHUIRMANN} at alpha = {alpha}.", (references.SCHUIRMANN,))


def _fallback(view: View[Analysis]) -> Prose:
    steps = view.spec.fallback if isinstance(view.spec, MixedModel) else ()
    return Prose(f"The plan's fallback was to {', then '.join(map(str, steps))}." if steps else "")


def _fallback_used(view: View[Analysis]) -> Prose:
    used: dict[str, list[str]] = {}
    for record in (record for record in view.records if record.fallback):
        used.setdefault(" ".join(record.fallback), []).append(view.plan.label_of(str(record.outcome)))
    if not used:
        unused = _fallback(view).text and not any(record.failure for record in view.records)
        return Prose("The fallback was not needed." if unused else "")
    return joined(
        Prose(f"For {listed(labels, 30)}, {lower_first(text)}" if view.spec.subjects[1:] else text)
        for text, labels in used.items()
    )


def _general(results: Results) -> Prose:
    prose = Prose()
    formulas = [spec.fixed for spec in results.plan.analyses.values() if isinstance(spec, Regression)]
    if any(formula.covariates or "baseline" in formula.variables for formula in formulas):
        prose += Prose("Estimates for each arm hold numeric covariates at their mean and weight categories equally.")
    if any(record.imputations for record in results.findings.records):
        text = "Estimates from imputed data were pooled by Rubin's rules {}, with small-sample degrees of freedom {}."
        prose += cited(text, references.RUBIN, references.BARNARD_RUBIN)
    for family in results.plan.multiplicity.values():
        prose += comparisons.family_prose(results, family)
    other = "Other p-values" if results.plan.multiplicity else "P-values"
    versions = results.provenance.versions
    return prose + Prose(
        f"{other} are not adjusted for multiplicity. Unless stated otherwise they are two-sided, and confidence "
        f"intervals are 95%. The analysis ran in sap {versions['sap-pipeline']} under Python {versions['python']}."
    )
