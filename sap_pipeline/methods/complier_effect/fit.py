"""The fit of `complier_effect`."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError, listed
from sap_pipeline.methods.complier_effect.keys import ComplierEffect
from sap_pipeline.methods.complier_effect.receipt import receipt_of, treatments_taken
from sap_pipeline.modelling.clusters import cluster_series
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Margins, Names, Series, Task
from sap_pipeline.modelling.frames.frame import Frame, regression_frame
from sap_pipeline.modelling.marginal import observations_of, require_units, with_arm
from sap_pipeline.modelling.risks.score_limits import is_significant
from sap_pipeline.modelling.risks.score_tests import SPARSE, ScoreTest
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.plan.analyses.models.standard_errors import least_squares_in_words
from sap_pipeline.results.estimates import pick
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, divide
from sap_pipeline.stats.inference.distributions import LEVEL
from sap_pipeline.stats.marginal.least_squares import least_squares
from sap_pipeline.stats.marginal.observations import Observations
from sap_pipeline.stats.risks.tables import TwoByTwo
from sap_pipeline.trial.trial import Trial

_WEAK = 10.0  # the first stage's F, by the rule of Staiger and Stock (1997)


def fit(task: Task[ComplierEffect], trial: Trial) -> Fit:
    spec = task.spec
    received, findings = receipt_of(task, trial)
    taken = treatments_taken(trial, received)
    values = np.where(np.isnan(received)[:, None], np.nan, trial.outcomes[task.outcome].values)
    known = trial.with_outcome(task.outcome, values)
    whole = regression_frame(task, known, task.reported_visits)
    if not whole.used.any():
        raise AnalysisError("no participant has the outcome, all the predictors and a known receipt")
    names = Names(None, spec.comparisons(task.plan, task.outcome)[0], None, None)
    margins, series, estimated = list[Margins](), whole.usage(), np.zeros(1, bool)
    for visit in task.reported_visits:
        frame = regression_frame(task, known, (visit,))
        data = observations_of(frame, spec.clustered)
        if task.errors and spec.standard_errors != "model":
            require_units(frame, data, spec.clustered, own_df=spec.clustered)
        errors = spec.standard_errors if task.errors else "model"
        linear = least_squares(data, errors, with_arm(frame, taken[None, :, None]))
        margins += frame.margins(linear, names, (visit,))
        if not task.subgroup:
            series |= _first_stage(task, frame, data, taken)
        rows = frame.marginal_rows()[:, :, 0]
        estimated = estimated | (np.isfinite(linear.contrast(rows - rows[:, :1])[0]).sum(axis=1) > 1)
        usage = frame.usage()
        series |= {Key(total, visit=visit): usage[Key(total)] for total in ("participants", "observations")}
    if task.tests and spec.clustered:
        series |= cluster_series(whole)
    gaps = {"receipt of the treatment": np.isnan(received)[:, None]}
    return Fit(
        tuple(margins),
        series,
        failed=~estimated,
        failure="arm is no instrument here: it does not change who received the treatment. Check 'received'",
        model={
            "Fixed effects": str(spec.fixed),
            "Received": str(spec.received),
            "Estimation": "two-stage least squares, with arm as the instrument",
            "Inference": least_squares_in_words(spec.standard_errors),
        },
        findings=findings + replace(whole, trial=trial).left_out(task, gaps) if task.tests else Findings(),
    )


def conclude(analysed: Analysed[ComplierEffect]) -> Findings:
    """Warns of a weak instrument, and of one that works the wrong way."""
    task, design, found = analysed.task, analysed.task.plan.design, Findings()
    for row in pick(analysed.rows, quantity="first_stage_f"):
        if row.estimate is not None and row.estimate < _WEAK:
            message = (
                f"Arm is a weak instrument for {design.label(str(row.arm))}{design.at(row.visit)}: the first stage's F "
                f"is {row.estimate:.1f}, below {_WEAK:g}. Randomisation changed receipt too little, so the complier "
                "effect is biased towards the as-treated comparison and its limits are not to be trusted."
            )
            found += task.notice(message, attention=True)
    for arm in dict.fromkeys(r.arm for r in pick(analysed.rows, quantity="complier_share") if (r.estimate or 0) < 0):
        message = f"Fewer received the treatment in {design.label(str(arm))} than in control. Check 'received'."
        found += task.notice(message, attention=True)
    return found + _sparse_cells(analysed)


def _sparse_cells(analysed: Analysed[ComplierEffect]) -> Findings:
    """No complier effect is no effect of allocation, so score methods for the arms' risks can check a claim."""
    task, trial, places = analysed.task, analysed.trial.observed or analysed.trial, []
    design, values = task.plan.design, trial.outcomes[task.outcome].values[0]
    for row in pick(analysed.rows, quantity="complier_risk_difference", given={}):
        if is_significant(row) and row.visit in trial.visits:
            at_visit = values[:, trial.visits.index(row.visit)]
            samples = (at_visit[trial.arm == trial.arms.index(arm)] for arm in (str(row.arm), design.control))
            table = TwoByTwo.unstratified(*(n for own in samples for n in (np.nansum(own), np.isfinite(own).sum())))
            if ScoreTest(table, "risk_difference", "superiority", None, 1 - LEVEL, 0).doubts_wald():
                places.append(design.label(str(row.arm)) + design.at(row.visit))
    message = (
        f"The limits for {listed(places)} claim too much. Fewer than {SPARSE} people in an arm had the event, or "
        "lacked it, and score limits show no difference between the arms."
    )
    return task.notice(message, attention=True) if places else Findings()


def _first_stage(task: Task[ComplierEffect], frame: Frame, data: Observations, taken: Floats) -> dict[Key, Series]:
    """Receipt by arm, the share of compliers, and its F statistic, which has the analysis's own standard errors."""
    if not task.errors:
        return {}
    (visit,), arms, trial = frame.visits, present_arms(frame.trial), frame.trial
    control, rows, series = list(arms).index(task.plan.design.control), frame.marginal_rows()[:, :, 0], {}
    for position, (arm, code) in enumerate(arms.items()):
        members = data.weights[:, :, 0] * trial.membership[code]
        size = members.sum(axis=1)
        series[Key("received", arm, visit)] = Series(divide(members @ (1 - taken[:, control]), size), n=size)
        if position != control:
            receipt = replace(data, response=np.where(frame.used, taken[:, position, None], 0.0))
            linear = least_squares(receipt, task.spec.standard_errors)
            share, variance, df = (each[:, 0] for each in linear.contrast(rows[:, [position]] - rows[:, [control]]))
            series[Key("complier_share", arm, visit)] = Series(share, variance, df, bounds=(-1, 1))
            statistic = np.where(variance == 0, np.inf, divide(share**2, variance))
            series[Key("first_stage_f", arm, visit)] = Series(statistic)
    return series
