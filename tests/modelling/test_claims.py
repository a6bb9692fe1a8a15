"""Claims that no method may make: on Wald limits that have failed, or in a direction that the plan never gave."""

import pandas as pd
import pytest

from sap_pipeline.errors import PlanError
from sap_pipeline.results.estimates import UNDIRECTED_GATE, WITHHELD
from tests.support import row, run_plan, simulated_trial

ALPHA = 0.06  # between every Wald test and Newcombe's, for 49/50 against 44/50
SUPERIOR = {"hypothesis": {"type": "superiority", "alpha": ALPHA}}
BY_ARM = {"fixed": "arm"}
BINOMIAL = BY_ARM | {"method": "generalised_mixed", "family": "binomial"}


def two_by_two(tmp_path, analysis, active, control):
    """Each arm is (with the event, without it)."""
    cells = zip(("active", "active", "control", "control"), (1, 0, 1, 0), (*active, *control), strict=True)
    table = pd.DataFrame([(arm, y) for arm, y, size in cells for _ in range(size)], columns=["arm", "y"])
    return run_plan(
        tmp_path,
        table.assign(id=range(len(table)), visit="late"),
        design={"visits": {"late": 0}, "baseline": []},
        outcomes={"y": {"type": "binary", "better": "higher"}},
        analyses={
            "a": analysis | SUPERIOR | {"outcome": "y"},
            "score": SUPERIOR | {"method": "proportions", "outcome": "y", "interval": "newcombe"},
        },
    )


@pytest.mark.parametrize(
    "analysis",
    [
        BY_ARM | {"method": "ancova"},
        BY_ARM | {"method": "ancova", "standard_errors": "hc3"},
        BY_ARM | {"method": "linear_mixed"},
        {"method": "summary_measure"},
        BINOMIAL | {"link": "identity"},
        BINOMIAL | {"link": "log"},
    ],
)
def test_any_model_of_risks_withholds_a_claim_that_rests_on_a_sparse_cell(analysis, tmp_path):
    results = two_by_two(tmp_path, analysis, (49, 1), (44, 6))
    claim, score = (row(results, "superiority", "active", "late", analysis=name) for name in ("a", "score"))
    assert row(results, claim.tested, "active", "late", analysis="a").p < ALPHA < score.p
    assert (claim.met, claim.note) == (False, WITHHELD)
    assert sum("is withheld" in notice.message for notice in results.findings.notices) == 1
    clear = two_by_two(tmp_path, analysis, (49, 1), (30, 20))
    assert row(clear, "superiority", "active", "late", analysis="a").met


@pytest.mark.parametrize(("better", "opens"), [("lower", True), (None, False)])
def test_a_gate_opens_only_in_a_direction_that_the_plan_gives(better, opens, tmp_path):
    table = simulated_trial()
    table["y"] -= 20 * (table.arm == "active")
    claim = {"method": "summary_measure"} | SUPERIOR
    results = run_plan(
        tmp_path,
        table,
        outcomes={"y": {"better": better}, "z": {"derive": "y", "better": "lower"}},
        analyses={"gate": claim | {"outcome": "y"}, "next": claim | {"outcome": "z"}},
        multiplicity={"order": {"method": "fixed_sequence", "analyses": ["gate", "next"]}},
    )
    first, second = (row(results, "superiority", "active", "late", analysis=name) for name in ("gate", "next"))
    assert first.met
    assert (second.met, second.note) == (opens, None if opens else UNDIRECTED_GATE)


def notices_of(results):
    return " ".join(notice.message for notice in results.findings.notices if notice.level == "attention")


COMPLIERS = BY_ARM | {"method": "complier_effect", "received": 'arm == "active"'}


@pytest.mark.parametrize(("control", "warned"), [((46, 4), True), ((30, 20), False)])
def test_a_complier_effect_on_a_sparse_table_is_doubted(control, warned, tmp_path):
    assert ("claim too much" in notices_of(two_by_two(tmp_path, COMPLIERS, (49, 0), control))) == warned


@pytest.mark.parametrize("analysis", [COMPLIERS, BY_ARM | {"method": "ancova"}])
def test_a_margin_in_points_is_refused_for_any_difference_of_risks(analysis, tmp_path):
    with pytest.raises(PlanError, match="must be below 1"):
        run_plan(
            tmp_path,
            outcomes={"y": {"type": "binary", "better": "higher"}},
            analyses={"a": analysis | {"outcome": "y", "hypothesis": {"type": "non_inferiority", "margin": 10}}},
        )


@pytest.mark.parametrize(
    "analysis",
    [
        {"method": "kaplan_meier", "times": 10},
        {"method": "kaplan_meier", "horizon": 10},
        {"method": "cumulative_incidence", "times": 10},
    ],
)
@pytest.mark.parametrize(("events", "warned"), [((0, 4), True), ((0, 1), False), ((5, 25), False)])
def test_a_difference_of_curves_with_few_events_is_doubted(analysis, events, warned, tmp_path):
    people = [(arm, k < count) for arm, count in zip(("active", "control"), events, strict=True) for k in range(50)]
    table = pd.DataFrame(people, columns=["arm", "died"]).astype({"died": int})
    results = run_plan(
        tmp_path,
        table.assign(id=range(100), visit="late", days=20 - 19 * table.died),
        design={"visits": {"late": 0}, "baseline": []},
        outcomes={"y": {"type": "time_to_event", "time": "days", "event": "died == 1"}},
        analyses={"a": analysis | {"outcome": "y"}},
    )
    assert ("fewer than 5 events by time 10" in notices_of(results)) == warned
