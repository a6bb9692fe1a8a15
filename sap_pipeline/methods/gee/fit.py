"""The fit of `gee`."""

import itertools
from dataclasses import replace

from sap_pipeline.methods.gee.keys import Gee
from sap_pipeline.methods.gee.standardised import standardised_margins
from sap_pipeline.modelling.clusters import cluster_series
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Names, Series, Task
from sap_pipeline.modelling.frames.frame import Frame
from sap_pipeline.modelling.marginal import RISK_AT_BOUND, observations_of, require_units
from sap_pipeline.modelling.responses import RATES, RISKS_BY_LINK, checked_frame, judge_separation, rescaled_rows
from sap_pipeline.modelling.risks.numbers_needed import numbers_needed
from sap_pipeline.plan.analyses.models.mixed import residual_in_words
from sap_pipeline.plan.analyses.models.standard_errors import sandwich_in_words
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.marginal.gee import MarginalFit, MarginalModel, fit_marginal
from sap_pipeline.trial.trial import Trial

_NAMES = {"gaussian": Names(), "poisson": RATES, "gamma": replace(RATES, marginal="mean")}


def fit(task: Task[Gee], trial: Trial) -> Fit:
    spec, is_binary = task.spec, task.plan.outcomes[task.outcome].kind is BINARY
    family, link = spec.family_of(task.plan, task.outcome), spec.link_of(task.plan, task.outcome)
    values = "binomial" if is_binary else family
    frame, offset, findings = checked_frame(task, trial, values)
    data = observations_of(frame, spec.clustered, offset)
    if task.errors:
        require_units(frame, data, spec.clustered)
    errors = spec.standard_errors if task.errors else None
    fitted = fit_marginal(data, MarginalModel(family, link, spec.correlation, frame.positions, errors))
    margins = frame.margins(fitted.linear, RISKS_BY_LINK[link] if is_binary else _NAMES[family], task.reported_visits)
    hopeless, cause, separation = judge_separation(task, frame, values, fitted.separation, margins)
    if spec.standardised_comparisons(task.plan, task.outcome):
        margins += tuple(standardised_margins(task, frame, fitted, margins))
    series = frame.usage()
    if task.tests:
        series |= _correlation_series(task, frame, fitted) | (cluster_series(frame) if spec.clustered else {})
        findings += separation + _stand_in(task, fitted)
    return Fit(
        margins,
        series,
        frame.term_tests(fitted.linear) if task.tests else {},
        ~fitted.converged | hopeless,
        cause if hopeless.any() else _failure(fitted),
        model={
            "Fixed effects": str(spec.fixed),
            "Estimating equations": f"{family} variance, {link} link",
            "Working correlation": residual_in_words(spec.correlation),
            "Inference": sandwich_in_words(spec.standard_errors, spec.clustered_by),
        },
        findings=findings,
    )


def conclude(analysed: Analysed[Gee]) -> Findings:
    return rescaled_rows(analysed) + numbers_needed(analysed)


def _correlation_series(task: Task[Gee], frame: Frame, fitted: MarginalFit) -> dict[Key, Series]:
    if task.spec.correlation == "independent":
        return {}
    if task.spec.correlation == "exchangeable":
        is_intracluster = task.spec.clustered and len(frame.visits) == 1
        names = ("working_correlation", "intracluster_correlation")[: 1 + is_intracluster]
        return {Key(name): Series(fitted.correlation) for name in names}
    return {
        Key("working_correlation", None, later, (("other_visit", earlier),)): Series(fitted.correlation[:, s, t])
        for (s, earlier), (t, later) in itertools.combinations(enumerate(frame.visits), 2)
    }


def _stand_in(task: Task[Gee], fitted: MarginalFit) -> Findings:
    if not (fitted.indefinite & fitted.converged).any():
        return Findings()
    message = (
        "Boundary estimate: the exchangeable correlation came out below the least that the largest "
        f"{task.spec.clustered_by} can have, so it was set to zero. The sandwich errors hold for any such choice."
    )
    return task.notice(message, attention=True)


def _failure(fitted: MarginalFit) -> str:
    if fitted.at_bound.any():
        return RISK_AT_BOUND
    if (fitted.indefinite & ~fitted.converged).any():
        return "the working correlation's estimate is not positive definite. Choose a simpler 'correlation'"
    return "the estimating equations did not converge, or the outcome does not vary"
