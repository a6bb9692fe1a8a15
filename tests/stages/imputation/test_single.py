"""Each single imputation gives the results of the same values typed into the data, by pandas."""

import numpy as np
import pytest

import sap_pipeline
from sap_pipeline.results.estimates import pick
from tests.stages.imputation.support import refused, sections, with_event
from tests.support import row, run_plan, simulated_trial, write_plan

LAST, BASELINE = {"method": "last_value_carried_forward"}, {"method": "baseline_carried_forward"}
OUTCOMES = {
    "y": {"better": "lower", "range": [0, 60]},
    "response": {"type": "binary", "better": "higher", "visits": "post", "derive": "y <= 0.9 * baseline(y)"},
}
PROPORTIONS = {"method": "proportions", "outcome": "response", "fixed": None}


def extreme(table, control, active):
    by_visit = table.groupby("visit").y
    return table.y.fillna(by_visit.transform(control).where(table.arm == "control", by_visit.transform(active)))


def after_baseline(table):
    return table.y.where(table.visit != "pre").groupby(table.id).ffill().fillna(table.y)


TYPED = [
    (LAST, lambda table: table.groupby("id").y.ffill()),
    (LAST | {"from_baseline": False}, after_baseline),
    (BASELINE, lambda table: table.y.fillna(table.groupby("id").y.transform("first"))),
    ({"method": "best_case"}, lambda table: extreme(table, "max", "min")),
    ({"method": "worst_case"}, lambda table: extreme(table, "min", "max")),
    ({"method": "worst_case", "control": "same", "extremes": "range"}, lambda table: table.y.fillna(60)),
]


def comparisons(results, quantity):
    return [
        (each.estimate, each.se, each.df, each.lower) for each in pick(results.estimates, quantity=quantity, given={})
    ]


@pytest.mark.parametrize(("imputation", "typed"), TYPED)
def test_the_results_are_those_of_the_values_typed_in(tmp_path, imputation, typed):
    table, analysis = simulated_trial(missing=0.3), {"bootstrap": {"samples": 100}}
    filled = run_plan(tmp_path, table, **sections(imputation, analysis, outcomes=OUTCOMES))
    plain = sections(None, analysis | {"imputation": None}, outcomes=OUTCOMES)
    expected = run_plan(tmp_path, table.assign(y=typed(table)), **plain)
    for quantity in ("difference", "d_between"):
        assert comparisons(filled, quantity) == comparisons(expected, quantity) != []
    (sets,) = pick(filled.estimates, quantity="data_sets")
    assert (sets.estimate, sets.note) == (1, f"single imputation: {imputation['method'].replace('_', ' ')}")


def test_ranks_take_a_single_imputation(tmp_path):
    table, ranks = simulated_trial(missing=0.3), {"method": "rank_test", "fixed": None}
    filled = run_plan(tmp_path, table, **sections(LAST, ranks))
    expected = run_plan(
        tmp_path, table.assign(y=table.groupby("id").y.ffill()), **sections(None, ranks | {"imputation": None})
    )
    found, wanted = (
        [each for each in pick(own.estimates, analysis="main", given={}) if each.p] for own in (filled, expected)
    )
    assert found == wanted != []
    assert filled.findings.records[0].model["Single imputation"] == "last value carried forward"


def test_a_derived_outcome_follows_the_values_carried_forward(tmp_path):
    table = simulated_trial(missing=0.3)
    filled = run_plan(tmp_path, table, **sections(LAST, PROPORTIONS, outcomes=OUTCOMES))
    plain = sections(None, PROPORTIONS | {"imputation": None}, outcomes=OUTCOMES)
    expected = run_plan(tmp_path, table.assign(y=table.groupby("id").y.ffill()), **plain)
    assert comparisons(filled, "risk_difference") == comparisons(expected, "risk_difference") != []


@pytest.mark.parametrize("strategy", ["hypothetical", "while_on_treatment"])
def test_non_responders_are_those_without_a_value_under_the_estimand(tmp_path, strategy):
    table = simulated_trial(missing=0.3)
    more = with_event(table, strategy) | {"outcomes": OUTCOMES}
    results = run_plan(
        tmp_path, table, **sections({"method": "non_responder"}, PROPORTIONS | {"estimand": "e"}, **more)
    )
    wide = table[table.arm == "active"].pivot(index="id", columns="visit", values="y")
    stopped = wide.index.isin(table.id[table.stopped.notna()])
    responders = ((wide.post <= 0.9 * wide.pre) & ~stopped).sum()
    people = len(wide) if strategy == "hypothetical" else np.sum(~stopped)
    assert row(results, "proportion", "active", "post", analysis="main").estimate == pytest.approx(responders / people)


def test_a_value_that_the_estimand_sets_aside_is_not_carried(tmp_path):
    table = simulated_trial(missing=0.2)
    more = with_event(table, "hypothetical")
    filled = run_plan(tmp_path, table, **sections(LAST, {"estimand": "e"}, **more))
    kept = table.y.mask(table.stopped.notna() & table.visit.isin(["post", "late"]))
    expected = run_plan(
        tmp_path, table.assign(y=kept.groupby(table.id).ffill()), **sections(None, {"imputation": None})
    )
    assert comparisons(filled, "difference") == comparisons(expected, "difference")


def test_a_blind_run_goes_by_the_blind_arms(tmp_path):
    results = sap_pipeline.run(
        write_plan(tmp_path, simulated_trial(missing=0.4), **sections({"method": "best_case"})), blind=True, jobs=1
    )
    assert row(results, "difference", "Blind 2", "post").upper < 0


@pytest.mark.parametrize(
    ("imputation", "analysis", "outcome", "message"),
    [
        ({"method": "non_responder"}, {}, {"better": "lower"}, "has no non-response"),
        ({"method": "worst_case"}, {}, {}, "which way is better"),
        ({"method": "best_case", "extremes": "range"}, {}, {"better": "lower"}, "has no range"),
        (BASELINE, {"fixed": "arm"}, {"visits": ["mid", "post"]}, "has no baseline"),
        (LAST, {"fixed": "arm"}, {"visits": "post"}, "no earlier value"),
        (LAST, {}, {"type": "count", "exposure": "days"}, "has an exposure"),
        (LAST, {"tipping_point": {"arm": "active", "deltas": 1}}, {}, "cannot be combined with a single imputation"),
        (LAST, {"bootstrap": {"reimpute": 2}}, {}, "no draws to repeat"),
    ],
)
def test_what_a_rule_cannot_do_is_refused(tmp_path, imputation, analysis, outcome, message):
    assert message in refused(tmp_path, imputation, analysis, outcomes={"y": outcome})
