"""The table of all outcomes, the figures, and the two parts of the report."""

import re
from collections import Counter

import numpy as np
import pytest

from sap_pipeline.presentation.blocks import INDENT, Figure, Paragraph, Section, Table
from sap_pipeline.presentation.links import Piece, numbered, see
from tests.report.support import blocks_of, table_of, text_of, words_in
from tests.support import row, run_plan, simulated_trial

TABLE = simulated_trial(people=90)
MODEL = {"method": "linear_mixed", "outcome": "y", "fixed": "baseline + arm * visit", "random": {"participant": 1}}
LABELS = {"labels": {"pre": "Start", "mid": "1 month", "post": "2 months", "late": "5 months"}}


def observed(table, visit, arm):
    values = table.y[(table.visit == visit) & (table.arm == arm)].dropna()
    return [str(len(values)), f"{values.mean():.1f} ({values.std():.1f})"]


def test_the_outcomes_table_describes_the_analysiss_own_people(tmp_path):
    analyses = {"a": MODEL | {"population": "young"}}
    results = run_plan(tmp_path, TABLE, populations={"young": {"where": "age < 50"}}, analyses=analyses)
    table, young = table_of(results, "All outcomes"), TABLE.query("age < 50")
    assert table.spans[1:3] == [("control", 2), ("active", 2)] and "Population: young." in table.notes
    for line, visit in zip(table.rows[1:], ("pre", "mid", "post", "late"), strict=True):
        assert line[1:5] == [*observed(young, visit, "control"), *observed(young, visit, "active")]
    difference = row(results, "difference", "active", "late")
    assert table.rows[-1][5].startswith(f"{difference.estimate:.1f}".replace("-", "−"))


def test_each_of_several_arms_has_a_row_for_its_comparison(tmp_path):
    table = simulated_trial(90, arms=("control", "low", "high"))
    results = run_plan(tmp_path, table, analyses={"a": MODEL | {"at": "late"}})
    labels = [line[0] for line in table_of(results, "All outcomes").rows[1:]]
    assert labels[:2] == ["Baseline", "late"]
    assert set(labels[2:]) == {f"{INDENT}low vs control", f"{INDENT}high vs control"}


def test_a_comparison_with_a_margin_gets_its_hypothesiss_interval_and_p(tmp_path):
    hypothesis = {"type": "non_inferiority", "margin": 0.25, "alpha": 0.05, "visit": "mid"}
    results = run_plan(tmp_path, TABLE, analyses={"a": MODEL | {"hypothesis": hypothesis}})
    table, judged = table_of(results, "All outcomes"), row(results, "non_inferiority", "active", "mid")
    *_, interval, p = next(line for line in table.rows if line[0] == "mid")
    assert "non-inferiority margin 0.25" in table.rows[0][0] and "90% CI and p is one-sided" in table.notes[-1]
    assert interval.endswith(f"to {judged.upper:.2f})*") and float(p[:-1]) == pytest.approx(judged.p, rel=0.05)


@pytest.mark.parametrize(("fixed", "comparisons"), [("baseline + arm + visit", 1), ("baseline + arm * visit", 3)])
def test_an_effect_common_to_all_visits_is_given_once_and_called_so(fixed, comparisons, tmp_path):
    results = run_plan(tmp_path, TABLE, analyses={"a": MODEL | {"fixed": fixed, "hypothesis": {"type": "superiority"}}})
    for caption in ("All outcomes", "comparisons between arms"):
        compared = [line[0] for line in table_of(results, caption).rows if " to " in "".join(line[1:])]
        assert len(compared) == comparisons and (compared == ["All visits"]) == (comparisons == 1)
    answer = next(each.text for each in blocks_of(results, Paragraph) if each.style == "answer")
    assert ("for y over all visits." if comparisons == 1 else "for y at late.") in answer
    assert ("difference at the last visit" in text_of(results)) == (comparisons > 1)


def test_a_logistic_models_percentages_do_not_stand_as_the_arms_risks(tmp_path):
    table = TABLE.assign(y=np.where(TABLE.y.isna(), np.nan, TABLE.y + TABLE.age / 2 > 56))
    model = {"method": "generalised_mixed", "family": "binomial", "outcome": "y", "fixed": "age + arm * visit"}
    results = run_plan(tmp_path, table, outcomes={"y": {"type": "binary"}}, analyses={"a": model})
    late = table.query("visit == 'late' and arm == 'control'").y.dropna()
    assert table_of(results, "All outcomes").rows[-1][1:3] == [str(len(late)), f"{late.sum():.0f} ({late.mean():.0%})"]
    assert "not the arms' risks" in " ".join(table_of(results, "for an average participant").notes)


