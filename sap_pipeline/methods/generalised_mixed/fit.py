"""The fit of `generalised_mixed`."""

from dataclasses import replace

import numpy as np

from sap_pipeline.methods.generalised_mixed.keys import GeneralisedMixed
from sap_pipeline.methods.generalised_mixed.other_links import fit_without_effects
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Margins, Series, Task
from sap_pipeline.modelling.integrated import IntegratedDetail, common_fit, likelihood_ratio_test, run_engine
from sap_pipeline.modelling.responses import RATES, RISKS_BY_LINK, checked_frame, rescaled_rows
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.generalised.probabilities import chances, delta_variance
from sap_pipeline.trial.trial import Trial

_OVERDISPERSED = 0.05  # the p-value below which the report points to the negative binomial
_NO_DISPERSION = 1e-6
_VARIANCES = {"negative_binomial": "μ + φμ²", "gamma": "φμ²", "inverse_gaussian": "φμ³"}


def fit(task: Task[GeneralisedMixed], trial: Trial) -> Fit:
    family, link = task.spec.family, task.spec.link_used
    if task.spec.by_scoring:
        return fit_without_effects(task, trial)
    frame, offset, findings = checked_frame(task, trial, family)
    detail = run_engine(task, frame, family, offset, cloglog=link == "cloglog")
    fitted, is_count = detail.fitted, family in ("poisson", "negative_binomial")
    names = RISKS_BY_LINK[link] if family == "binomial" else RATES if is_count else replace(RATES, marginal="mean")
    margins = frame.margins(fitted.linear, names, task.reported_visits)
    found = common_fit(task, detail, margins, _in_words(task))
    series = dict(found.series)
    if task.tests and family in _VARIANCES:
        series[Key("dispersion")] = Series(fitted.dispersion)
    if task.tests and family == "poisson":
        series[Key("pearson_dispersion")] = Series(fitted.pearson)
    if task.tests and link == "logit" and fitted.shares:
        series |= _average_probabilities(detail, margins[0])
    joint = frame.term_tests(fitted.linear) if task.tests else {}
    return replace(found, series=series, joint=joint, findings=findings + found.findings)


def conclude(analysed: Analysed[GeneralisedMixed]) -> Findings:
    task, found = analysed.task, rescaled_rows(analysed)
    if task.spec.family == "poisson" and task.spec.standard_errors == "model":
        found += _overdispersion(analysed)
    dispersion = analysed.draws.series.get(Key("dispersion"))
    if task.spec.family == "negative_binomial" and dispersion and np.median(dispersion.estimate) < _NO_DISPERSION:
        found += task.notice("Boundary estimate: the dispersion is zero, so this fit is the Poisson model's.", True)
    return found


def _overdispersion(analysed: Analysed[GeneralisedMixed]) -> Findings:
    """The Poisson is on the negative binomial's boundary, which halves the p-value (Self and Liang 1987)."""
    task = analysed.task
    wider = task.spec.model_copy(update={"family": "negative_binomial"})
    row = likelihood_ratio_test(analysed, wider, fit, Estimate(task.name, task.subject, "overdispersion_test"))
    if row.p is None:
        return Findings((row,)) + task.notice(f"The test of overdispersion is {row.note}.", attention=True)
    found = Findings((replace(row, p=row.p / 2),))
    if row.p / 2 < _OVERDISPERSED:
        message = (
            "The counts are overdispersed, so the Poisson model's Wald limits are too narrow and its p-values too "
            "small. A negative binomial model allows for this. The model was not changed."
        )
        found += task.notice(message, attention=True)
    return found


def _average_probabilities(detail: IntegratedDetail, margins: Margins) -> dict[Key, Series]:
    rows = np.stack(list(margins.rows.values()), axis=1)
    visits = np.array([detail.frame.visits.index(visit) for _, visit in margins.rows])
    outside = detail.frame.outside_clusters([arm for arm, _ in margins.rows])
    chance, gradient = chances(detail.fitted, rows, visits, averaged=True, outside=outside)
    variance = delta_variance(detail.fitted, gradient)
    return {
        Key("average_probability", *cell): Series(chance[:, k], variance[:, k], n=margins.sizes[cell], bounds=(0, 1))
        for k, cell in enumerate(margins.rows)
    }


def _in_words(task: Task[GeneralisedMixed]) -> dict[str, str]:
    family, exposure = task.spec.family, task.plan.outcomes[task.outcome].exposure
    variance = f", variance {_VARIANCES[family]}" if family in _VARIANCES else ""
    words = {"Family": f"{task.spec.family_name}, {task.spec.link_used} link{variance}"}
    return words | ({"Offset": f"log({exposure})"} if exposure else {})
