"""The fitted covariance within participants against the residuals' own."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from sap_pipeline.methods.linear_mixed.keys import LinearMixed
from sap_pipeline.modelling.fit import Key, Task
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, divide
from sap_pipeline.stats.descriptive import correlations, summary

_CORRELATION_GAP = 0.3
_SD_RATIO = 1.5
_ALPHA = 0.01  # shared among all the correlations and SDs


def compare_covariances(
    task: Task[LinearMixed], visits: tuple[str, ...], covariance: Floats, residuals: Floats
) -> Findings:
    """The fitted covariance is (T, T). The residuals (n, T) still hold the participants' random effects."""
    fitted_sd = np.sqrt(np.diag(covariance))
    fitted = covariance / np.outer(fitted_sd, fitted_sd)
    own_sd = np.array([summary(values)["sd"] for values in residuals.T])
    own, sizes = correlations(residuals)
    rows: list[Estimate] = []
    for t, visit in enumerate(visits):
        rows.append(task.row(Key("fitted_sd", visit=visit), fitted_sd[t]))
        rows.append(replace(task.row(Key("empirical_sd", visit=visit), own_sd[t]), n=sizes[t, t]))
        for s, other in enumerate(visits[:t]):
            pair = (("other_visit", other),)
            rows.append(task.row(Key("fitted_correlation", None, visit, pair), fitted[t, s]))
            rows.append(replace(task.row(Key("empirical_correlation", None, visit, pair), own[t, s]), n=sizes[t, s]))

    labels, gaps = [task.plan.design.label(visit) for visit in visits], []
    critical = -ndtri(_ALPHA / (len(visits) * (len(visits) + 1)))
    if pair_at := _worst_correlation(fitted, own, sizes, critical):
        gaps.append(
            f"a correlation of {fitted[pair_at]:z.2f} between {labels[pair_at[1]]} and {labels[pair_at[0]]}, "
            f"where the residuals have {own[pair_at]:z.2f}"
        )
    if (at := _worst_sd(fitted_sd, own_sd, np.diag(sizes), critical)) is not None:
        gaps.append(f"an SD of {fitted_sd[at]:.3g} at {labels[at]}, where the residuals have {own_sd[at]:.3g}")
    return Findings(tuple(rows)) + (_misfit(task, gaps) if gaps else Findings())


def _worst_correlation(fitted: Floats, own: Floats, sizes: Floats, critical: float) -> tuple[int, int] | None:
    """The pair with the largest gap, among those that are large and, by Fisher's z, beyond chance."""
    gap = np.tril(np.nan_to_num(np.abs(own - fitted)), -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.abs(np.arctanh(own) - np.arctanh(fitted)) * np.sqrt(sizes - 3)
    bad = np.where((gap >= _CORRELATION_GAP) & (z > critical), gap, 0.0)
    later, earlier = np.unravel_index(bad.argmax(), bad.shape)
    return (int(later), int(earlier)) if bad.any() else None


def _worst_sd(fitted: Floats, own: Floats, sizes: Floats, critical: float) -> int | None:
    """Likewise the visit. The logarithm of a normal sample's SD has a variance near 1 / (2 (n - 1))."""
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = np.abs(np.log(divide(own, fitted)))
        bad = np.where((gap >= np.log(_SD_RATIO)) & (gap * np.sqrt(2 * (sizes - 1)) > critical), gap, 0.0)
    return int(bad.argmax()) if bad.any() else None


def _misfit(task: Task[LinearMixed], gaps: list[str]) -> Findings:
    message = f"The model's covariance fits badly: it has {'; and '.join(gaps)}."
    if task.spec.standard_errors == "cr2":
        return task.notice(f"{message} CR2 errors do not rest on it.")
    advice = "Compare another 'residual' or 'random', or 'standard_errors: cr2'."
    return task.notice(f"{message} Limits and p-values rest on that covariance. {advice}", attention=True)
