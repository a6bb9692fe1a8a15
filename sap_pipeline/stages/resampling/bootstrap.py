"""Replace an analysis's limits with bootstrap ones.

With multiple imputation the samples are shared out among the imputed data sets and then pooled: the 'MI Boot (pooled
sample)' of Schomaker and Heumann (2018). For the other order, see `reimpute`.
"""

from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import AnalysisError, counted
from sap_pipeline.modelling.fit import Analysed
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.plan.analyses.bootstrap import BCA, PERCENTILE, Bootstrap
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.estimates import Estimate, number
from sap_pipeline.results.findings import Findings, gather
from sap_pipeline.stages.resampling.reimpute import Reimputer
from sap_pipeline.stages.resampling.resample import Units, depends_on_sample, resampler_of, units_of
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import LEVEL
from sap_pipeline.stats.inference.resampling import acceleration, bca_limits, bias_correction, percentile_limits

_MOST_LOST = 0.5  # share of the samples without an estimate, beyond which the rest give no limits
_NOTABLY_LOST = 0.01
_FEW_UNITS = 20
_FEW_IMPUTATIONS = 50


@dataclass(frozen=True)
class _Limited:
    """One row with its new limits, and what went into them."""

    row: Estimate
    evidence: dict[str, float]
    extreme: bool = False


def bootstrap(analysed: Analysed[Analysis]) -> tuple[Analysed[Analysis], Findings]:
    """The analysis with limits replaced in its `rows`, and with its `resamples`."""
    task, trial, spec = analysed.task, analysed.trial, analysed.task.spec
    settings = spec.bootstrap
    assert settings is not None
    units = units_of(trial, spec.resamples_clusters, spec.resamples_within_arms)
    if np.bincount(units.strata).max() < 2:
        raise AnalysisError(f"there are too few {_noun(units)}s to resample")
    # Reliable change is scored on all arms, so a sample from some of them cannot score it again.
    scored = depends_on_sample(task.plan, spec.needs(task.plan).variables)
    held = scored and bool(spec.arms) and len(present_arms(trial)) < len(trial.arms)
    resampler = resampler_of(analysed, units, scored and not held)
    if imputations := task.plan.imputations_per_sample(spec):
        resampler = Reimputer(**vars(resampler), imputations=imputations)
    resamples = resampler.bootstrap(settings.samples, analysed.workers)
    failed = int(resamples.failed.sum())
    if failed > _MOST_LOST * settings.samples:
        raise AnalysisError(f"{failed:,} of {settings.samples:,} bootstrap samples failed: {resamples.failure}")
    jackknife = resampler.jackknife(analysed.workers) if settings.interval == "bca" and trial.pooling is None else None

    targets, rows = spec.bootstrap_targets(task.plan, task.subject), {row.key: row for row in analysed.rows}
    limited = []
    for key, series in analysed.draws.series.items():
        row = rows[task.row(key).key]
        # With a standard error of zero, the model or the data fix the value, and no sample can move it.
        if key.quantity in targets and row.estimate is not None and row.se != 0:
            values = resamples.series[key].estimate
            skew = None if jackknife is None else acceleration(jackknife.series[key].estimate, units.strata)
            limited.append(_limited(row, float(series.estimate.mean()), values, skew, series.log))
    rows |= {each.row.key: each.row for each in limited}

    totals = {"bootstrap_samples": settings.samples, "bootstrap_failed": failed, "bootstrap_units": len(units.strata)}
    evidence = [Estimate(task.name, task.subject, name, estimate=float(count)) for name, count in totals.items()]
    evidence += [_about(each.row, name, value) for each in limited for name, value in each.evidence.items()]
    analysed = replace(analysed, rows=tuple(rows.values()), resamples=resamples)
    notices = [*_design_notices(analysed, settings, units, held), *_sample_notices(analysed, settings, limited)]
    return analysed, Findings(tuple(evidence)) + gather(task.notice(*notice) for notice in notices)


