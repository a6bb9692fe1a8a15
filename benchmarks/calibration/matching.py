"""`python -m benchmarks.calibration.matching` finds what shrinks the effect under predictive mean matching.

It analyses the same simulated trials in several ways and prints paired differences. The last row needs R with mice.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.calibration.scenarios import REPEATED, SCALES, SCENARIOS, Scenario
from benchmarks.calibration.trials import limits_of, simulated
from benchmarks.harness import r_output
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stats.arrays import Floats, chunks

TRIALS = range(400)
PARTS = [TRIALS[part] for part in chunks(len(TRIALS), 25)]
MICE = """
set.seed(trials$number[1])
trials$arm <- relevel(trials$arm, "control")
for (trial in split(trials[-1], trials$number)) {{
  imputed <- mice::mice(trial, m = {m}, maxit = {iterations}, printFlag = FALSE)
  cat(mean(sapply(with(imputed, lm(post ~ pre + arm))$analyses, function(fit) coef(fit)[["armactive"]])), "\\n")
}}
"""


def effects(name: str, analysed_as: Scenario | None = None) -> Floats:
    """(trials,): the active arm's estimate."""
    return np.concatenate(list(Workers().map(partial(limits_of, name, analysed_as=analysed_as), PARTS)))[:, 1, 1]


def effects_by_mice(name: str, numbers: range) -> Floats:
    tables = []
    for number, trial in zip(numbers, simulated(name, numbers), strict=True):
        visits = dict(zip(trial.visits, trial.outcomes["y"].values[0].T, strict=True))
        tables.append(pd.DataFrame({"number": number, "arm": np.array(trial.arms)[trial.arm], **visits}))
    printed = r_output(MICE.format_map(SCENARIOS[name].imputation or {}), {"trials": pd.concat(tables)})
    return np.array(printed.split(), float)


def show(label: str, differences: Floats) -> None:
    error = differences.std(ddof=1) / np.sqrt(len(differences))
    print(f"| {label} | {differences.mean():.3f} ({error:.3f}) |", flush=True)


def main() -> None:
    many = SCENARIOS["many_columns"]
    matching = many.imputation or {}
    normal = matching | {"variable_methods": dict.fromkeys(("y", *SCALES), "normal")}
    imputations = {
        "Matching on the outcome alone": matching | {"outcomes": ["y"]},
        "Matching among 81 columns": matching,
        "`normal` draws among 81 columns": normal,
    }
    print(f"| On the same {len(TRIALS)} simulated trials | Mean difference in the estimate (SE) |\n| --- | --- |")
    mixed = effects("many_columns", replace(many, analysis=REPEATED, imputation=None))
    for label, imputation in imputations.items():
        imputed = effects("many_columns", replace(many, imputation=imputation))
        show(f"{label}, less the mixed model; {many.participants} people", imputed - mixed)
    by_mice = np.concatenate(list(Workers().map(partial(effects_by_mice, "chained"), PARTS)))
    show(f"`sap` less mice, both matching; {SCENARIOS['chained'].participants} people", effects("chained") - by_mice)


if __name__ == "__main__":
    main()
