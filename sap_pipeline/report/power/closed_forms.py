"""Sample sizes by formula, with their inputs."""

from collections.abc import Mapping

from sap_pipeline.errors import counted
from sap_pipeline.plan.power.closed_forms import AnyClosedForm, LogRank, NetBenefit, TwoMeans, TwoProportions
from sap_pipeline.presentation.blocks import Block, Paragraph, Table
from sap_pipeline.presentation.formats import fixed, percent, plain, stated, stated_percent
from sap_pipeline.presentation.prose import Prose, Reference
from sap_pipeline.presentation.quantities import CLAIMS
from sap_pipeline.presentation.references import GLICK

_BORM = Reference(
    "Borm and others 2007",
    "Borm GF, Fransen J, Lemmens WAJG. A simple sample size formula for analysis of covariance in randomized clinical "
    "trials. J Clin Epidemiol 2007;60:1234-1238.",
)
_FARRINGTON_MANNING = Reference(
    "Farrington and Manning 1990",
    "Farrington CP, Manning G. Test statistics and sample size formulae for comparative binomial trials with null "
    "hypothesis of non-zero risk difference or non-unity relative risk. Stat Med 1990;9:1447-1454.",
)
_SCHOENFELD = Reference(
    "Schoenfeld 1983",
    "Schoenfeld DA. Sample-size formula for the proportional-hazards regression model. Biometrics 1983;39:499-503.",
)
_RESULTS = {
    "net_benefit": "Expected net benefit, W E − C",
    "sd_net_benefit": "SD of net benefit",
    "events": "Events in all",
    "event_probability": "Share of completers with an event",
    "design_effect": "Design effect",
    "unrounded_per_arm": "Completers in each arm, before rounding up",
    "unrounded_control": "Completers in the control arm, before rounding up",
    **{
        f"{quantity}_{suffix}": f"{label} in {arm}"
        for quantity, label in (("completers", "Completers"), ("clusters", "Clusters"), ("randomised", "To randomise"))
        for suffix, arm in (("per_arm", "each arm"), ("control", "the control arm"), ("treatment", "the treatment arm"))
    },
    "randomised_total": "To randomise in all",
}


def answer(spec: AnyClosedForm, values: Mapping[str, float]) -> str:
    def by_arm(quantity: str, noun: str = "") -> str:
        first = values.get(f"{quantity}_per_arm") or values[f"{quantity}_control"]
        size = counted(first, noun) if noun else f"{first:,.0f}"
        if spec.allocation_ratio == 1:
            return f"{size} in each arm"
        return f"{size} in the control arm and {values[f'{quantity}_treatment']:,.0f} in the treatment arm"

    aim = "a net benefit other than zero" if isinstance(spec, NetBenefit) else CLAIMS[spec.type]
    needed = by_arm("completers", "completer")
    if isinstance(spec, LogRank):
        needed = f"{counted(values['events'], 'event')}, and for them {by_arm('completers', 'participant')}"
    text = f"{stated_percent(spec.power)} power to show {aim} needs {needed}"
    total = f"{values['randomised_total']:,.0f} in all"
    if not spec.attrition:
        return f"{text}, or {total}."
    return f"{text}. With {stated_percent(spec.attrition)} attrition, randomise {by_arm('randomised')}, or {total}."


def formula_name(spec: AnyClosedForm) -> Prose:
    """What the calculation is called within a sentence, with its source."""
    match spec:
        case NetBenefit():
            return Prose(f"Glick's formula {GLICK}", (GLICK,))
        case LogRank():
            return Prose(f"Schoenfeld's formula for the log-rank test {_SCHOENFELD}", (_SCHOENFELD,))
        case TwoProportions(test="wald"):
            return Prose("the normal approximation for Wald's test of two proportions")
        case TwoProportions(type="superiority"):
            return Prose("the normal approximation for the chi-square test of two proportions")
        case TwoProportions():
            name = f"the normal approximation for the score test of two proportions {_FARRINGTON_MANNING}"
            return Prose(name, (_FARRINGTON_MANNING,))
        case TwoMeans(quantiles="t"):
            return Prose("the noncentral t distribution" + " for ANCOVA" * (spec.baseline_correlation is not None))
        case TwoMeans(baseline_correlation=None):
            return Prose("the normal approximation")
        case TwoMeans():
            return Prose(f"the normal approximation for ANCOVA {_BORM}", (_BORM,))