def test_courses_start_at_baseline_and_give_labels_and_numbers_observed(tmp_path):
    results = run_plan(tmp_path, TABLE, design=LABELS, analyses={"a": MODEL})
    figures = [each for each in blocks_of(results, Figure) if "numbers observed" in each.caption]
    assert len(figures) == 2
    for figure in figures:
        numbers = [observed(TABLE, visit, arm)[0] for visit in ("pre", "late") for arm in ("control", "active")]
        assert {"Baseline", "1 month", "5 months", *numbers} <= set(words_in(figure))


def test_a_term_is_not_tested_at_a_baseline_of_zero(tmp_path):
    results = run_plan(tmp_path, TABLE, analyses={"a": MODEL | {"fixed": "baseline * visit + arm * visit"}})
    printed = {line[0] for line in table_of(results, "joint tests of terms").rows[1:]}
    assert printed == {"baseline", "arm", "baseline × visit", "arm × visit"}
    assert row(results, "joint_test", given={"term": "visit"}).p is not None


def test_neither_part_tabulates_a_result_twice_and_each_analysis_is_located(tmp_path):
    welch = {"method": "summary_measure", "outcome": "y", "at": "late"}
    results = run_plan(
        tmp_path,
        TABLE,
        outcomes={"y": {"better": "lower"}, "z": {"derive": "age", "visits": ["late"]}},
        imputations={"mi": {"method": "chained", "m": 3, "iterations": 2}},
        analyses={
            "a": MODEL | {"imputation": "mi"},
            "b": welch | {"role": "sensitivity"},
            "c": welch | {"outcome": "z"},
        },
        report={"harms": "c"},
    )
    for supplement in (False, True):
        cells = [cell for table in blocks_of(results, Table, supplement) for line in table.rows for cell in line]
        times = Counter(cell for cell in cells if re.fullmatch(r"\S+ \(\S+ to \S+\)", cell))
        assert set(times.values()) == {1}
    assert [[cell.replace("\u00a0", " ") for cell in line[1:]] for line in table_of(results, "analyses").rows] == [
        ["Primary", "As planned", "Summary, Table 2"],
        ["Sensitivity analysis of 'A'", "As planned", "Summary"],
        ["–", "As planned", f"Table {table_of(results, 'Harms').number}"],
    ]


def test_the_baseline_table_can_give_mean_and_sd_with_median_and_range(tmp_path):
    results = run_plan(tmp_path, TABLE, report={"baseline": ["age", "sex"], "baseline_summary": "mean_and_median"})
    age, rows = TABLE.groupby("id").age.first(), table_of(results, "Baseline characteristics").rows
    assert [(line[0].strip(), line[-1]) for line in rows[:4]] == [
        ("Age", ""),
        ("Mean (SD)", f"{age.mean():.1f} ({age.std():.1f})"),
        ("Median (range)", f"{age.median():.1f} ({age.min():.1f} to {age.max():.1f})"),
        ("Sex, n/N (%)", ""),
    ]


def test_disposition_has_discontinuation_with_reasons_and_every_tested_visit(tmp_path):
    table = TABLE.assign(sessions=TABLE.id.map({"P000": 0, "P001": 3, "P002": 4}).fillna(12))
    table["why"] = table.id.map({"P000": "Moved", "P001": "Improved"})
    consort = {"started": "sessions > 0", "discontinued": "sessions < 12", "discontinued_reason": "why"}
    claims = [{"type": "superiority", "visit": visit} for visit in ("mid", "late")]
    results = run_plan(tmp_path, table, report={"consort": consort}, analyses={"a": MODEL | {"hypothesis": claims}})
    lines = {line[0].strip(): list(line[1:]) for line in table_of(results, "Disposition of participants").rows}
    assert lines["Discontinued treatment"] == ["1", "1", "2"] and lines["Improved"] == ["0", "1", "1"]
    assert "Moved" not in lines and "Assessed at post" not in lines
    for visit in ("mid", "late"):
        assert lines[f"Assessed at {visit}"][:2] == [observed(TABLE, visit, arm)[0] for arm in ("control", "active")]


def test_references_are_numbered_by_part_and_an_empty_table_gets_none():
    tables = [Table(key, ["a", "b"], rows, key=key) for key, rows in (("none", []), ("one", [["1", "2"]]))]
    main = Section("Main", [Paragraph(see("Scores fell.", "none", "one", "more")), *tables])
    more = Section("More", [Table("More", ["a", "b"], [["1", "2"]], key="more")], supplement=True)
    text = numbered([main, more])[0].blocks[0].text
    assert text == "Scores fell (Table\u00a01, Table\u00a0S1)." and Piece("Table\u00a0S1", "table-S1") in text.pieces


