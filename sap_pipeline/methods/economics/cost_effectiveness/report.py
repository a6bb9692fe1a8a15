"""`cost_effectiveness` in the report."""

from collections.abc import Callable

from sap_pipeline.errors import listed
from sap_pipeline.methods.economics.cost_effectiveness import tables
from sap_pipeline.methods.economics.cost_effectiveness.figures import tornado, uncertainty
from sap_pipeline.methods.economics.cost_effectiveness.keys import CostEffectiveness
from sap_pipeline.methods.economics.cost_effectiveness.plane import DOMINANT, DOMINATED, LESS_FOR_LESS, MORE_FOR_MORE
from sap_pipeline.methods.economics.cost_effectiveness.shared_costs import reported_before, same_costs
from sap_pipeline.methods.economics.cost_effectiveness.words import (
    Economic,
    cost_decimals,
    costing_of,
    currency,
    effect_decimals,
    effect_name,
    effect_unit,
    perspective,
    sum_of,
)
from sap_pipeline.methods.economics.money import money, price, priced_in
from sap_pipeline.methods.economics.utilities_prose import value_set
from sap_pipeline.presentation.blocks import Block, Facts, Paragraph, Table
from sap_pipeline.presentation.formats import fixed, limits, percent, point, stated_percent, titled, uncapitalised
from sap_pipeline.presentation.links import see
from sap_pipeline.presentation.main_report import TopicBlocks
from sap_pipeline.presentation.prose import Prose, Reference, cited, terms_in_words
from sap_pipeline.presentation.references import GLICK
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.stats.inference.distributions import LEVEL

STINNETT_MULLAHY = Reference(
    "Stinnett and Mullahy 1998",
    "Stinnett AA, Mullahy J. Net health benefits: a new framework for the analysis of uncertainty in "
    "cost-effectiveness analysis. Med Decis Making 1998;18:S68-S80.",
)
_UNSTATED = "Not stated in the plan"


def blocks(view: Economic) -> list[Block]:
    """Costs that an earlier analysis has tabulated are not shown again."""
    found = [_setting(view), _unless_shown(view, tables.resources_table), _unless_shown(view, tables.categories_table)]
    found += [tables.increments_table(view), tables.net_benefit_table(view)]
    if view.spec.is_sensitivity or len(view.treated_arms) > 1:
        found.append(tables.quadrants_table(view))
    if not view.spec.is_sensitivity:
        found += uncertainty(view)
    return [*found, tables.sensitivity_table(view), *(f for arm in view.treated_arms for f in tornado(view, arm))]


def main(view: Economic) -> TopicBlocks:
    """A primary analysis gets its tables and figure, and any other a paragraph."""
    if view.name in view.plan.primary_analyses:
        return {"economics": [tables.categories_table(view), tables.increments_table(view), *uncertainty(view)]}
    return {"economics": [Paragraph(" ".join(answers(view)), lead=f"{view.title}.")]}


def model(spec: CostEffectiveness) -> str:
    costs = "a two-part gamma model of costs and a linear model of the effect"
    models = costs if spec.cost_model.family == "gamma" else "linear models of costs and the effect"
    return f"{models}, with bootstrap limits"


def _unless_shown(view: Economic, table_of: Callable[[Economic], Table]) -> Block:
    """The table, or a reference to an earlier analysis's that has all of its rows."""
    own = table_of(view)
    for earlier in map(table_of, reported_before(view)) if own.rows else ():
        if earlier.header == own.header and all(row in earlier.rows for row in own.rows):
            what = own.caption.removeprefix(f"{view.title}: ")
            return Paragraph(see(f"The {what} are among those of another analysis.", earlier.key), "note")
    return own


def answers(view: Economic) -> list[str]:
    found, decimals, shared = [], cost_decimals(view), same_costs(view)
    for arm in view.treated_arms:
        cost, effect, ratio = (
            view.one(quantity=q, arm=arm) for q in ("incremental_cost", "incremental_effect", "icer")
        )
        if not (cost and effect and ratio):
            continue
        places = effect_decimals(view)
        interval = f"95% CI {money(cost.lower, decimals)} to {money(cost.upper, decimals)}"
        amount = (
            f"that of '{shared.title}'" if shared else f"{sum_of(view, money(cost.estimate, decimals))} ({interval})"
        )
        text = (
            f"{view.versus(arm)}: the incremental cost was {amount} and the incremental effect, "
            f"in {effect_name(view)}, was {point(effect, places)} (95% CI {limits(effect, places)}). "
            f"{_ratio(view, ratio)}"
        )
        chances = [
            f"{percent(row.estimate, 0)} at {sum_of(view, price(value))}"
            for value in view.spec.willingness_to_pay[-4:]
            for row in view.pick(quantity="probability_cost_effective", arm=arm, given={"willingness_to_pay": value})
        ]
        if chances:
            text += f" The probability of being cost-effective is {listed(chances)} per {effect_unit(view)}."
        found.append(text)
    return found


def _ratio(view: Economic, row: Estimate) -> str:
    amount = sum_of(view, money(row.estimate, cost_decimals(view)))
    sentences = {
        DOMINANT: _dominance(view, row, DOMINANT, "cheaper and more effective"),
        DOMINATED: _dominance(view, row, DOMINATED, "dearer and less effective"),
        MORE_FOR_MORE: f"That is {amount} more per {effect_unit(view)}.",
        LESS_FOR_LESS: f"That is {amount} saved per {effect_unit(view)} lost.",
    }
    unbounded = " The ratio's interval is unbounded, as the effect may be zero." if row.interval == "unbounded" else ""
    return sentences.get(row.note or "", "The effects are equal, so there is no ratio.") + unbounded


