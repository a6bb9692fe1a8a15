"""Data that do not fit the design that the plan states."""

import pandas as pd
import pytest

from sap_pipeline import DataError
from tests.support import row, run_plan, simulated_trial

MIXED = {"a": {"method": "linear_mixed", "outcome": "y", "fixed": "baseline + arm", "random": {"cluster": 1}}}


def test_a_crossover_is_named_even_if_conflicts_are_only_warnings(tmp_path):
    table = simulated_trial(people=12)
    both = pd.concat([table.assign(arm="control"), table.assign(arm="active")])
    with pytest.raises(DataError, match="crossover") as refusal:
        run_plan(tmp_path, both, checks={"one_arm_per_person": "warning"})
    assert "participant_within" not in str(refusal.value)


def test_arms_coded_differently_in_two_tables_are_no_crossover(tmp_path):
    table = simulated_trial(people=12)
    table.groupby("id").arm.first().str[0].to_csv(tmp_path / "people.csv")
    with pytest.raises(DataError) as refusal:
        run_plan(tmp_path, table, data={"trial": {"file": "trial.csv"}, "people": {"file": "people.csv"}})
    assert "crossover" not in str(refusal.value)


def test_clusters_numbered_within_sites(tmp_path):
    table = simulated_trial()
    unique = run_plan(tmp_path, table, design={"cluster": "group"}, analyses=MIXED)
    table["Site"], table["group"] = divmod(table.group.str[1:].astype(int), 4)
    merged = run_plan(tmp_path, table, design={"cluster": "group"}, analyses=MIXED)
    apart = run_plan(tmp_path, table, design={"cluster": "group", "cluster_within": "Site"}, analyses=MIXED)
    doubts = [[n for n in each.findings.notices if "cluster_within: Site" in n.message] for each in (merged, apart)]
    assert [len(found) for found in doubts] == [1, 0]
    assert row(apart, "clusters", analysis="a").estimate == 12
    assert row(apart, "difference", "active", "late").se == pytest.approx(
        row(unique, "difference", "active", "late").se
    )


def doubts(results, fix):
    return [n for n in results.findings.notices if n.level == "attention" and fix in n.message]


def numbered_in_arms(header, prefix=""):
    table = simulated_trial()
    return table.assign(**{header: prefix + (table.group.str[1:].astype(int) // 2 + 1).astype(str)})


@pytest.mark.parametrize(("header", "prefix"), [("therapist", "T"), ("grp", "")])
def test_clusters_numbered_within_arms(tmp_path, header, prefix):
    table = numbered_in_arms(header, prefix)
    unique, merged, apart, shared = (
        run_plan(tmp_path, table, design={"cluster": header} | keys, analyses=MIXED)
        for keys in ({"cluster": "group"}, {}, {"cluster_within": "arm"}, {"clusters_shared": True})
    )
    assert [len(doubts(each, "cluster_within: arm")) for each in (unique, merged, apart, shared)] == [0, 1, 0, 0]
    assert row(apart, "difference", "active", "late").se == pytest.approx(
        row(unique, "difference", "active", "late").se
    )


@pytest.mark.parametrize("header", ["site", "hospital"])
def test_numbered_centres_that_hold_both_arms_raise_no_doubt(tmp_path, header):
    results = run_plan(tmp_path, numbered_in_arms(header), design={"cluster": header}, analyses=MIXED)
    assert not doubts(results, "cluster_within")


def test_clusters_numbered_within_a_column_that_is_not_headed_site(tmp_path):
    table = simulated_trial()
    hospital, table["group"] = divmod(table.group.str[1:].astype(int), 4)
    results = run_plan(tmp_path, table.assign(hospital=hospital + 1), design={"cluster": "group"}, analyses=MIXED)
    assert doubts(results, "cluster_within: hospital")
