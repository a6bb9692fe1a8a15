"""From a simulation's tallies to rows of the estimates table."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sap_pipeline.commands.power.judging import SUMS
from sap_pipeline.plan.quantities import quantity_of
from sap_pipeline.results.estimates import Estimate, number
from sap_pipeline.results.power import Criterion
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import LEVEL
from sap_pipeline.stats.inference.monte_carlo import Z, crossing, share_with_limits
from sap_pipeline.stats.sample_size import whole


def scenario_rows(blank: Estimate, criterion: Criterion, tally: Floats, trials: int, true: float) -> Iterator[Estimate]:
    """`true` is NaN where it is not known. A trial that could not be fitted counts as not showing the hypothesis."""
    sums, hypothesis = dict(zip(SUMS, map(float, tally), strict=True)), criterion.hypothesis
    blank = replace(blank, given=blank.given | criterion.given, tested=hypothesis.quantity)
    power = _share(replace(blank, quantity=criterion.quantity), sums["shown"], trials)
    yield replace(power, margin=hypothesis.margin, alpha=hypothesis.alpha)
    if criterion.quantity != "power":
        return
    fitted = sums["fitted"]
    values = {"failed_fits": trials - fitted, "fallback_fits": sums["fell_back"]}
    if not math.isnan(true):
        values["true_value"] = math.exp(true) if quantity_of(str(hypothesis.quantity)).is_ratio else true
    yield from (replace(blank, quantity=quantity, estimate=number(value)) for quantity, value in values.items())
    if fitted < 2:
        return
    bias = sums["error"] / fitted
    empirical_se = math.sqrt(max(sums["squared_error"] - fitted * bias**2, 0) / (fitted - 1))
    yield replace(
        blank, quantity="empirical_se", estimate=empirical_se, mcse=empirical_se / math.sqrt(2 * (fitted - 1))
    )
    yield replace(blank, quantity="model_se", estimate=math.sqrt(sums["variance"] / fitted))
    if not math.isnan(true):
        mcse = empirical_se / math.sqrt(fitted)
        yield _with_limits(replace(blank, quantity="bias"), bias, mcse, bias - Z * mcse, bias + Z * mcse)
        yield _share(replace(blank, quantity="coverage"), sums["covered"], fitted)


def size_rows(powers: Sequence[Estimate], target: float) -> Iterator[Estimate]:
    """For each curve of power against `participants`: the grid's smallest size that reaches the target."""
    curves = defaultdict[tuple[object, ...], list[tuple[float, Estimate]]](list)
    for row in powers:
        rest = {key: value for key, value in row.given.items() if key != "participants"}
        curves[replace(row, given=rest).key].append((float(row.given["participants"]), replace(row, given=rest)))
    for curve in curves.values():
        curve.sort(key=lambda point: point[0])
        sizes, values, row = [size for size, _ in curve], [row.estimate or 0 for _, row in curve], curve[0][1]
        blank = Estimate(row.analysis, row.outcome, f"participants_for_{row.quantity}", row.arm, given=row.given)
        first = next((index for index, value in enumerate(values) if value >= target), None)
        if first is None:
            yield replace(blank, note="not reached")
            continue
        yield replace(blank, estimate=sizes[first])
        if first and (between := crossing(sizes[first - 1 : first + 1], values[first - 1 : first + 1], target)):
            yield replace(blank, quantity=f"interpolated_{blank.quantity}", estimate=whole(between))


def _share(row: Estimate, count: float, trials: float) -> Estimate:
    return _with_limits(row, *share_with_limits(count, trials))


def _with_limits(row: Estimate, estimate: float, mcse: float, lower: float, upper: float) -> Estimate:
    return replace(
        row, estimate=estimate, se=mcse, mcse=mcse, lower=lower, upper=upper, level=LEVEL, interval="Monte Carlo"
    )
