"""The fit of `logistic`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.logistic.keys import STANDARDISED, Logistic
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Margins, Names, Task
from sap_pipeline.modelling.frames.frame import Frame, regression_frame
from sap_pipeline.modelling.marginal import in_each_arm, observations_of
from sap_pipeline.modelling.responses import separation_in_words, with_valid_response
from sap_pipeline.modelling.risks.margins import on_each_scale
from sap_pipeline.modelling.risks.numbers_needed import numbers_needed
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, divide
from sap_pipeline.stats.linear import Joint
from sap_pipeline.stats.marginal.gee import MarginalFit, MarginalModel, fit_marginal, predicted
from sap_pipeline.stats.risks.standardisation import standardise
from sap_pipeline.trial.trial import Trial

_CONDITIONAL = Names(None, "odds_ratio", None, None, log=True)
_FIRTH = "Firth's method ('likelihood: firth') keeps every effect finite"


def fit(task: Task[Logistic], trial: Trial) -> Fit:
    whole = with_valid_response(regression_frame(task, trial, task.reported_visits), "binomial")
    if not whole.used.any():
        raise AnalysisError("no participant has the outcome and all the predictors")
    firth = task.spec.likelihood == "firth"
    model = MarginalModel("binomial", "logit", errors="model" if task.errors else None, firth=firth)
    margins, series, joint = list[Margins](), whole.usage(), dict[Key, Joint]()
    findings = whole.left_out(task) if task.tests else Findings()
    failure = "the fit did not converge, or the covariates tell the arms apart"
    estimated = np.zeros(1, bool)
    for visit in task.reported_visits:
        frame = whole if whole.visits == (visit,) else regression_frame(task, trial, (visit,))
        fitted = fit_marginal(observations_of(frame, clustered=False), model)
        conditional, predictions = frame.margins(fitted.linear, _CONDITIONAL, (visit,)), _predictions(frame, fitted)
        for each, members in zip(conditional, _members(frame), strict=True):
            risks = standardise(predictions, frame.response[:, :, 0], members)
            rows = dict(zip(each.rows, np.eye(len(each.rows))[:, None], strict=True))
            margins += [*on_each_scale(replace(each, rows=rows), risks, STANDARDISED), each]
            estimated = estimated | np.isfinite(risks.risks).any(axis=1)
        usage = frame.usage()
        series |= {Key(total, visit=visit): usage[Key(total)] for total in ("participants", "observations")}
        if task.tests:
            joint |= frame.term_tests(fitted.linear, visit)
        if fitted.separation.any():
            cause = separation_in_words(frame, "binomial", fitted.separation)
            failure = f"{cause}. {_FIRTH}"
            message = f"T{cause[1:]}{task.plan.design.at(visit)}. Those are reported as not estimable. {_FIRTH}."
            findings += task.notice(message, attention=True) if task.tests else Findings()
    words = {
        "Fixed effects": str(task.spec.fixed),
        "Family": "binomial, logit link",
        "Likelihood": "Firth's penalised" if firth else "ML",
        "Inference": "normal (Wald); standardised risks have the variance of Ye and others",
    }
    return Fit(tuple(margins), series, joint, ~estimated, failure, model=words, findings=findings)


def conclude(analysed: Analysed[Logistic]) -> Findings:
    return numbers_needed(analysed)


def _arm_members(frame: Frame) -> Floats:
    """(R or 1, arms, n): copies of each analysed participant, in their own arm."""
    trial = frame.trial
    return np.asarray(
        (frame.used[:, :, 0] * trial.weights)[:, None] * trial.membership[list(present_arms(trial).values())]
    )


def _members(frame: Frame) -> Iterator[Floats]:
    """Those over whom risks are standardised: everybody, or each subgroup in turn."""
    members = _arm_members(frame)
    if frame.subgroup is None:
        yield members
        return
    for code in range(frame.design.widths[frame.subgroup]):
        yield members * (frame.variables[frame.subgroup].values[:, None, :, 0] == code)


def _predictions(frame: Frame, fitted: MarginalFit) -> Floats:
    """(R, arms, n): each participant's risk under each arm."""
    designs = in_each_arm(frame)[:, :, :, 0]
    risks = predicted(fitted, "logit", designs.reshape(len(designs), -1, frame.design.size))
    risks = risks.reshape(-1, *designs.shape[1:3])
    if not fitted.separation.any():
        return risks
    # Where all of an arm is predicted perfectly, the data do not place the dividing line, unless all are alike.
    members = _arm_members(frame)
    observed = divide((members * np.nan_to_num(frame.response).mT).sum(axis=2), members.sum(axis=2))[:, :, None]
    perfect = (np.isin(risks, (0, 1)) | (members == 0)).all(axis=2, keepdims=True)
    return np.where(perfect, np.where(np.isin(observed, (0, 1)), observed, np.nan), risks)
