import numpy as np
import pytest
from matplotlib.cbook import boxplot_stats
from scipy import stats

from sap_pipeline import PlanError
from sap_pipeline.presentation import drawing
from sap_pipeline.report.appendices.exploration_figure import outcome_figure
from sap_pipeline.report.sections.participants import participants_section
from sap_pipeline.results.estimates import pick
from sap_pipeline.results.figure_data import Courses
from tests.support import VISITS, row, run_plan, simulated_trial

PLOTS = ["courses", "boxes", "histograms", "means", "sd", "correlations", "dropout", "patterns", "missing"]


def baseline_table(folder, baseline, outcomes=None, **columns):
    """Eight people, the arms alternating, with a value of each column."""
    table = simulated_trial(8).assign(**{name: np.repeat(values, 4) for name, values in columns.items()})
    results = run_plan(folder, table, report={"baseline": baseline}, outcomes=outcomes or {})
    return [" | ".join(line).strip() for line in participants_section(results).blocks[-1].rows]


def test_a_category_with_missing_values_states_its_denominator_and_the_number_missing(tmp_path):
    job = ["Paid", "None", "", "Paid", "", "Paid", "None", ""]
    assert baseline_table(tmp_path, {"job": {"levels": ["Paid", "Unpaid", "None"]}}, job=job) == [
        "Job, n/N (%) |  |  |",
        "Paid | 1/2 (50%) | 2/3 (67%) | 3/5 (60%)",
        "Unpaid | 0/2 (0%) | 0/3 (0%) | 0/5 (0%)",
        "None | 1/2 (50%) | 1/3 (33%) | 2/5 (40%)",
        "Missing | 2 | 1 | 3",
    ]


def test_each_kind_of_characteristic_gets_its_summary(tmp_path):
    columns = {
        "even": range(1, 9),
        "skewed": [1, 1, 2, 2, 3, 3, 4, 90],
        "smokes": [0] * 8,
        "grade": ["low", "high"] * 4,
    }
    outcomes = {"grade": {"type": "ordinal", "levels": ["low", "middle", "high"], "visits": "pre"}}
    assert baseline_table(tmp_path, list(columns), outcomes, **columns) == [
        "Even, mean (SD) | 4.00 (2.58) | 5.00 (2.58) | 4.50 (2.45)",
        "Skewed, median (quartiles) | 2.50 (1.75 to 3.25) | 2.50 (1.75 to 24.75) | 2.50 (1.75 to 3.25)",
        "Smokes, n/N (%) | 0/4 (0%) | 0/4 (0%) | 0/8 (0%)",
        "grade, n/N (%) |  |  |",
        "low | 4/4 (100%) | 0/4 (0%) | 4/8 (50%)",
        "middle | 0/4 (0%) | 0/4 (0%) | 0/8 (0%)",
        "high | 0/4 (0%) | 4/4 (100%) | 4/8 (50%)",
    ]


@pytest.mark.parametrize(
    ("spec", "values", "message"),
    [
        ({"levels": ["a"]}, ["a", "b"], "also hold b"),
        ({"summary": "mean"}, ["a", "b"], "have no mean"),
        ({}, ["2024-01-15", "2024-02-20"], "holds dates"),
    ],
)
def test_a_row_that_would_mislead_is_refused(spec, values, message, tmp_path):
    with pytest.raises(PlanError, match=message):
        baseline_table(tmp_path, {"x": spec}, x=values * 4)


@pytest.mark.parametrize("correlations", ["pairwise", "listwise"])
def test_the_explorations_agree_with_pandas(correlations, tmp_path):
    table = simulated_trial(80, missing=0.25)
    table.loc[0, "y"] = 90
    results = run_plan(
        tmp_path, table, report={"explore": {"outcomes": "y", "plots": PLOTS, "correlations": correlations}}
    )
    wide = table.pivot(index=["arm", "id"], columns="visit", values="y")[list(VISITS)]
    expected = (wide.dropna() if correlations == "listwise" else wide).corr()
    found = pick(results.estimates, quantity="correlation")
    assert len(found) == 6
    assert [own.estimate for own in found] == pytest.approx(
        [expected[own.visit][own.given["other_visit"]] for own in found]
    )

    only_last = (wide.isna() == [False, False, False, True]).all(axis=1).sum()
    assert row(results, "count", given={"pattern": "xxx-"}).estimate == only_last
    control = wide.loc["control"]
    dropouts = row(results, "mean", "control", "mid", given={"status": "dropout"})
    assert dropouts.estimate == pytest.approx(control.mid[control.late.isna()].mean())
    mean = row(results, "mean", "control", "mid")
    assert (mean.lower, mean.upper) == pytest.approx(
        tuple(stats.ttest_1samp(control.mid.dropna(), 0).confidence_interval())
    )

    (courses,) = results.findings.figure_data_of(Courses)
    (box,), own = boxplot_stats(control.pre), courses.boxes["control"]
    assert list(own.whiskers[:, 0]) == [box["whislo"], box["whishi"]]
    assert set(own.beyond[:, 0][~np.isnan(own.beyond[:, 0])]) == set(box["fliers"]) >= {90}
    assert list(courses.counts["control"].sum(axis=1)) == list(control.count())


@pytest.mark.parametrize(
    ("outcome", "values", "panels"),
    [
        ({}, np.nan, {"Box plots", "Correlations", "People by pattern"}),
        ({"visits": "post"}, 3, {"Box plots", "People by pattern"}),
        ({"type": "binary"}, 1, {"Correlations", "People by pattern"}),
        ({"type": "nominal"}, "a", {"People by pattern"}),
    ],
)
def test_empty_and_constant_outcomes_get_the_panels_that_apply(outcome, values, panels, tmp_path):
    report = {"explore": {"outcomes": "y", "plots": PLOTS}}
    results = run_plan(tmp_path, simulated_trial(10).assign(y=values), outcomes={"y": outcome}, report=report)
    svg = drawing.draw(*outcome_figure(results, "y"), "explored").svg
    assert {title for title in ("Box plots", "Correlations", "People by pattern") if f">{title}" in svg} == panels
