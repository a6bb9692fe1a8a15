"""Named contrasts, averages over visits, factorial effects and multiplicity, in words."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis, Regression
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.analyses.models.mixed import MixedModel
from sap_pipeline.plan.analyses.multiplicity import Family
from sap_pipeline.presentation import references
from sap_pipeline.presentation.prose import Prose, Reference
from sap_pipeline.presentation.tense import tense_of
from sap_pipeline.presentation.view import View, view_of
from sap_pipeline.results.results import Results

_SOURCES = {
    "holm": references.HOLM,
    "hochberg": Reference(
        "Hochberg 1988",
        "Hochberg Y. A sharper Bonferroni procedure for multiple tests of significance. Biometrika 1988;75:800-802.",
    ),
    "dunnett": Reference(
        "Dunnett 1955",
        "Dunnett CW. A multiple comparison procedure for comparing several treatments with a control. "
        "J Am Stat Assoc 1955;50:1096-1121.",
    ),
    "false_discovery_rate": Reference(
        "Benjamini and Hochberg 1995",
        "Benjamini Y, Hochberg Y. Controlling the false discovery rate: a practical and powerful approach to multiple "
        "testing. J R Stat Soc Series B 1995;57:289-300.",
    ),
}


def definitions(view: View[Analysis]) -> list[str]:
    """A sentence for each contrast and average that the plan names, and for a factorial trial's effects."""
    spec, design, found = view.spec, view.plan.design, []
    if any(each.factors for each in view.contrasts.values()):
        found.append(
            f"Each main effect of {listed(map(design.label, design.factors))} compares the arms with and without that "
            "factor, weighted equally. An interaction is the difference that one factor makes to the effect of another."
        )
    found += [
        f"'{view.label(name)}' compares {view.subject(name)} with {view.reference(name)}."
        for name in spec.contrasts
        if name in view.contrasts
    ]
    return found + [
        f"'{view.label(name)}' is the mean over {view.visits_in(name)}, with equal weights on the model's scale."
        for name in spec.averages
    ]


def prose(view: View[Analysis]) -> Prose:
    """What the design and the plan's comparisons add to any method's own words."""
    spec, design, sentences = view.spec, view.plan.design, []
    if spec.clustered and design.clustered_arms:
        arms = listed(map(design.label, design.clustered_arms))
        sentences.append(f"Clusters apply to {arms} only, and all other participants count as independent.")
    if isinstance(spec, MixedModel) and spec.random.in_actual_time:
        sentences.append("Random slopes are in actual time.")
    if isinstance(spec, Regression) and spec.uses_actual_time:
        sentences.append("Actual time is when each person is seen; results are at each visit's planned time.")
    return Prose(" ".join([*sentences, *definitions(view)]))


def hypothesis_scope(view: View[Analysis], hypothesis: Hypothesis) -> str:
    """Words to follow the tested quantity, where the hypothesis is about some comparisons only."""
    if hypothesis.contrast:
        return f" for {listed(map(view.versus, hypothesis.contrast), len(hypothesis.contrast))}"
    return " for each main effect" if any(each.factors for each in view.contrasts.values()) else ""


def family_prose(results: Results, family: Family) -> Prose:
    members = listed((f"'{view_of(results, name).title}'" for name in family.analyses), 30)
    rate = "false discovery rate" if family.method == "false_discovery_rate" else "error rate"
    how = "testing them in that fixed sequence" if family.method == "fixed_sequence" else family.in_words
    text = f"The {rate} over the hypotheses of {members} {tense_of(results).was} controlled by {how}"
    if source := _SOURCES.get(family.method):
        return Prose(f"{text} {source}.", (source,))
    orders = (_order(view_of(results, name)) for name in family.analyses if family.method == "fixed_sequence")
    return Prose(" ".join([f"{text}.", *filter(None, orders)]))


def _order(view: View[Analysis]) -> str:
    design, spec = view.plan.design, view.spec
    names = spec.hypothesis[0].contrast or design.compared_arms(spec.arms or design.arms)
    return f"In '{view.title}' the order is {', then '.join(map(view.label, names))}." if names[1:] else ""
