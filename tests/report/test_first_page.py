"""What an investigator reads to write the abstract. Each direction and verdict is tried both ways."""

import re

import numpy as np
import pytest

import sap_pipeline
from sap_pipeline.presentation.blocks import Figure, Paragraph, Signatures
from tests.report.support import blocks_of, bullets_of, facts_of, text_of, words_in
from tests.support import row, run_plan, simulated_trial, write_plan

TABLE = simulated_trial(people=120, missing=0)  # y falls faster in the active arm
GAPS = simulated_trial(people=120, missing=0.2)
MAIN = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "at": "late"}
WELCH = {"method": "summary_measure", "outcome": "y", "at": "late", "role": "sensitivity", "label": "Final visit"}
IMPUTED = {"imputations": {"mi": {"method": "chained", "m": 5, "iterations": 3}}}


def with_event(strategy):
    handling = {"strategy": strategy} | ({"failure": {"y": 50}} if strategy == "composite" else {})
    return {"events": {"relapse": {"when": "y > 36"}}, "estimands": {"e": {"events": {"relapse": handling}}}}


@pytest.mark.parametrize(
    ("strategy", "said", "disowns_itt"),
    [
        ("hypothetical", r"had relapse \(.*y > 36\) not occurred: a hypothetical effect", True),
        ("while_on_treatment", "for as long as relapse", True),
        ("treatment_policy", "whether or not relapse", False),
        ("composite", "relapse .* counted as a failure", False),
    ],
)
def test_the_estimand_is_said_in_plain_words(strategy, said, disowns_itt, tmp_path):
    results = run_plan(tmp_path, TABLE, analyses={"a": MAIN | {"estimand": "e"}}, **with_event(strategy))
    text = facts_of(results)["Estimand"]
    assert re.search(said, text) and ("not the intention-to-treat effect" in text) == disowns_itt


def test_only_everyone_randomised_is_called_intention_to_treat(tmp_path):
    assert "(intention to treat)" in facts_of(run_plan(tmp_path, TABLE, analyses={"a": MAIN}))["Estimand"]
    selection = {"populations": {"young": {"where": "age < 45"}}, "report": {"labels": {"age": "Age in years"}}}
    facts = facts_of(run_plan(tmp_path, TABLE, analyses={"a": MAIN | {"population": "young"}}, **selection))
    young = (TABLE.groupby("id").age.first() < 45).sum()
    assert "those with age in years < 45" in facts["Estimand"] and "intention" not in facts["Estimand"]
    assert facts["Analysed"].startswith(f"{young} of 120 randomised") and f"{120 - young} outside" in facts["Analysed"]


def test_endpoint_values_are_counted_as_observed_set_aside_missing_and_imputed(tmp_path):
    analyses = {"a": MAIN | {"estimand": "e", "imputation": "mi"}}
    results = run_plan(tmp_path, GAPS, analyses=analyses, **with_event("hypothetical"), **IMPUTED)
    wide = GAPS.pivot(index="id", columns="visit", values="y")
    relapsed, seen = (wide[["mid", "post", "late"]] > 36).any(axis=1), wide.late.notna()
    observed, aside, missing = (seen & ~relapsed).sum(), (seen & relapsed).sum(), (~seen).sum()
    assert aside and facts_of(results)["Endpoint"] == (
        f"Of 120 values at late, {observed} were observed, {aside} set aside after an intercurrent event and "
        f"{missing} missing; {aside + missing} were imputed (missing at random)."
    )


@pytest.mark.parametrize(
    ("margin", "said", "doubted"),
    [(4.6, "changes in 'Final visit' (non-inferiority not shown)", True), (6.5, "is the same in 'Final visit'", False)],
)
def test_a_sensitivity_analysis_is_held_to_the_margin(margin, said, doubted, tmp_path):
    """It is the main analysis's test on fewer people, so only its wider interval can cross the margin."""
    main = WELCH | {"role": "primary", "label": "Main", "hypothesis": {"type": "non_inferiority", "margin": margin}}
    results = run_plan(
        tmp_path,
        TABLE,
        outcomes={"y": {"better": "higher"}},
        populations={"some": {"where": "age < 53"}},
        analyses={"main": main, "final": WELCH | {"population": "some"}},
    )
    assert said in facts_of(results)["Sensitivity"]
    assert any(said in item for item in bullets_of(results, "Needs attention")) == doubted
    drawn = words_in(blocks_of(results, Figure)[0])
    assert ("Non-inferiority not shown" in drawn) == doubted and f"−{margin:.1f}" in drawn
    assert "no difference" not in text_of(results).lower()


