"""`python -m benchmarks.calibration.generated [--plans N] [--first SEED]` lists faults, and exits with 1 if any."""

import argparse
import sys
from functools import partial

import yaml

from benchmarks.calibration.generated.plans import generate
from benchmarks.calibration.generated.survey import Survey, survey_of
from sap_pipeline.runtime.terminal import TerminalProgress
from sap_pipeline.runtime.workers import Workers


def summary(survey: Survey) -> list[str]:
    return [
        f"{survey.plans:,} plans, of which {survey.refused} failed on their data and said why.",
        *(f"  {rule}: applied to {plans:,}" for rule, plans in survey.applied.most_common()),
        "Trials with no effect whose 95% limits show one:",
        *(f"  {feature}: {share}" for feature, share in sorted(survey.rejected.items()) if share.of),
        f"Blind comparisons that favour a large true benefit: {survey.blind.favourable}.",
        f"Blind runs in which the treatment received is significant: {survey.blind.telling}.",
        f"Faults: {len(survey.faults)}",
        *survey.faults,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration.generated")
    parser.add_argument("--plans", type=int, default=2000, help="how many to draw (2000)")
    parser.add_argument("--first", type=int, default=0, help="the first one's seed (0)")
    parser.add_argument("--trials", type=int, default=10, help="trials with no effect for each plan (10)")
    parser.add_argument("--jobs", type=int, help="cores to use (all)")
    parser.add_argument("--show", type=int, metavar="SEED", help="print this plan, and run nothing")
    options = parser.parse_args()
    if options.show is not None:
        print(yaml.safe_dump(generate(options.show).written, sort_keys=False, default_flow_style=None))
        return
    seeds = range(options.first, options.first + options.plans)
    with TerminalProgress() as progress:
        progress.stage("Generated plans")
        each = partial(survey_of, null_trials=options.trials, blind=True)
        survey = sum(Workers(options.jobs, progress=progress).map(each, seeds), Survey())
    print(*summary(survey), sep="\n")
    sys.exit(bool(survey.faults))


if __name__ == "__main__":
    main()