def _dominance(view: Economic, row: Estimate, quadrant: str, meaning: str) -> str:
    """Dominance is claimed only where nearly all samples agree with the point estimate."""
    share, arm = view.value(quantity="quadrant_share", arm=row.arm, given={"quadrant": quadrant}), view.label(row.arm)
    samples = f"{percent(share, 0)} of the bootstrap samples"
    if share is not None and share >= LEVEL:
        return f"{arm} is {quadrant}: {meaning}, on average and in {samples}."
    return f"{arm} is {meaning} on average, but in only {samples}, so it is not shown to be {quadrant}."


def _setting(view: Economic) -> Facts:
    """What CHEERS 2022 asks a reader to be told."""
    spec, costing = view.spec, costing_of(view)
    whose = perspective(view) or ("All costs" if costing else _UNSTATED)
    if costing:
        whose += f": {listed((titled(*each) for each in costing.counted_by(spec.perspective).items()), 30)}"
    years = view.one(quantity="horizon_years")
    horizon = f"To {view.label(spec.visits_counted(view.plan, spec.cost)[-1])}"
    prices = priced_in(costing.currency, costing.price_year) if costing else currency(view) or _UNSTATED
    if costing and costing.price_source:
        prices += f". {costing.price_source}"
    return Facts(
        [
            ("Perspective", whose),
            ("Time horizon", horizon + (f", {fixed(years.estimate)} years from baseline" if years else "")),
            ("Discounting", _discounting(view)),
            ("Currency and price year", prices),
            ("Effect and its valuation", _valuation(view)),
        ]
    )


def _discounting(view: Economic) -> str:
    rates = {"costs": view.spec.discount.costs} | (
        {"QALYs": view.spec.discount.effects} if view.spec.effect.qaly else {}
    )
    if not any(rates.values()):
        return "None"
    return (
        f"{listed(f'{stated_percent(rate)} a year for {name}' for name, rate in rates.items())}, after the first year"
    )


def _valuation(view: Economic) -> str:
    name = view.spec.effect.qaly
    if name is None:
        return effect_name(view)
    valued = f", by {value_set(view.results, name).text}" if view.plan.outcomes[name].eq5d else ""
    return f"QALYs, from {view.plan.label_of(name)}{valued}"


def prose(view: Economic) -> Prose:
    spec, last = view.spec, view.label(view.spec.visits_counted(view.plan, view.spec.cost)[-1])
    whose = f" (perspective: {perspective(view)})" if spec.perspective else ""
    tense = view.tense
    effect = f"The effect {tense.was} {effect_name(view)}."
    if spec.effect.qaly:
        area = "the area under straight lines between the utilities, from baseline to the same visit"
        effect = f"QALYs {tense.were} {area}."
    rates = _discounting(view)
    discounting = f"Nothing {tense.was} discounted." if rates == "None" else f"Discounting {tense.was} {rates}."
    found = Prose(f"Costs{whose} {tense.were} summed from baseline to {last}. {effect} {discounting}")
    if not spec.imputation:
        found += Prose(f"Only participants with every cost, effect and covariate {tense.were} analysed.")
    others = (
        View(view.results, name, each)
        for name, each in view.plan.analyses.items()
        if isinstance(each, CostEffectiveness)
    )
    first = next(other for other in others if _models(other) == _models(view))
    found += _models(view) if first.name == view.name else Prose(f"The models {tense.were} those of '{first.title}'.")
    if "baseline" in spec.fixed.variables:
        own = view.plan.label_of(spec.effect.baseline or spec.effect.source)
        found += Prose(f"Baseline is baseline cost for costs, and baseline {own} for the effect.")
    if spec.willingness_to_pay and not view.has_run:  # afterwards the results show them
        values = listed((sum_of(view, price(value)) for value in spec.willingness_to_pay), 20)
        found += Prose(f"Net benefit will be given at {values} per {effect_unit(view)}.")
    if spec.sensitivity:
        inputs = listed((titled(*each) for each in spec.sensitivity.items()), 50)
        found += Prose(f"One-way sensitivity analyses {tense('varied', 'will vary')} {inputs}.")
    return found


def _models(view: Economic) -> Prose:
    spec, tense = view.spec, view.tense
    linear = "a linear mixed model" if spec.clustered else "a least-squares model"
    cost = f"{linear} with terms for {terms_in_words(spec.cost_terms)}"
    if spec.cost_model.family == "gamma":
        cost = (
            f"a two-part model: logistic for having any cost, with terms for {terms_in_words(spec.any_cost_terms)}, "
            f"and gamma with a log link for its size, with terms for {terms_in_words(spec.cost_terms)}"
        )
    text = f"Costs {tense.had} {cost}. The effect {tense.had} {linear} with terms for {terms_in_words(spec.fixed)}."
    if spec.clustered:
        cluster = uncapitalised(view.plan.label_of(str(view.plan.design.cluster)))
        text += f" Each model {tense.had} a random intercept for each {cluster}."
    return Prose(text) + cited(
        "Each arm's mean is the average of the predictions for all participants analysed, had they been in that arm "
        f"{{}}. Costs and effects {tense.were} resampled together, for the plane, net benefit {{}} and the "
        "acceptability curve.",
        GLICK,
        STINNETT_MULLAHY,
    )
