"""The report's words agree with its numbers, in unhappy cases too."""

import re
from dataclasses import replace

import pytest

from sap_pipeline.plan.language.expressions import parse_expression
from sap_pipeline.presentation.blocks import Table
from sap_pipeline.presentation.estimates.verdicts import verdict
from sap_pipeline.presentation.prose import expression_in_words
from sap_pipeline.presentation.view import views_of
from tests.report.support import blocks_of, text_of
from tests.support import row, run_plan, simulated_trial

TABLE = simulated_trial(people=120, missing=0)  # y falls faster in the active arm
WELCH = {"method": "summary_measure", "outcome": "y", "at": "late"}
MODEL = {"method": "linear_mixed", "outcome": "y", "fixed": "arm * visit", "random": {"participant": 1}}
SUPERIOR = {"hypothesis": {"type": "superiority"}}


@pytest.mark.parametrize(
    ("better", "hypothesis", "expected"),
    [
        ("lower", {"type": "superiority"}, "active was superior to control"),
        ("higher", {"type": "superiority"}, "active was worse than control"),
        (None, {"type": "superiority"}, "active differed from control.*is active minus control"),
        (
            "higher",
            {"type": "non_inferiority", "margin": 1},
            "not shown.*not above the margin of −1.0.*favours control",
        ),
        ("higher", {"type": "non_inferiority", "margin": 20}, "was non-inferior.*whole interval favours control"),
        ("lower", [], "whole interval favours active"),
        ("higher", [], "whole interval favours control"),
        (None, [], "is active minus control"),
    ],
)
def test_the_direction_of_benefit_decides_the_words(better, hypothesis, expected, tmp_path):
    analyses = {"a": WELCH | {"hypothesis": hypothesis}}
    results = run_plan(tmp_path, TABLE, outcomes={"y": {"better": better}}, analyses=analyses)
    assert re.search(expected, text_of(results))


def test_a_closed_gate_is_explained_and_a_harm_is_still_named(tmp_path):
    results = run_plan(
        tmp_path,
        TABLE,
        outcomes={"y": {"better": "lower"}, "z": {"better": "higher", "derive": "y"}},
        analyses={"harm": WELCH | SUPERIOR | {"outcome": "z"}, "benefit": WELCH | SUPERIOR},
        multiplicity={"all": {"method": "fixed_sequence", "analyses": ["harm", "benefit"]}},
    )
    assert "active was worse than control for z" in text_of(results)
    assert re.search("superiority not shown for y.*earlier hypothesis in the fixed", text_of(results))
    lost = replace(row(results, "superiority", "active", "late", analysis="benefit"), p=0.04, p_adjusted=0.08)
    assert "does not survive the adjustment" in verdict(views_of(results)[1], lost)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_an_estimate_has_the_same_decimals_everywhere(unit, tmp_path):
    analyses = {"a": MODEL | {"hypothesis": {"type": "superiority", "alpha": 0.01}}, "b": WELCH}
    report = {"comparisons": {"both": {"analyses": ["a", "b"]}}}
    results = run_plan(tmp_path, TABLE.assign(y=TABLE.y * unit), analyses=analyses, report=report)
    cells = [cell for table in blocks_of(results, Table) for line in table.rows for cell in line]
    numbers = [cell.split()[0] for cell in cells if re.fullmatch(r"\S+ \(\S+ to \S+\)", cell)]
    numbers += re.findall(r"was (\S+) \(9", text_of(results))
    assert len(numbers) > 20 and len({len(number.partition(".")[2]) for number in numbers}) == 1
    assert all(re.search("[1-9]", number) for number in numbers)