def test_no_interval_is_tabulated_twice_with_a_margin_a_tipping_point_or_risks(tmp_path):
    claim = {"type": "non_inferiority", "margin": 3, "alpha": 0.025}
    welch = {"method": "summary_measure", "outcome": "y", "at": "late", "role": "sensitivity"}
    tipping = {"imputation": "mi", "tipping_point": {"arm": "active", "deltas": [0, 9]}}
    results = run_plan(
        tmp_path,
        TABLE,
        outcomes={"y": {"better": "lower"}, "z": {"type": "binary", "derive": "y > 27"}, "w": {"derive": "3 * y"}},
        imputations={"mi": {"method": "chained", "m": 3, "iterations": 2}},
        analyses={
            "a": MODEL | {"hypothesis": claim | {"alpha": 0.05}, "role": "primary"},
            "b": welch | {"hypothesis": claim},
            "c": {"method": "proportions", "outcome": "z", "at": "late", "imputation": "mi"},
            "d": MODEL | tipping | {"outcome": "w"},
        },
    )
    cells = [cell for table in blocks_of(results, Table, True) for line in table.rows for cell in line]
    assert set(Counter(cell for cell in cells if re.fullmatch(r"\S+ \(\S+ to \S+\)", cell)).values()) == {1}


@pytest.mark.parametrize(("role", "printed"), [("sensitivity", False), ("secondary", True)])
def test_analyses_side_by_side_leave_their_estimates_to_the_summary_if_it_has_them(role, printed, tmp_path):
    analyses = {"a": MODEL, "b": {"method": "summary_measure", "outcome": "y", "at": "late", "role": role}}
    results = run_plan(tmp_path, TABLE, analyses=analyses, report={"comparisons": {"both": {"analyses": ["a", "b"]}}})
    header = table_of(results, "Both").header
    assert ("Estimate (95% CI)" in header) == printed and "95% CI width" in header


def test_an_arm_that_is_followed_alone_has_its_change_in_the_outcomes_table(tmp_path):
    alone = MODEL | {"fixed": "visit", "arms": "active", "standardise_by": "baseline_sd"}
    results = run_plan(tmp_path, TABLE, analyses={"a": MODEL | {"at": "mid"}, "alone": alone})
    visit, (label, *_, change, size, _) = table_of(results, "All outcomes").rows[-2:]
    assert (visit[0], label) == ("late", f"{INDENT}Change within active")
    for cell, quantity in ((change, "change"), (size, "d_within")):
        expected = row(results, quantity, "active", "late", analysis="alone").estimate
        assert float(cell.split()[0].replace("−", "-")) == pytest.approx(expected, abs=0.05)


def test_counts_have_their_percentage_reduction_in_the_outcomes_table(tmp_path):
    model = {"method": "generalised_mixed", "family": "poisson", "outcome": "y", "fixed": "baseline + arm * visit"}
    table = TABLE.assign(y=TABLE.y.round().clip(0))
    results = run_plan(tmp_path, table, outcomes={"y": {"type": "count"}}, analyses={"a": model})
    label, *_, reduction, _ = table_of(results, "All outcomes").rows[-1]
    assert label == f"{INDENT}% reduction"
    assert reduction.startswith(f"{100 * (1 - row(results, 'ratio', 'active', 'late').estimate):.1f} (")


def test_comparisons_and_outcomes_that_fare_alike_share_a_sentence(tmp_path):
    table = simulated_trial(90, arms=("control", "low", "high"))
    table = table.assign(**dict.fromkeys("uvw", table.groupby(["arm", "visit"]).cumcount()))
    welch = {"method": "summary_measure", "outcome": list("uvw"), "at": "late"}
    results = run_plan(tmp_path, table, outcomes={name: {} for name in "yuvw"}, analyses={"a": MODEL, "b": welch})
    assert re.search(r"vs control; \w+ vs control, by .* no difference shown for any of the 3 outc", text_of(results))


@pytest.mark.parametrize(("keys", "most"), [({}, "25 columns, or fewer in"), ({"max_predictors": 7}, "7 columns.")])
def test_imputation_is_described_with_its_rules_for_predictors_and_with_labels(keys, most, tmp_path):
    results = run_plan(
        tmp_path,
        TABLE,
        design=LABELS,
        outcomes={"y": {"label": "Worry"}},
        imputations={"mi": {"method": "chained", "m": 2, "iterations": 2} | keys},
        analyses={"a": MODEL | {"imputation": "mi"}},
    )
    assert "observed in at least 50% of the people who lack the variable" in text_of(results)
    assert f"the most correlated were kept, up to {most}" in text_of(results)
    predictors = {line[0]: line[2] for line in table_of(results, "the predictors used").rows}
    assert "Worry (Start to 2 months)" in predictors["Worry, 5 months"]
    assert "Worry (Start, 2 months, 5 months)" in predictors["Worry, 1 month"]
