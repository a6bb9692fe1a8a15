"""From quantities by replicate to rows of the estimates table."""

from dataclasses import replace

import numpy as np

from sap_pipeline.modelling.fit import Draws, Series, Task
from sap_pipeline.modelling.risks.score_limits import with_score_methods
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.estimates import NOT_ESTIMABLE, Estimate, Given, number
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import LEVEL, critical_value, f_tail, two_sided_p, wald_statistic
from sap_pipeline.stats.inference.pooling import jackknife_variance, pooled_wald, rubin
from sap_pipeline.stats.linear import Joint


def pool(task: Task[Analysis], draws: Draws, pooling: str | None, given: Given | None = None) -> list[Estimate]:
    """`pooling` is the trial's: Rubin's rules, the jackknife, or None for one data set."""
    rows = [_pooled_series(task.row(key, given=given), series, pooling) for key, series in draws.series.items()]
    rows = with_score_methods(task, rows, rows)
    return rows + [_pooled_test(task.row(key, given=given), test, pooling) for key, test in draws.joint.items()]


def with_limits(row: Estimate, estimate: float, se: float, df: float, log: bool, level: float = LEVEL) -> Estimate:
    """`estimate` is on the log scale if `log`."""
    reach = float(critical_value(level, df)) * se
    with np.errstate(over="ignore"):
        lower, middle, upper = (np.exp if log else np.asarray)([estimate - reach, estimate, estimate + reach])
    return replace(
        row,
        estimate=number(middle),
        se=number(se),
        df=number(df),
        lower=number(lower),
        upper=number(upper),
        level=level,
    )


def _pooled_series(row: Estimate, series: Series, pooling: str | None) -> Estimate:
    values = series.estimate
    used = slice(None) if pooling == "rubin" else slice(1)
    row = replace(row, n=None if series.n is None else number(series.n[used].mean()))
    needed = values if series.variance is not None else values[used]
    if np.isnan(needed).any():
        partly = not np.isnan(needed).all()
        return replace(row, note=NOT_ESTIMABLE + (f" in {np.isnan(needed).sum()} of {len(needed)} data sets" * partly))
    estimate = float(values[used].mean())
    if series.variance is None:
        return replace(row, estimate=number(np.exp(estimate) if series.log else estimate))

    variance, df = float(series.variance[0]), np.inf if series.df is None else float(series.df[used].mean())
    if pooling == "jackknife":
        variance, df = jackknife_variance(values[1:]), np.inf
    elif pooling == "rubin":
        pooled = rubin(values, series.variance, df)
        variance, df = pooled.variance, pooled.df
        row = replace(row, fmi=number(pooled.missing_information), mcse=number(pooled.monte_carlo_error))
    se = float(np.sqrt(max(variance, 0.0)))
    if not se > 0 or not df > 0:
        return replace(row, estimate=number(np.exp(estimate) if series.log else estimate), se=number(se))
    row = with_limits(row, estimate, se, df, series.log)
    if row.lower is not None and row.upper is not None:
        row = replace(row, lower=max(row.lower, series.bounds[0]), upper=min(row.upper, series.bounds[1]))
    return replace(row, p=number(two_sided_p(estimate, se, df))) if series.tested else row


def _pooled_test(row: Estimate, test: Joint, pooling: str | None) -> Estimate:
    """An F statistic; with infinite df it is the chi-square over its degrees of freedom."""
    if np.isnan(test.estimate).any() or not (test.df > 0).all():
        return replace(row, note=NOT_ESTIMABLE)
    size, df = test.estimate.shape[1], float(test.df.mean())
    covariance: Floats = test.covariance / test.scale[:, None, None]
    if pooling == "jackknife":
        left_out = test.estimate[1:]
        covariance, df = (len(left_out) - 1) * np.atleast_2d(np.cov(left_out.T, ddof=0))[None], np.inf
    if pooling == "rubin":
        statistic, df = pooled_wald(test.estimate, covariance, df)
    else:
        statistic = float(wald_statistic(test.estimate[:1], covariance[:1])[0]) / size
    p = f_tail(statistic, size, df)
    return replace(row, estimate=number(statistic), df=number(df), df_numerator=float(size), p=number(p))