def test_a_limit_is_not_rounded_onto_the_margin(tmp_path):
    lower = row(
        run_plan(tmp_path, TABLE, outcomes={"y": {"better": "higher"}}, analyses={"a": WELCH}),
        "difference",
        "active",
        "late",
    ).lower
    hypothesis = {"type": "non_inferiority", "margin": round(-lower, 1), "alpha": 0.025}
    results = run_plan(
        tmp_path, TABLE, outcomes={"y": {"better": "higher"}}, analyses={"a": WELCH | {"hypothesis": hypothesis}}
    )
    limit, side, margin = re.search(r"CI −(\S+) to.* is (not )?above the margin of −(\S+)\.", text_of(results)).groups()
    assert float(limit) != float(margin) and (float(limit) > float(margin)) == bool(side)


@pytest.mark.parametrize(("better", "judged"), [("lower", "better"), ("higher", "worse")])
def test_an_odds_ratio_is_explained_on_its_own_side_of_one(better, judged, tmp_path):
    results = run_plan(
        tmp_path,
        TABLE.assign(y=(TABLE.y // 6).clip(3, 6)),
        outcomes={"y": {"type": "ordinal", "range": [3, 6], "better": better}},
        analyses={"a": {"method": "ordinal_mixed", "outcome": "y", "fixed": "baseline + arm * visit"}},
    )
    assert f"below 1 means that lower ({judged}) categories are more likely in active" in text_of(results)


def test_many_outcomes_are_grouped_by_conclusion(tmp_path):
    outcomes = {
        "y": {"better": "lower"},
        "z": {"better": "higher", "derive": "y"},
        "w": {"derive": "age", "visits": ["late"]},
    }
    analyses = {"first": MODEL, "a": WELCH | {"outcome": list(outcomes)}}
    results = run_plan(tmp_path, TABLE, outcomes=outcomes, analyses=analyses)
    expected = "active vs control, by the 95% CI. At late, better for y; worse for z; no difference shown for w."
    assert expected in text_of(results)


def test_the_methods_describe_a_model_once_and_use_labels(tmp_path):
    results = run_plan(
        tmp_path,
        TABLE,
        outcomes={"y": {"label": "Fear (FPE)", "unit": "points"}},
        analyses={"a": MODEL | SUPERIOR, "b": MODEL | SUPERIOR},
    )
    assert text_of(results).count("Laird and Ware") == text_of(results).count("Superiority was tested") == 1
    tables = blocks_of(results, Table)
    assert any(["Fear (FPE; points)"] in table.rows for table in tables)
    assert not any(table.caption.endswith("hypotheses") for table in tables)
    expression = parse_expression("y <= 0.7 * baseline(y) and sex != 'y >= 2' and log(yy) > 1e3")
    said = "Fear (FPE) ≤ 0.7 × baseline Fear (FPE) and sex ≠ 'y >= 2' and log(yy) > 1e3"
    assert expression_in_words(results.plan, expression) == said


def test_people_without_an_arm_are_not_shown_as_zeros_beside_their_total(tmp_path):
    table = TABLE.assign(arm=TABLE.arm.mask(TABLE.id == "P000"))
    results = run_plan(tmp_path, table, checks={"unknown_arms": "warning"})
    (left_out,) = [block for block in blocks_of(results, Table) if block.caption.endswith("left out")]
    assert left_out.rows[0][-3:] == ["–", "–", "1"]


def test_conditional_means_are_not_described_as_several_data_sets(tmp_path):
    imputations, analysis = {"means": {"method": "conditional_mean"}}, {"imputation": "means", "at": "late"}
    analyses = {"a": {"method": "ancova", "outcome": "y", "fixed": "baseline + arm"} | analysis}
    tables = blocks_of(run_plan(tmp_path, simulated_trial(), imputations=imputations, analyses=analyses), Table)
    assert any("side by side" in table.caption for table in tables)
    assert not re.search("FMI|imputed data sets", str([(table.header, table.notes) for table in tables]))


def test_the_methods_give_the_plans_margin_and_alpha_unrounded(tmp_path):
    hypothesis = {"type": "non_inferiority", "margin": 12.345, "alpha": 0.016667}
    text = text_of(run_plan(tmp_path, TABLE, analyses={"a": WELCH | {"hypothesis": hypothesis}}))
    assert "a margin of 12.345, one-sided at alpha = 0.016667." in text
