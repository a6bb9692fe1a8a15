"""Whether a Cox model's hazards are proportional."""

from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.methods.survival.cox.fit import model_of
from sap_pipeline.methods.survival.cox.keys import Cox
from sap_pipeline.methods.survival.regression import hazard_frame
from sap_pipeline.modelling.fit import Analysed, GivenItems, Key, Task
from sap_pipeline.plan.language.formulas import term_name
from sap_pipeline.results.estimates import NOT_ESTIMABLE, Estimate, pick
from sap_pipeline.results.figure_data import FigureData
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import f_tail
from sap_pipeline.stats.linear import Linear
from sap_pipeline.stats.survival.cox import fit_blocks
from sap_pipeline.stats.survival.proportional_hazards import Course, course_of, trend_scores, trend_test

TEST = "proportional_hazards_test"
_ALPHA = 0.05
MOST_DATA_SETS = 20  # of those imputed; the median of their statistics is steady well before that


@dataclass(frozen=True)
class HazardRatioCourses(FigureData):
    """Each comparison's log hazard ratio over time, in the first data set."""

    analysis: str
    outcome: str
    courses: dict[str, Course]


def diagnose(analysed: Analysed[Cox]) -> Findings:
    task, model = analysed.task, replace(model_of(analysed.task.spec), errors="model")
    data = hazard_frame(task, analysed.trial.take(slice(MOST_DATA_SETS)), model)
    span, loadings, fits = fit_blocks(data.sample, model)
    blocks = list(fits)
    score, variance = map(np.concatenate, zip(*map(trend_scores, blocks), strict=True))
    terms = {term_name(term): loadings[:, columns] for term, columns in data.frame.design.columns.items() if term}
    rows = [_row(task, (("term", name),), *trend_test(score, variance, columns)) for name, columns in terms.items()]
    rows.append(_row(task, (), *trend_test(score, variance, loadings)))

    first = blocks[0]
    (margins,) = data.margins(Linear(first.coefficients, first.covariance, span=span), "hazard_ratio")
    by_arm = {arm: row[0] @ span.basis for (arm, _), row in margins.rows.items()}
    estimated = {row.arm for row in pick(analysed.rows, quantity="hazard_ratio") if row.estimate is not None}
    courses = {
        each.name: course_of(first, each.of(by_arm)) for each in task.contrasts(by_arm) if each.name in estimated
    }
    return Findings(tuple(rows), figure_data=(HazardRatioCourses(task.name, task.outcome, courses),)) + _notice(
        task, rows
    )


def _row(task: Task[Cox], given: GivenItems, statistics: Floats, df: Floats) -> Estimate:
    """With imputed data, the median over the data sets."""
    row = task.row(Key(TEST, given=given))
    if not df.min() > 0:
        return replace(row, note=NOT_ESTIMABLE)
    statistic, size = float(np.median(statistics)), float(df.max())
    return replace(row, estimate=statistic, df_numerator=size, p=f_tail(statistic / size, size, np.inf))


def _notice(task: Task[Cox], rows: list[Estimate]) -> Findings:
    """It needs attention if the arm fails or the model as a whole does; one covariate of many may fail by chance."""
    failed = {row.given.get("term"): row.p for row in rows if row.p is not None and row.p < _ALPHA}
    if not failed:
        return Findings()
    named = {term: p for term, p in failed.items() if term} or {"the model as a whole": failed[None]}
    tests = listed(f"{term} ({'p < 0.001' if p < 0.001 else f'p = {p:.3f}'})" for term, p in named.items())
    of_arm = any("arm" in str(term).split(":") for term in named)
    advice = (
        "The hazard ratio is then an average over follow-up: read it with the curves, or with restricted means."
        if of_arm
        else "Strata would free the model of that assumption for a covariate."
    )
    return task.notice(f"Hazards do not seem proportional for {tests}. {advice}", attention=of_arm or None in failed)
