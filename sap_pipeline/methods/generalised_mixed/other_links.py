"""A binomial model without random effects whose link is not the logit. It is fitted by Fisher scoring, as R's `glm`."""

import numpy as np
from scipy.special import xlogy

from sap_pipeline.methods.generalised_mixed.keys import GeneralisedMixed
from sap_pipeline.modelling.clusters import cluster_series
from sap_pipeline.modelling.fit import Fit, Key, Series, Task
from sap_pipeline.modelling.frames.frame import Frame
from sap_pipeline.modelling.marginal import RISK_AT_BOUND, observations_of, require_units
from sap_pipeline.modelling.responses import RISKS_BY_LINK, checked_frame, judge_separation
from sap_pipeline.plan.analyses.models.standard_errors import generalised_inference
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.marginal.gee import MarginalFit, MarginalModel, fit_marginal, predicted
from sap_pipeline.trial.trial import Trial


def fit_without_effects(task: Task[GeneralisedMixed], trial: Trial) -> Fit:
    spec, link, errors = task.spec, task.spec.link_used, task.spec.standard_errors
    frame, _, findings = checked_frame(task, trial, "binomial")
    data = observations_of(frame, spec.clustered)
    if task.errors and errors != "model":
        require_units(frame, data, spec.clustered)
    fitted = fit_marginal(data, MarginalModel("binomial", link, errors=errors if task.errors else None))
    margins = frame.margins(fitted.linear, RISKS_BY_LINK[link], task.reported_visits)
    hopeless, cause, separation = judge_separation(task, frame, "binomial", fitted.separation, margins)
    series = frame.usage() | {Key("log_likelihood"): Series(_log_likelihood(frame, fitted, link))}
    if task.tests and spec.clustered:
        series |= cluster_series(frame)
    return Fit(
        margins,
        series,
        frame.term_tests(fitted.linear) if task.tests else {},
        ~fitted.converged | hopeless,
        cause if hopeless.any() else RISK_AT_BOUND if fitted.at_bound.any() else "the fit did not converge",
        model={
            "Fixed effects": str(spec.fixed),
            "Family": f"binomial, {link} link",
            "Likelihood": "ML",
            "Inference": generalised_inference(errors, spec.clustered_by, "expected"),
        },
        findings=findings + separation,
    )


def _log_likelihood(frame: Frame, fitted: MarginalFit, link: str) -> Floats:
    rows = np.nan_to_num(frame.matrix).reshape(len(frame.matrix), -1, frame.design.size)
    risks, events = predicted(fitted, link, rows).reshape(-1, *frame.response.shape[1:]), frame.response
    weights = frame.used * frame.trial.weights[:, :, None]
    chances = np.where(weights > 0, np.where(events == 1, risks, 1 - risks), 1.0)
    return np.asarray(xlogy(weights, chances).sum(axis=(1, 2)))