@pytest.mark.parametrize(("better", "left", "right"), [("lower", "active", "control"), ("higher", "control", "active")])
def test_the_forest_plot_says_whom_each_side_favours(better, left, right, tmp_path):
    results = run_plan(tmp_path, TABLE, outcomes={"y": {"better": better}}, analyses={"a": MAIN, "b": WELCH})
    drawn = words_in(blocks_of(results, Figure)[0])
    assert {f"← Favours {left}", f"Favours {right} →", "Better" if better == "lower" else "Worse"} <= set(drawn)


@pytest.mark.parametrize(("sign", "way"), [(1, "higher"), (-1, "lower")])
def test_the_tipping_point_is_given_with_its_direction(sign, way, tmp_path):
    arm = "active" if sign > 0 else "control"
    tipping = {"tipping_point": {"arm": arm, "deltas": [0, sign * 20]}, "hypothesis": {"type": "superiority"}}
    results = run_plan(tmp_path, GAPS, analyses={"a": MAIN | tipping | {"imputation": "mi"}}, **IMPUTED)
    given = {"direction": "up" if sign > 0 else "down"}
    delta = abs(row(results, "tipping_delta", "active", "late", given=given).estimate)
    assert f"tips if the imputed values in {arm} are {way} by {delta:.3g}" in facts_of(results)["Sensitivity"]
    assert {f"Imputed values {way} by 20", "Observed data alone"} <= set(words_in(blocks_of(results, Figure)[0]))


def test_a_failed_sensitivity_analysis_is_not_counted_as_agreeing(tmp_path):
    analyses = {"a": MAIN, "b": WELCH | {"population": "nobody"}}
    plan = write_plan(tmp_path, TABLE, populations={"nobody": {"where": "age > 200"}}, analyses=analyses)
    results = sap_pipeline.run(plan, jobs=1)
    assert facts_of(results)["Sensitivity"].startswith("'Final visit' could not be judged: it failed")
    (methods,) = (each.text for each in blocks_of(results, Paragraph) if each.lead == "Final visit.")
    assert "failed" in methods and "Welch" not in methods


@pytest.mark.parametrize(("excluded", "heading"), [("P000", "Also to note"), ("P001", "Needs attention")])
def test_a_fault_in_someone_excluded_is_no_warning(excluded, heading, tmp_path):
    results = run_plan(
        tmp_path,
        TABLE.assign(y=np.where((TABLE.id == "P000") & (TABLE.visit == "late"), 999, TABLE.y)),
        outcomes={"y": {"better": "lower", "range": [0, 80]}},
        checks={"ranges": "set_missing"},
        exclusions={"invalid": {"participants": excluded}},
        analyses={"a": MAIN},
    )
    assert any("within its range" in item for item in bullets_of(results, heading))


def test_registration_authors_signatories_and_sample_size_come_from_the_plan(tmp_path):
    report = {"registration": ["REG-1", "REG-2"], "version": "1.10", "authors": {"role": "Statistician"}}
    power = {
        "formula": {"method": "two_means", "difference": 0.5, "sd": 1, "attrition": 0.1},
        "simulated": {"method": "simulation", "analysis": "a", "replicates": 100_000}
        | {"truth": {"sd_residual": 3}, "grid": {"participants": [100, 200]}},
    }
    report["signatories"] = ["A", {"role": "Sponsor", "affiliation": "B"}]
    results = run_plan(tmp_path, TABLE, analyses={"a": MAIN}, report=report, power=power)
    text = text_of(results)
    assert "Registration: REG-1 and REG-2. Plan version: 1.10. Plan written by: Statistician." in text
    assert blocks_of(results, Signatures)[0].people == [("A", ""), ("", "Sponsor, B")]
    # 2 (1.96 + 0.8416)^2 / 0.5^2 = 62.8
    assert "63 completers in each arm. With 10% attrition, randomise 70 in each arm" in text
    assert "100,000 trials in each of 2 scenarios" in text and "participants (100 and 200)" in text


