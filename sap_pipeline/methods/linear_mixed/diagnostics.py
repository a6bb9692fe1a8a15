"""Diagnostics of a linear mixed model. With imputation they use one data set, chosen at random."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.linear_mixed.covariance import compare_covariances
from sap_pipeline.methods.linear_mixed.fit import GaussianDetail, fit
from sap_pipeline.methods.linear_mixed.keys import Diagnostics, LinearMixed
from sap_pipeline.modelling.fit import Analysed, Key, Task
from sap_pipeline.modelling.inference.draws import draws_of
from sap_pipeline.modelling.inference.pooling import pool
from sap_pipeline.modelling.lineups import DECOYS, DECOYS_DRAWN, TOO_FEW_DECOYS, lineups, one_data_set, subjects
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.results.estimates import Estimate, Given, pick
from sap_pipeline.results.findings import Findings
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.descriptive import summary
from sap_pipeline.stats.gaussian.engine import fit_gaussian
from sap_pipeline.stats.gaussian.residuals import Predictions, predict, simulate
from sap_pipeline.trial.trial import Trial

AS_PLANNED = "(as planned)"


def diagnose(analysed: Analysed[LinearMixed]) -> Findings:
    spec, trial = analysed.task.spec, analysed.trial
    if spec.diagnostics is None:
        return Findings()
    wanted = spec.diagnostics
    task = Task(analysed.task.plan, analysed.task.name, spec, analysed.task.subject, errors=False, tests=False)
    if not wanted.cover(task.outcome):
        return Findings()
    findings = Findings(tuple(_compare_models(task, trial.observed or trial, wanted)))
    if not wanted.plots:
        return findings
    rng = stream(task.plan.seed, "diagnostics", task.name, task.outcome)
    one, shown = one_data_set(task, trial, rng)
    findings += shown
    detail = fit(task, one).detail
    assert isinstance(detail, GaussianDetail)
    if not detail.fitted.converged.all():
        return findings + task.notice("The diagnostic plots are missing: their fit did not converge.", attention=True)
    predicted = predict(detail.sample, detail.fitted)
    findings += Findings(tuple(_summaries(task, detail, predicted, wanted)))
    if "covariance" in wanted.plots:
        # Where each arm has its own covariance, the plot shows their mean.
        covariance = detail.fitted.variances.within_cluster_by_group[0].mean(axis=0)
        findings += compare_covariances(task, detail.visits, covariance, predicted.within_cluster[0])
    return findings + _lineups(task, detail, predicted, rng) if "lineup" in wanted.plots else findings


def _summaries(
    task: Task[LinearMixed], detail: GaussianDetail, predicted: Predictions, wanted: Diagnostics
) -> list[Estimate]:
    trial, response, rows = detail.frame.trial, detail.sample.response[0], []
    for t, visit in enumerate(detail.visits):
        if "residuals" in wanted.plots:
            found = summary((response - predicted.fitted[0])[:, t])
            names = ("mean", "lower_quartile", "median", "upper_quartile")
            rows += [
                replace(task.row(Key(f"residual_{name}", visit=visit), found[name]), n=found["n"]) for name in names
            ]
        for arm, code in present_arms(trial).items() if "means" in wanted.plots else ():
            for quantity, values in (("observed_mean", response), ("fitted_mean", predicted.fitted[0])):
                rows.append(task.row(Key(quantity, arm, visit), summary(values[trial.arm == code, t])["mean"]))
    return rows


def _lineups(task: Task[LinearMixed], detail: GaussianDetail, real: Predictions, rng: np.random.Generator) -> Findings:
    sample, fitted = detail.sample, detail.fitted
    drawn = replace(sample, response=simulate(rng, sample, fitted, real.fitted[0], DECOYS_DRAWN))
    refitted = fit_gaussian(drawn, detail.model, fitted.parameters[0])
    if refitted.converged.sum() < DECOYS:
        return task.notice(TOO_FEW_DECOYS, attention=True)
    if not refitted.converged.all():
        drawn = replace(drawn, response=drawn.response[refitted.converged])
        refitted = fit_gaussian(drawn, detail.model, fitted.parameters[0])
    return lineups(task, _subjects(real), _subjects(predict(drawn, refitted)), fitted.variances.shares, rng)


def _subjects(predicted: Predictions) -> dict[str, Floats]:
    return subjects(predicted.whitened[:, ~np.isnan(predicted.fitted[0])], predicted.participant, predicted.cluster)


def _compare_models(task: Task[LinearMixed], trial: Trial, wanted: Diagnostics) -> list[Estimate]:
    """ML, because REML likelihoods cannot compare fixed effects. BIC counts participants, as SAS does."""
    own = task.spec.model_copy(update={"likelihood": "ml", "df": "satterthwaite", "standard_errors": "model"})
    changes = {
        name: {key: value for key, value in other if value is not None and key != "label"}
        for name, other in wanted.compare_with.items()
    }
    rows, sizes = list[Estimate](), list[float]()
    quantity, visit = task.tested(next(iter(own.hypothesis), None))
    for name, change in {AS_PLANNED: dict[str, object](), **changes}.items() if changes else ():
        given: Given = {"model": name}
        variant = replace(task, spec=own.model_copy(update=change), errors=True)
        try:
            draws = draws_of(variant, trial, fit(variant, trial))
        except AnalysisError as error:
            rows.append(replace(task.row(Key("aic"), given=given), note=error.message))
            continue
        detail = draws.first.detail
        assert isinstance(detail, GaussianDetail)
        people, values, likelihood = (
            float(draws.series[Key(key)].estimate[0]) for key in ("participants", "observations", "log_likelihood")
        )
        sizes.append(values)
        if draws.failed.any() or values != sizes[0]:
            note = draws.failure if draws.failed.any() else "it uses other rows of the data, so it cannot be compared"
            rows.append(replace(task.row(Key("aic"), given=given), note=note))
            continue
        size = values - detail.fitted.residual_df[0] + detail.fitted.parameters.shape[1] + 1
        indices = {"parameters": size, "log_likelihood": likelihood, "aic": 2 * size - 2 * likelihood}
        indices["bic"] = np.log(people) * size - 2 * likelihood
        rows += [task.row(Key(index), value, given) for index, value in indices.items()]
        rows += pick(pool(variant, draws, None, given), quantity=quantity, visit=visit)
    return rows