def _limited(row: Estimate, estimate: float, values: Floats, skew: float | None, log: bool) -> _Limited:
    """`estimate` and `values` (B,) are logarithms if `log`. `skew` is the acceleration, if BCa limits are wanted."""
    usable = values[np.isfinite(values)]
    lost = len(values) - len(usable)
    evidence = {"bootstrap_failed": float(lost)}
    if lost > _MOST_LOST * len(values):
        note = f"no limits: not estimable in {lost:,} of {len(values):,} bootstrap samples"
        return _Limited(replace(row, lower=None, upper=None, level=None, note=note), evidence)
    evidence["bootstrap_se"] = float(usable.std(ddof=1))
    limits, kind, remark = percentile_limits(usable, LEVEL), PERCENTILE, row.note
    if skew is not None:
        bias = bias_correction(usable, estimate)
        evidence |= {"bootstrap_bias_correction": bias, "bootstrap_acceleration": skew}
        if adjusted := bca_limits(usable, bias, skew, LEVEL):
            limits, kind = adjusted, BCA
        else:
            remark = f"BCa is undefined: {_why_undefined(bias, skew)}"
    with np.errstate(over="ignore"):
        lower, upper = map(number, (np.exp if log else np.asarray)([limits.lower, limits.upper]))
    se = evidence["bootstrap_se"] if row.se is None else row.se
    row = replace(row, se=se, lower=lower, upper=upper, level=LEVEL, interval=kind, note=remark)
    return _Limited(row, evidence, limits.extreme)


def _why_undefined(bias: float, skew: float) -> str:
    if np.isnan(skew):
        return "the jackknife estimates fail or do not vary"
    return "the acceleration is too large" if np.isfinite(bias) else "every sample lies on one side of the estimate"


def _about(row: Estimate, quantity: str, value: float) -> Estimate:
    given = row.given | {"of": row.quantity}
    return Estimate(row.analysis, row.outcome, quantity, row.arm, row.visit, given, number(value))


def _noun(units: Units) -> str:
    return "participant" if units.clusters is None else "cluster"


def _design_notices(
    analysed: Analysed[Analysis], settings: Bootstrap, units: Units, held: bool
) -> list[tuple[str, bool]]:
    """Each message, and whether it needs attention."""
    trial, notices = analysed.trial, []
    if (size := len(units.strata) if units.clusters is None else len(units.clusters)) < _FEW_UNITS:
        notices.append((f"The bootstrap draws from {counted(size, _noun(units))}, so its limits may be narrow.", True))
    if trial.pooling and settings.interval == "bca":
        notices.append(("BCa is not offered for imputed data, so the limits are percentile limits.", True))
    if trial.pooling == "rubin" and not settings.reimpute and trial.replicates < _FEW_IMPUTATIONS:
        message = f"Bootstrap limits from {trial.replicates} imputed data sets tend to be narrow."
        notices.append((f"{message} Use {_FEW_IMPUTATIONS} or more.", True))
    if held:
        notices.append(("The bootstrap holds the threshold of reliable change at its value for all arms.", False))
    return notices


def _sample_notices(
    analysed: Analysed[Analysis], settings: Bootstrap, limited: list[_Limited]
) -> list[tuple[str, bool]]:
    assert analysed.resamples is not None
    samples, failed, notices = settings.samples, int(analysed.resamples.failed.sum()), []
    if failed:
        message = f"{failed:,} of {samples:,} bootstrap samples failed and were left out: {analysed.resamples.failure}."
        notices.append((message, failed > _NOTABLY_LOST * samples))
    if (lost := max((each.evidence["bootstrap_failed"] for each in limited), default=0)) > failed:
        message = f"Some results have no estimate in up to {lost:,.0f} of {samples:,} bootstrap samples."
        notices.append((f"{message} Limits come from the rest, if that is most.", lost > _NOTABLY_LOST * samples))
    wanted = settings.interval == "bca" and not analysed.trial.pooling
    if undefined := sum(wanted and each.row.interval == PERCENTILE for each in limited):
        message = f"BCa is undefined for {undefined} of {counted(len(limited), 'estimate')}."
        notices.append((f"{message} Percentile limits stand in, and are labelled.", True))
    if extreme := sum(each.extreme for each in limited):
        message = f"For {counted(extreme, 'estimate')}, a limit rests on the most extreme bootstrap sample."
        notices.append((f"{message} Draw more samples.", True))
    if {row.tested for row in analysed.rows} & {each.row.quantity for each in limited}:
        notices.append(("Hypotheses are judged by the model's standard errors, and not by the bootstrap.", False))
    if not limited:
        notices.append(("The bootstrap replaced no limits: the analysis has no estimate of its quantities.", True))
    return notices
