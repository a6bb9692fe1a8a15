"""What holds for all analyses, for the methods section."""

from sap_pipeline.plan.analyses.common import Regression
from sap_pipeline.plan.analyses.imputations.multiple import RandomImputation, Supplied
from sap_pipeline.plan.analyses.models.risks import RiskAnalysis
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.presentation import references
from sap_pipeline.presentation.estimates import comparisons
from sap_pipeline.presentation.prose import Prose, cited, joined
from sap_pipeline.presentation.tense import tense_of
from sap_pipeline.results.results import Results


def margins_prose(results: Results) -> Prose:
    plan = results.plan
    standardised = [
        isinstance(spec, RiskAnalysis) and spec.arm_risk == "proportion" and plan.outcomes[name].kind is BINARY
        for spec in plan.analyses.values()
        if isinstance(spec, Regression) and (spec.fixed.covariates or "baseline" in spec.fixed.variables)
        for name in spec.outcome
    ]
    if all(standardised):
        return Prose()
    but = ", other than standardised risks," if any(standardised) else ""
    return Prose(f"Estimates for each arm{but} hold numeric covariates at their mean and weight categories equally.")


def pooling_prose(results: Results) -> Prose:
    plan = results.plan
    if results.has_run:
        is_pooled = any(record.imputations for record in results.findings.records)
    else:
        used = (plan.imputations.get(spec.imputation or "") for spec in plan.analyses.values())
        is_pooled = any(isinstance(imputation, RandomImputation | Supplied) for imputation in used)
    text = f"Estimates from imputed data {tense_of(results).were} pooled by Rubin's rules {{}}"
    pooling = cited(text + ", with small-sample degrees of freedom {}.", references.RUBIN, references.BARNARD_RUBIN)
    return pooling if is_pooled else Prose()


def inference_prose(results: Results) -> Prose:
    families = results.plan.multiplicity.values()
    return joined(comparisons.family_prose(results, family) for family in families) + Prose(
        f"{'Other p-values' if families else 'P-values'} are not adjusted for multiplicity. Unless stated otherwise "
        "they are two-sided, and confidence intervals are 95%."
    )


def software_prose(results: Results) -> Prose:
    versions, ran = results.provenance.versions, tense_of(results)("ran", "will run")
    return Prose(f"The analysis {ran} in sap {versions['sap-pipeline']} under Python {versions['python']}.")
