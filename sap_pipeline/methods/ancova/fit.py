"""The fit of `ancova`."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.ancova.keys import Ancova
from sap_pipeline.modelling.clusters import cluster_series
from sap_pipeline.modelling.fit import Fit, Key, Margins, Series, Task
from sap_pipeline.modelling.frames.frame import Frame, gaussian_sample, regression_frame
from sap_pipeline.modelling.marginal import absorbs_units, observations_of, require_units
from sap_pipeline.modelling.scales import on_model_scale
from sap_pipeline.plan.analyses.models.standard_errors import least_squares_in_words
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.gaussian.engine import fit_gaussian
from sap_pipeline.stats.gaussian.model import GaussianFit, GaussianModel
from sap_pipeline.stats.linear import Joint, Linear
from sap_pipeline.stats.marginal.least_squares import least_squares
from sap_pipeline.trial.trial import Trial

_LEAST_SQUARES = GaussianModel(restricted=True)
_ABSORBED = (
    "Each cluster has a coefficient, so CR2 errors hold for comparisons of arms alone. The arms' own means have "
    "classical errors, and terms are not tested."
)


def fit(task: Task[Ancova], trial: Trial) -> Fit:
    trial, names = on_model_scale(task, trial)
    whole = regression_frame(task, trial, task.reported_visits)
    if not whole.used.any():
        raise AnalysisError("no participant has the outcome and all the predictors")
    margins, series, joint = list[Margins](), whole.usage(), dict[Key, Joint]()
    likelihoods, fitted_somewhere = [], np.zeros(1, bool)
    notices = Findings()
    for visit in task.reported_visits:
        frame = regression_frame(task, trial, (visit,))
        fitted = fit_gaussian(gaussian_sample(frame, np.ones(1, bool), clustered=False), _LEAST_SQUARES)
        linear, absorbed = fitted.linear, False
        if task.errors and task.spec.standard_errors != "model":
            linear, absorbed = _robust(task, frame, fitted)
        if absorbed:
            margins += frame.margins(fitted.linear, replace(names, difference=None), (visit,))
            notices = task.notice(_ABSORBED)
        margins += frame.margins(linear, replace(names, marginal=None) if absorbed else names, (visit,))
        fitted_somewhere = fitted_somewhere | fitted.converged
        usage = frame.usage()
        size, variance = usage[Key("observations")].estimate, fitted.variances.residual[:, 0, 0]
        # The full likelihood at its maximum, as R's `lm` gives it.
        likelihoods.append(-size / 2 * (1 + np.log(2 * np.pi * variance * fitted.residual_df / np.maximum(size, 1))))
        series[Key("log_likelihood", visit=visit)] = Series(likelihoods[-1])
        series |= {Key(total, visit=visit): usage[Key(total)] for total in ("participants", "observations")}
        if task.tests and not absorbed:
            joint |= frame.term_tests(linear, visit)
    series[Key("log_likelihood")] = Series(np.nansum(np.broadcast_arrays(*likelihoods), axis=0))
    if task.tests and task.spec.clustered:
        series |= cluster_series(whole)
    return Fit(
        tuple(margins),
        series,
        joint,
        ~fitted_somewhere,
        "there are too few observations, or the outcome does not vary",
        model=_in_words(task),
        findings=whole.left_out(task) + notices if task.tests else Findings(),
    )


def _robust(task: Task[Ancova], frame: Frame, fitted: GaussianFit) -> tuple[Linear, bool]:
    """The fit with sandwich errors, and whether every cluster has a coefficient."""
    data = observations_of(frame, task.spec.clustered)
    require_units(frame, data, task.spec.clustered, own_df=task.spec.clustered)
    linear = least_squares(data, task.spec.standard_errors)
    coefficients = np.where(fitted.converged[:, None], linear.coefficients, np.nan)
    return replace(linear, coefficients=coefficients), absorbs_units(data)


def _in_words(task: Task[Ancova]) -> dict[str, str]:
    spec = task.spec
    estimation = "least squares" + task.plan.design.if_visits(", at each visit separately")
    words = {"Fixed effects": str(spec.fixed), "Estimation": estimation}
    return words | (
        {} if spec.standard_errors == "model" else {"Inference": least_squares_in_words(spec.standard_errors)}
    )
