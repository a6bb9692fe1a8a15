"""Each sentence that states a direction or a verdict, on rows whose numbers say which is right."""

from dataclasses import replace

import pytest

from sap_pipeline.presentation.estimates.verdicts import interval_in_words, result_in_words, short_verdict, verdict
from sap_pipeline.presentation.view import view_of
from sap_pipeline.results.estimates import Estimate
from tests.report.support import text_of
from tests.support import run_plan, simulated_trial

TABLE = simulated_trial(people=120, missing=0)
BELOW, ACROSS, ABOVE = (-3.0, -1.0), (-1.0, 1.0), (1.0, 3.0)


@pytest.fixture(scope="module")
def view(tmp_path_factory):
    outcomes = {"y": {}, "lower": {"better": "lower", "derive": "y"}, "higher": {"better": "higher", "derive": "y"}}
    analyses = {"a": {"method": "summary_measure", "outcome": list(outcomes), "at": "late"}}
    return view_of(run_plan(tmp_path_factory.mktemp("plan"), TABLE, outcomes=outcomes, analyses=analyses), "a")


def estimate(better, quantity, limits, **fields):
    """Each outcome is named after its direction of benefit; `y` has none."""
    lower, upper = limits
    row = Estimate("a", better, quantity, "active", "late", estimate=(lower + upper) / 2, lower=lower, upper=upper)
    return replace(row, level=0.95, **fields)


@pytest.mark.parametrize(
    ("better", "limits", "change", "difference", "word"),
    [
        ("lower", BELOW, "That is an improvement.", "favours active.", "Better"),
        ("lower", ABOVE, "That is a worsening.", "favours control.", "Worse"),
        ("higher", BELOW, "That is a worsening.", "favours control.", "Worse"),
        ("higher", ABOVE, "That is an improvement.", "favours active.", "Better"),
        ("lower", ACROSS, "so no change is shown.", "so no difference is shown.", "No difference shown"),
        ("y", BELOW, ").", "active minus control.", "Lower"),
        ("y", ABOVE, ").", "active minus control.", "Higher"),
    ],
)
def test_an_interval_without_a_hypothesis(view, better, limits, change, difference, word):
    assert result_in_words(view, estimate(better, "change", limits)).endswith(change)
    assert result_in_words(view, estimate(better, "difference", limits)).endswith(difference)
    assert interval_in_words(view, estimate(better, "difference", limits)) == word


@pytest.mark.parametrize(
    ("better", "limits", "side"),
    [("lower", (0.5, 0.9), "active"), ("lower", (1.1, 2), "control"), ("higher", (0.5, 0.9), "control")],
)
def test_a_ratio_is_read_about_one(view, better, limits, side):
    assert result_in_words(view, estimate(better, "ratio", limits)).endswith(f"favours {side}.")


@pytest.mark.parametrize(
    ("claim", "better", "limits", "met", "short", "said"),
    [
        ("non_inferiority", "lower", (0.9, 1.2), True, "Non-inferior", "upper limit is below the margin of 1.25."),
        ("non_inferiority", "lower", (0.9, 1.4), False, "Non-inferiority not shown", "not below the margin of 1.25."),
        ("non_inferiority", "higher", (0.9, 1.2), True, "Non-inferior", "lower limit is above the margin of 0.80."),
        ("non_inferiority", "higher", (0.7, 1.2), False, "Non-inferiority not shown", "not above the margin of 0.80."),
        ("equivalence", "lower", (0.9, 1.2), True, "Equivalent", "lies within the margins of 0.80 and 1.25."),
        ("equivalence", "lower", (0.7, 1.2), False, "Equivalence not shown", "not lie within the margins of 0.80 and"),
    ],
)
def test_a_ratios_margin_is_printed_on_the_side_of_harm(view, claim, better, limits, met, short, said):
    row = estimate(better, claim, limits, tested="ratio", margin=1.25, alpha=0.025, p=0.01 if met else 0.2, met=met)
    assert said in verdict(view, row) and ("not shown to be" in verdict(view, row)) != met
    assert short_verdict(view, row) == short


@pytest.mark.parametrize(
    ("better", "limits", "met", "short"),
    [
        ("lower", BELOW, True, "Superior"),
        ("lower", ABOVE, False, "Worse than control"),
        ("higher", BELOW, False, "Worse than control"),
        ("higher", ACROSS, False, "Superiority not shown"),
        ("y", ABOVE, True, "Differs"),
        ("y", ACROSS, False, "No difference shown"),
    ],
)
def test_superiority(view, better, limits, met, short):
    p = 0.5 if limits == ACROSS else 0.001
    row = estimate(better, "superiority", limits, tested="difference", alpha=0.05, p=p, met=met)
    assert short_verdict(view, row) == short


@pytest.mark.parametrize(("alpha", "said"), [(0.1, "was also shown"), (0.001, "was not shown")])
def test_a_second_alpha_gets_its_own_verdict(alpha, said, tmp_path):
    claims = [{"type": "superiority"}, {"type": "superiority", "alpha": alpha}]
    analyses = {"a": {"method": "summary_measure", "outcome": "y", "at": "late", "hypothesis": claims}}
    assert f"superiority {said}." in text_of(run_plan(tmp_path, TABLE, analyses=analyses))


@pytest.mark.parametrize(("alpha", "refitted"), [(1e-9, False), (0.49, True)])
def test_the_methods_name_a_partial_model_only_if_it_was_fitted(alpha, refitted, tmp_path):
    model = {"method": "ordinal_mixed", "outcome": "y", "fixed": "baseline + arm * visit"}
    results = run_plan(
        tmp_path,
        TABLE.assign(y=(TABLE.y // 6).clip(3, 6)),
        outcomes={"y": {"type": "ordinal", "range": [3, 6]}},
        analyses={"a": model | {"proportional_odds": {"if_rejected": "refit", "alpha": alpha}}},
    )
    assert any(row.given.get("model") for row in results.estimates) == refitted
    assert ("in a second, partial proportional-odds model" in text_of(results)) == refitted
