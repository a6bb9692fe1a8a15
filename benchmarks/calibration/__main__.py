"""`python -m benchmarks.calibration [SCENARIO ...] [--trials N] [--jobs N]` prints a Markdown table."""

import argparse
from functools import partial

import numpy as np

from benchmarks.calibration.scenarios import SCENARIOS, Scenario
from benchmarks.calibration.trials import limits_of
from sap_pipeline.runtime.terminal import TerminalProgress
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stats.arrays import Bools, Floats, chunks
from sap_pipeline.stats.inference.monte_carlo import share_with_limits

ACCEPTED = (0.935, 0.965)  # coverage, and 1 less the type I error
CHUNK = 25
NOTE = """
Each trial has three equal arms. Type I error is the share of trials whose 95% limits show an effect of the sham.
Coverage and bias are of the active arm; a ratio's bias is on the log scale. Shares have 95% Monte Carlo limits.
† marks coverage outside 93.5% to 96.5%, or type I error outside 3.5% to 6.5%."""


def row_of(scenario: Scenario, found: Floats) -> str:
    ratio = "ratio" in scenario.quantity
    usable = found[~np.isnan(found).any(axis=(1, 2))]
    cells = ["-"] * 3
    if len(usable) > 1:
        true = np.array([float(ratio), scenario.true_value])
        sham, active = ((usable[:, :, 0] <= true) & (true <= usable[:, :, 2])).T
        errors = np.log(usable[:, 1, 1] / true[1]) if ratio else usable[:, 1, 1] - true[1]
        bias = f"{errors.mean():.3f} ({errors.std(ddof=1) / np.sqrt(len(errors)):.3f})"
        cells = [_share(~sham) + _flag(sham), _share(active) + _flag(active), bias]
    sizes = [str(scenario.participants), f"{len(found):,}", str(len(found) - len(usable))]
    return f"| {' | '.join([scenario.label, *sizes, *cells])} |"


def _share(flags: Bools) -> str:
    share, _, lower, upper = (100 * value for value in share_with_limits(flags.sum(), len(flags)))
    return f"{share:.1f} ({lower:.1f} to {upper:.1f})"


def _flag(covered: Bools) -> str:
    return "" if ACCEPTED[0] <= covered.mean() <= ACCEPTED[1] else " †"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration")
    parser.add_argument("names", nargs="*", metavar="SCENARIO", help=f"{', '.join(SCENARIOS)}; by default all")
    parser.add_argument("--trials", type=int, default=2000, help="simulated trials for each (2000)")
    parser.add_argument("--jobs", type=int, help="cores to use (all)")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in SCENARIOS]:
        parser.error(f"there is no scenario '{unknown[0]}'; choose from {', '.join(SCENARIOS)}")
    if options.trials < 2 or (options.jobs is not None and options.jobs < 1):
        parser.error("give at least 2 trials and 1 job")
    parts = [range(part.start, part.stop) for part in chunks(options.trials, CHUNK)]
    print("| Method | Participants | Trials | Failed | Type I error, % | Coverage, % | Bias (SE) |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    with TerminalProgress() as progress:
        workers = Workers(options.jobs, progress=progress)
        for name in options.names or SCENARIOS:
            progress.stage(name)
            found = np.concatenate(list(workers.map(partial(limits_of, name), parts)))
            print(row_of(SCENARIOS[name], found), flush=True)
    print(NOTE)


if __name__ == "__main__":
    main()
