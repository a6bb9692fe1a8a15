"""Lineups of a cumulative logit model. With imputation they use one data set, chosen at random."""

from dataclasses import replace

from sap_pipeline.methods.ordinal_mixed.fit import fit
from sap_pipeline.methods.ordinal_mixed.keys import OrdinalMixed
from sap_pipeline.modelling.fit import Analysed
from sap_pipeline.modelling.integrated import IntegratedDetail
from sap_pipeline.modelling.lineups import DECOYS, DECOYS_DRAWN, TOO_FEW_DECOYS, lineups, one_data_set, subjects
from sap_pipeline.results.findings import Findings
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.stats.generalised.engine import fit_generalised
from sap_pipeline.stats.generalised.ordinal_residuals import predict, simulate


def diagnose(analysed: Analysed[OrdinalMixed]) -> Findings:
    task, wanted = replace(analysed.task, errors=False, tests=False), analysed.task.spec.diagnostics
    if wanted is None or not wanted.plots or not wanted.cover(task.outcome):
        return Findings()
    rng = stream(task.plan.seed, "diagnostics", task.name, task.outcome)
    trial, shown = one_data_set(task, analysed.trial, rng)
    detail = fit(task, trial).detail
    assert isinstance(detail, IntegratedDetail)
    sample, model, fitted = detail.sample, detail.model, detail.fitted
    if not fitted.converged.all() or fitted.separated.any():
        return task.notice("There are no lineups: their fit has no finite estimates to simulate from.", attention=True)

    drawn = replace(sample, response=simulate(rng, sample, model, fitted, DECOYS_DRAWN))
    refitted = fit_generalised(drawn, model)
    if (refitted.converged & ~refitted.separated).sum() < DECOYS:
        return task.notice(TOO_FEW_DECOYS, attention=True)
    real, decoys = (
        subjects(each.residuals, each.participant, each.cluster)
        for each in (predict(rng, sample, model, fitted), predict(rng, drawn, model, refitted))
    )
    return shown + lineups(task, real, decoys, fitted.shares, rng)
