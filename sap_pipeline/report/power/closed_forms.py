"""Sample sizes by formula, with their inputs."""

from collections.abc import Mapping

from sap_pipeline.errors import counted
from sap_pipeline.plan.power.calculations import NetBenefit, TwoMeans
from sap_pipeline.presentation.blocks import Block, Paragraph, Table
from sap_pipeline.presentation.formats import fixed, plain, stated, stated_percent
from sap_pipeline.presentation.quantities import CLAIMS
from sap_pipeline.presentation.references import GLICK

_FORMULAS = {
    "superiority": "n = 2 (z(1 − α/2) + z(power))² SD² / difference²",
    "non_inferiority": "n = 2 (z(1 − α) + z(power))² SD² / (margin − difference)²",
    "equivalence": "the n at which two one-sided tests, each at α, both reject with this power",
    "net_benefit": "n = 2 (z(1 − α/2) + z(power))² (SDc² + W² SDe² − 2 W ρ SDc SDe) / (W E − C)²",
}
_RESULTS = {
    "net_benefit": "Expected net benefit, W E − C",
    "sd_net_benefit": "SD of net benefit",
    "design_effect": "Design effect",
    "unrounded_per_arm": "Completers in each arm, before rounding up",
    "completers_per_arm": "Completers in each arm",
    "clusters_per_arm": "Clusters in each arm",
    "randomised_per_arm": "To randomise in each arm",
    "randomised_total": "To randomise in all",
}


def answer(spec: TwoMeans | NetBenefit, values: Mapping[str, float]) -> str:
    aim = "a net benefit other than zero" if isinstance(spec, NetBenefit) else CLAIMS[spec.type]
    completers, total = counted(values["completers_per_arm"], "completer"), f"{values['randomised_total']:,.0f} in all"
    text = f"{stated_percent(spec.power)} power to show {aim} needs {completers} in each arm"
    if not spec.attrition:
        return f"{text}, or {total}."
    each = f"{values['randomised_per_arm']:,.0f} in each arm"
    return f"{text}. With {stated_percent(spec.attrition)} attrition, randomise {each}, or {total}."


def blocks(spec: TwoMeans | NetBenefit, values: Mapping[str, float]) -> list[Block]:
    results = [
        (label, fixed(values[key], 2) if key == "unrounded_per_arm" else plain(values[key]))
        for key, label in _RESULTS.items()
        if key in values
    ]
    method = (
        "By the normal approximation for two equal arms, each needs "
        f"{_FORMULAS[spec.type if isinstance(spec, TwoMeans) else 'net_benefit']}. This is multiplied by the design "
        "effect and rounded up, then divided by the share who complete and rounded up again."
    )
    rows = [("Assumptions",), *assumptions(spec), ("Results",), *results]
    notes = [f"For the formula, see {GLICK.full}"] if isinstance(spec, NetBenefit) else []
    return [Paragraph(method), Table("Assumptions and sample size", ("Quantity", "Value"), rows, notes)]


def assumptions(spec: TwoMeans | NetBenefit) -> list[tuple[str, str]]:
    numbers: dict[str, float | None]
    if isinstance(spec, TwoMeans):
        alpha, sides = spec.significance, "two" if spec.type == "superiority" else "one"
        worse = ", by which the new treatment is worse" if spec.type == "non_inferiority" else ""
        numbers = {f"True difference{worse}": spec.difference, "Margin": spec.margin, "SD": spec.sd}
    else:
        alpha, sides = spec.alpha, "two"
        numbers = {
            "Difference in cost, C": spec.cost_difference,
            "Difference in effect, E": spec.effect_difference,
            "SD of cost, SDc": spec.sd_cost,
            "SD of effect, SDe": spec.sd_effect,
            "Correlation of cost and effect, ρ": spec.correlation,
            "Willingness to pay, W": spec.willingness_to_pay,
        }
    numbers |= {"Completers in each cluster": spec.cluster_size, "Intracluster correlation": spec.icc}
    shares = {f"α, {sides}-sided": alpha, "Power": spec.power, "Attrition": spec.attrition}
    given = [(label, stated(value)) for label, value in numbers.items() if value is not None]
    return given + [(label, stated_percent(share)) for label, share in shares.items()]