def blocks(spec: AnyClosedForm, values: Mapping[str, float], time_unit: str | None) -> list[Block]:
    def shown(key: str) -> str:
        if key == "event_probability":
            return percent(values[key])
        return fixed(values[key], 2) if key in ("unrounded_per_arm", "unrounded_control") else plain(values[key])

    name, equal = formula_name(spec), spec.allocation_ratio == 1
    arms = "each of two equal arms" if equal else "the control arm"
    other = "" if equal else " The treatment arm has k times as many."
    by_t = isinstance(spec, TwoMeans) and spec.quantiles == "t"
    inflated = (
        "The variance includes the design effect. The size is"
        if by_t
        else "This is multiplied by the design effect and"
    )
    method = (
        f"By {name.text}, {arms} needs {_formula(spec)}. {inflated} rounded up, then divided by the share who "
        f"complete and rounded up again.{other}"
    )
    if isinstance(spec, LogRank):
        method += " Completers are all who give a time, censored or not."
    results = [(label, shown(key)) for key, label in _RESULTS.items() if key in values]
    rows = [("Assumptions",), *assumptions(spec, time_unit), ("Results",), *results]
    notes = [f"For the formula, see {reference.full}" for reference in name.references]
    return [Paragraph(method), Table("Assumptions and sample size", ("Quantity", "Value"), rows, notes)]


def _formula(spec: AnyClosedForm) -> str:
    arms = "2" if spec.allocation_ratio == 1 else "(1 + 1/k)"
    if isinstance(spec, NetBenefit):
        return f"n = {arms} (z(1 − α/2) + z(power))² (SDc² + W² SDe² − 2 W ρ SDc SDe) / (W E − C)²"
    if spec.type == "equivalence":
        return "the n at which two one-sided tests, each at α, both reject with this power"
    superior = spec.type == "superiority"
    critical, distance = ("z(1 − α/2)", "difference") if superior else ("z(1 − α)", "(margin − difference)")
    if isinstance(spec, LogRank):
        distance = "(log HR)" if superior else "(log margin − log HR)"
        return f"n = {arms} ({critical} + z(power))² / (P {distance}²), where P is the share of all with an event"
    if isinstance(spec, TwoProportions):
        null = "the same" if spec.test == "wald" else "that under the null hypothesis"
        return (
            f"n = ({critical} S₀ + z(power) S)² / {distance}², where S/√n is the true standard error of the "
            f"difference in risk, and S₀/√n is {null}"
        )
    if spec.quantiles == "t":
        return "the n at which the t test rejects with this power"
    explained = "" if spec.baseline_correlation is None else " (1 − ρ²)"
    return f"n = {arms} ({critical} + z(power))² SD²{explained} / {distance}²"


def assumptions(spec: AnyClosedForm, time_unit: str | None) -> list[tuple[str, str]]:
    two_sided = isinstance(spec, NetBenefit) or spec.type == "superiority"
    alpha = spec.alpha if isinstance(spec, NetBenefit) else spec.significance
    unequal = None if spec.allocation_ratio == 1 else spec.allocation_ratio
    design = {
        "Allocation ratio of treatment to control, k": unequal,
        "Completers in each cluster": spec.cluster_size,
        "Intracluster correlation": spec.icc,
        "Stated design effect": spec.design_effect,
    }
    test = {f"α, {'two' if two_sided else 'one'}-sided": alpha, "Power": spec.power, "Attrition": spec.attrition}
    return [*_effect(spec, time_unit), *_numbers(design), *_shares(test)]


def _effect(spec: AnyClosedForm, time_unit: str | None) -> list[tuple[str, str]]:
    match spec:
        case TwoMeans():
            worse = ", by which the new treatment is worse" if spec.type == "non_inferiority" else ""
            numbers = {f"True difference{worse}": spec.difference, "Margin": spec.margin, "SD": spec.sd}
            return _numbers(numbers | {"Correlation with baseline, ρ": spec.baseline_correlation})
        case TwoProportions():
            risks = _shares({"Risk in control": spec.control_risk, "Risk on treatment": spec.treatment_risk})
            side = {"lower": " higher", "higher": " lower", None: ""}[spec.better] * (spec.type == "non_inferiority")
            return risks + ([("Margin", f"{stated(100 * spec.margin)} percentage points{side}")] if spec.margin else [])
        case LogRank():
            ratios = _numbers({"Hazard ratio, HR": spec.hazard_ratio, "Margin": spec.margin})
            times = {
                "Median survival in control": spec.median_survival,
                "Accrual period": spec.accrual or None,
                "Follow-up after the last entry": spec.follow_up,
            }
            durations = [(label, f"{value} {time_unit or ''}".strip()) for label, value in _numbers(times)]
            shares = {
                "Loss to follow-up in that time": spec.loss_to_follow_up or None,
                "Risk in control": spec.control_risk,
            }
            return ratios + durations + _shares(shares)
        case NetBenefit():
            numbers = {
                "Difference in cost, C": spec.cost_difference,
                "Difference in effect, E": spec.effect_difference,
                "SD of cost, SDc": spec.sd_cost,
                "SD of effect, SDe": spec.sd_effect,
                "Correlation of cost and effect, ρ": spec.correlation,
                "Willingness to pay, W": spec.willingness_to_pay,
            }
            return _numbers(numbers)


def _numbers(values: Mapping[str, float | None]) -> list[tuple[str, str]]:
    return [(label, stated(value)) for label, value in values.items() if value is not None]


def _shares(values: Mapping[str, float | None]) -> list[tuple[str, str]]:
    return [(label, stated_percent(value)) for label, value in values.items() if value is not None]
