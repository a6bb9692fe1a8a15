"""Responses that are not normal: the values that each family can take, exposure, separation and ratios."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError, counted, listed
from sap_pipeline.modelling.fit import Analysed, Margins, Names, Task
from sap_pipeline.modelling.frames.frame import Frame, regression_frame
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.plan.analyses.common import Regression
from sap_pipeline.plan.language.formulas import term_name
from sap_pipeline.plan.outcomes.types import COUNT
from sap_pipeline.plan.quantities import REDUCTIONS
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Bools, Floats, Ints, take
from sap_pipeline.stats.marginal.links import LINKS
from sap_pipeline.trial.trial import Trial

RATES = Names("rate", "ratio", "change_ratio", "ratio_in_change", log=True)
ODDS = Names("odds", "odds_ratio", "change_odds_ratio", "odds_ratio_in_change", log=True)
RISKS_BY_LINK = {
    "logit": ODDS,
    "log": Names("risk", "risk_ratio", "change_ratio", "ratio_in_change", log=True),
    "identity": Names("probability", "risk_difference", "change_in_risk", "risk_difference_in_change", bounds=(0, 1)),
    "cloglog": Names("cumulative_hazard", "hazard_ratio", "change_ratio", "ratio_in_change", log=True),
}
_LINK_OF_LEVEL = {names.marginal: LINKS[link] for link, names in RISKS_BY_LINK.items() if names.log}
_EXTREMES = ((min, "lowest"), (max, "highest"))


def checked_frame(task: Task[Regression], trial: Trial, family: str) -> tuple[Frame, Floats | None, Findings]:
    """The frame, the log exposure (R or 1, n, T) if the outcome has one, and who was left out."""
    name, column = task.outcome, task.plan.outcomes[task.outcome].exposure
    exposure, analysed = None, trial
    if column is not None:
        values = trial.outcomes[name].values
        exposure = trial.columns[column].values + np.zeros(values.shape[1:])
        analysed = trial.with_outcome(name, np.where(exposure > 0, values, np.nan))
    frame = regression_frame(task, analysed)
    index = trial.index(frame.visits)
    if exposure is not None:
        exposure = np.where(exposure > 0, exposure, np.nan)[:, :, index]
    if exposure is not None and trial.observed is not None:
        imputed = np.isnan(trial.observed.outcomes[name].values) & ~np.isnan(trial.outcomes[name].values)
        fix = f"Give '{column}' at missed visits too"
        _refuse(frame, imputed[:, :, index] & np.isnan(exposure), "imputed count", f"without an exposure. {fix}")
    if not frame.used.any():
        raise AnalysisError("no participant has the outcome and all the predictors")
    frame = with_valid_response(frame, family)
    gaps = {} if exposure is None else {str(column): np.isnan(exposure[0])}
    findings = replace(frame, trial=trial).left_out(task, gaps) if task.tests else Findings()
    return frame, None if exposure is None else np.log(exposure), findings


def with_valid_response(frame: Frame, family: str) -> Frame:
    """Refuses values that the family cannot take, and names them."""
    if family == "gaussian":
        return frame
    if family in ("gamma", "inverse_gaussian"):
        _refuse(frame, frame.response <= 0, "value", f"of zero or less, which the {family} family cannot take")
        return frame
    whole = np.round(frame.response)
    bad = np.abs(frame.response - whole) > 1e-9
    if family == "binomial":
        bad, wanted = bad | (whole < 0) | (whole > 1), "other than 0 or 1"
    elif family == "cumulative":
        wanted = "that cannot be a category, which is a whole number"
    else:
        bad, wanted = bad | (whole < 0), "that cannot be a count, which is a whole number of zero or more"
    cause = ". Imputation or a shift must keep to such values" if frame.trial.observed is not None else ""
    _refuse(frame, bad, "value", wanted + cause)
    return replace(frame, response=whole)


def _refuse(frame: Frame, bad: Bools, noun: str, why: str) -> None:
    if bad.any():
        cells = np.zeros((frame.trial.size, len(frame.trial.visits)), bool)
        cells[:, frame.trial.index(frame.visits)] = bad.any(axis=0)
        raise AnalysisError(f"'{frame.outcome}' has {counted(cells.sum(), noun)} {why}", frame.trial.cells(cells))


def judge_separation(
    task: Task[Regression], frame: Frame, family: str, separation: Floats, margins: tuple[Margins, ...]
) -> tuple[Bools, str, Findings]:
    """The replicates in which separation leaves no comparison finite, its cause, and a notice if the fit stands.

    `separation` (R, P) holds the directions in which the coefficients run away, or zeros.
    """
    separated = np.asarray(separation.any(axis=1))
    if not separated.any():
        return separated, "", Findings()
    contrasts, finite = task.contrasts(present_arms(frame.trial)), np.zeros(1, bool)
    for each in margins:
        rows = list(each.rows.values())
        if "arm" in frame.design.formula.variables and contrasts:
            rows = [contrast.of(by_arm) for by_arm in each.by_visit.values() for contrast in contrasts]
        estimates = each.linear.contrast(np.stack(np.broadcast_arrays(*rows), axis=1))[0]
        finite = finite | np.isfinite(estimates).any(axis=1)
    cause = separation_in_words(frame, family, separation)
    message = f"T{cause[1:]}. Those are reported as not estimable, and the others are at the likelihood's limit."
    return separated & ~finite, cause, task.notice(message, attention=True) if task.tests else Findings()


def separation_in_words(frame: Frame, family: str, separation: Floats) -> str:
    """Names the groups whose outcome is all at one end, or else the terms along which the coefficients run away."""
    replicate = np.flatnonzero(separation.any(axis=1))[:1]
    response = np.where(take(frame.trial.weights, replicate).T > 0, take(frame.response, replicate)[0], np.nan)
    seen, ends = ~np.isnan(response), {0.0: "all counts are zero"}
    if family == "binomial":
        ends = {0.0: "nobody has the event", 1.0: "everybody has the event"}
    elif family == "cumulative":
        ends = {extreme(response[seen]): f"all are in the {end} category" for extreme, end in _EXTREMES}
    size = separation[replicate[0], : frame.design.size] * take(frame.matrix, replicate)[0][seen].std(axis=0)
    terms = [term_name(term) for term, own in frame.design.columns.items() if term and (abs(size[own]) > 1e-6).any()]
    causes = [
        f"{listed(found, 4)}, {phrase}"
        for groups in ({"in the analysed data": seen}, *_groups(frame, replicate))
        for value, phrase in ends.items()
        if (found := [text for text, mask in groups.items() if set(response[mask & seen]) == {value}])
    ]
    causes.append(f"some outcomes are predicted perfectly by {listed(terms) or 'the terms that vary by cut'}")
    return f"there is separation ({causes[0]}), so some effects have no finite estimate"


def _groups(frame: Frame, replicate: Ints) -> tuple[dict[str, Bools], dict[str, Bools]]:
    """The cells of each level of each category, and of each arm at each visit, under a phrase that names them."""
    masks: dict[str, dict[str, Bools]] = {"arm": {}, "visit": {}}
    label = frame.trial.plan.design.label
    for factor, column in frame.variables.items():
        name = factor.variable
        for code, level in enumerate(column.levels or ()):
            text = {"arm": f"in {label(level)}", "visit": f"at {label(level)}"}.get(name, f"where {name} is {level}")
            masks.setdefault(name, {})[text] = take(column.values, replicate)[0] == code
    cells = {f"{a} {v}": arm & visit for a, arm in masks["arm"].items() for v, visit in masks["visit"].items()}
    return {text: mask for own in masks.values() for text, mask in own.items()}, cells


def rescaled_rows(analysed: Analysed[Regression]) -> Findings:
    """Pooled rate ratios as percentage reductions, and odds and their like as probabilities, each with its limits."""
    is_count, rows = analysed.task.plan.outcomes[analysed.task.outcome].kind is COUNT, []
    for row in analysed.rows:
        if link := _LINK_OF_LEVEL.get(row.quantity):
            with np.errstate(divide="ignore"):
                middle, lower, upper = (None if x is None else min(float(link.mean(np.log(x))), 1) for x in _ends(row))
            se = None if row.se is None or middle is None else row.se * float(link.slope(np.array(middle)))
            rows.append(replace(row, quantity="probability", estimate=middle, se=se, lower=lower, upper=upper))
        elif is_count and row.quantity in REDUCTIONS:
            middle, upper, lower = (None if x is None else 100 * (1 - x) for x in _ends(row))
            rows.append(
                replace(row, quantity=REDUCTIONS[row.quantity], estimate=middle, se=None, lower=lower, upper=upper)
            )
    return Findings(tuple(replace(row, mcse=None, interval=row.interval or "transformed") for row in rows))


def _ends(row: Estimate) -> tuple[float | None, ...]:
    return row.estimate, row.lower, row.upper
