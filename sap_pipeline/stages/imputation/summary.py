"""Count and describe what was imputed, and say what was not."""

from collections.abc import Sequence

import numpy as np

from sap_pipeline.errors import counted, listed
from sap_pipeline.plan.analyses.imputations.multiple import Imputation, NormalModel
from sap_pipeline.plan.analyses.imputations.single import SingleImputation
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.results.estimates import IMPUTATION, Estimate, number
from sap_pipeline.results.findings import Findings
from sap_pipeline.results.imputations import Distribution, Imputed
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stages.imputation.wide import Variable, indispensable, values_of, variables_of
from sap_pipeline.trial.trial import Trial

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def variable_row(
    job: Job[Imputation],
    variable: Variable,
    quantity: str,
    value: float,
    arm: str | None = None,
    note: str | None = None,
) -> Estimate:
    outcome = None if variable.home == "columns" else variable.name
    given = job.given if variable.home == "outcomes" else job.given | {"variable": variable.name}
    return Estimate(IMPUTATION, outcome, quantity, arm, variable.visit, given, number(value), note=note)


def summarise(job: Job[Imputation], variables: Sequence[Variable], imputed: Trial) -> Findings:
    plan, spec = job.trial.plan, job.spec
    rule = f"single imputation: {spec.rule}" if isinstance(spec, SingleImputation) else None
    rows = [Estimate(IMPUTATION, None, "data_sets", given=job.given, estimate=float(imputed.replicates), note=rule)]
    shapes = []
    for variable in variables:
        values = values_of(imputed, variable)[: None if imputed.pooling == "rubin" else 1]
        made, seen = variable.needed & ~np.isnan(values[0]), variable.values[~np.isnan(variable.values)]
        if not made.any():
            continue
        drawn, total = values[:, made], variable_row(job, variable, "imputed_values", made.sum())
        rows += [total, variable_row(job, variable, "observed_values", len(seen))]
        rows += [variable_row(job, variable, "imputed_values", n, arm) for arm, n in job.trial.by_arm(made).items()]
        if variable.levels is None and len(seen) > 1:
            for kind, sample in (("observed", seen), ("imputed", drawn)):
                rows.append(variable_row(job, variable, f"{kind}_mean", sample.mean()))
                rows.append(
                    variable_row(job, variable, f"{kind}_sd", sample.std(ddof=1) if sample.size > 1 else np.nan)
                )
            if variable.home == "outcomes" and variable.kind is not BINARY:
                shapes.append(Distribution(total, np.quantile(seen, _QUANTILES), np.quantile(drawn, _QUANTILES)))
    written = (*spec.outcomes, *spec.auxiliaries(plan))
    added = tuple(name for name in dict.fromkeys(variable.name for variable in variables) if name not in written)
    models = {}
    if isinstance(spec, NormalModel):
        models = {name: str(spec.formula(plan, name, job.analyses)) for name in spec.modelled(plan, job.analyses)}
    described = Imputed(job.given, added, models, tuple(job.log_offsets))
    return Findings(tuple(rows), figure_data=tuple(shapes), imputations=(described,)) + _left_missing(job, imputed)


def _left_missing(job: Job[Imputation], imputed: Trial) -> Findings:
    """What the analyses read and is still missing. A derived outcome need not exist at every visit."""
    plan, gaps, undefined = job.trial.plan, {}, False
    names = dict.fromkeys(name for analysis in job.analyses for name in analysis.variables)
    for variable in filter(job.reads, variables_of(job.trial, names)):
        left = indispensable(imputed, variable) & np.isnan(values_of(imputed, variable)).any(axis=0)
        derived = variable.home == "outcomes" and plan.outcomes[variable.name].recomputed
        if left.any() and not (derived and left.all()):
            gaps[str(variable)], undefined = int(left.sum()), undefined or derived
    if not gaps:
        return Findings()
    message = f"{counted(sum(gaps.values()), 'value')} could not be imputed, of {listed(gaps)}."
    if isinstance(job.spec, SingleImputation):
        reason = "This method fills no baseline or covariate, nor what a whole arm lacks, and carries only seen values."
        return job.notice(f"{message} {reason}", True)
    if isinstance(job.spec, NormalModel) and not undefined:
        return job.notice(f"{message} This method imputes no covariate or baseline; 'method: chained' does.", True)
    return job.notice(f"{message} Either nobody in that arm has a value there, or its formula is undefined.", True)