def test_each_arms_observed_result_and_the_effect_size_are_given(tmp_path):
    results = run_plan(tmp_path, GAPS, analyses={"a": MAIN | {"standardise_by": "baseline_sd"}})
    late = GAPS.query("visit == 'late'").groupby("arm").y
    cells = [f"{late.mean()[arm]:.1f} ({late.std()[arm]:.1f}) in {arm}" for arm in ("control", "active")]
    d = f"{row(results, 'd_between', 'active', 'late').estimate:.2f}".replace("-", "−")
    expected = f"Observed mean (SD) at late: {' and '.join(cells)}. The between-arm d was {d} (95% CI"
    assert facts_of(results)["By arm"].startswith(expected)


@pytest.mark.parametrize(("sign", "way"), [(1, "to"), (-1, "from")])
def test_a_binary_tipping_point_is_a_share_of_the_imputed_values(sign, way, tmp_path):
    table = GAPS.assign(y=(GAPS.y > 25).where(GAPS.y.notna()).astype(float))
    tipping = {"arm": "active", "deltas": [0, sign * 0.5]}
    analysis = {"method": "proportions", "outcome": "y", "at": "late", "imputation": "mi", "tipping_point": tipping}
    outcomes = {"y": {"type": "binary", "better": "lower"}}
    results = run_plan(tmp_path, table, outcomes=outcomes, analyses={"a": analysis}, **IMPUTED)
    assert f"50% of imputed values switched {way} the event" in words_in(blocks_of(results, Figure)[0])


@pytest.mark.parametrize(("events", "flagged"), [(14, True), (6, False), (20, False)])
def test_a_risk_ratio_that_disagrees_with_the_risk_difference_is_pointed_out(events, flagged, tmp_path):
    """Against 24 of 60, Wald's z for 14 of 60 is 1.99 for the difference and 1.91 for the ratio."""
    table = TABLE.assign(rank=TABLE.groupby(["arm", "visit"]).cumcount())
    table["y"] = 1 * (table["rank"] < np.where(table.arm == "control", 24, events))
    analysis = {"method": "proportions", "outcome": "y", "at": "late"}
    results = run_plan(tmp_path, table, outcomes={"y": {"type": "binary"}}, analyses={"a": analysis})
    assert ("only that of the risk difference shows a difference" in text_of(results)) == flagged


def test_another_analysis_of_the_primary_outcome_is_named(tmp_path):
    results = run_plan(tmp_path, TABLE, analyses={"a": MAIN, "b": WELCH | {"role": "secondary"}})
    assert "also analysed in 'Final visit' (Table" in facts_of(results)["Sensitivity"]


@pytest.mark.parametrize(
    ("keys", "lacked"),
    [
        ({"at": "post"}, "visit 'late'"),
        ({"contrasts": {"reversed": {"control": 1, "active": -1}}}, "contrast 'reversed'"),
        ({"averages": {"overall": ["post", "late"]}}, "average 'overall'"),
    ],
)
def test_a_sensitivity_analysis_that_cannot_be_judged_is_warned_of(keys, lacked, tmp_path):
    model = {"method": "linear_mixed", "outcome": "y", "fixed": "baseline + arm * visit", "random": {"participant": 1}}
    claim = {"type": "superiority", "visit": "overall" if "averages" in keys else "late"}
    shared, own = ({}, keys) if "at" in keys else (keys, {})
    analyses = {
        "main": model | shared | {"hypothesis": claim},
        "like": model | shared | {"role": "sensitivity"},
        "unlike": model | own | {"role": "sensitivity"},
    }
    notices = run_plan(tmp_path, TABLE, analyses=analyses).findings.notices
    (notice,) = (each for each in notices if each.stage == "claim")
    assert notice.analysis == "unlike" and f"lacks the {lacked}" in notice.message
