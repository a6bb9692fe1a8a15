import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from sap_pipeline.presentation.blocks import Table
from sap_pipeline.presentation.view import view_of
from sap_pipeline.report.by_method import answers_of, main_blocks_of
from sap_pipeline.results.estimates import pick
from sap_pipeline.stats.risks.score import MiettinenNurminen
from sap_pipeline.stats.risks.tables import TwoByTwo
from tests.methods.harms.trials import HARMS, harms, people_and_events, run, said, write
from tests.support import row, sap

SEVERITY = {"severity": "severity", "severity_levels": ["Mild", "Moderate", "Severe"]}
FLAGS = {"serious": 'serious == "Y"', "related": 'related == "Y"'}


@pytest.mark.parametrize("seed", [1, 2])
def test_every_count_is_what_pandas_gives(tmp_path, seed):
    people, events = people_and_events(seed=seed, arms=("control", "low", "high"))
    analyses = harms(where="onset <= days", population="adults", **SEVERITY, **FLAGS)
    results = run(tmp_path, people, events, analyses=analyses, populations={"adults": {"where": "age > 25"}})
    joined = events.merge(people.drop(columns="group")).query("onset <= days and age > 25")
    joined = joined.rename(columns={"organ": "group"})
    rows = [each for each in pick(results.estimates, analysis="harms") if each.quantity in ("affected", "events")]
    assert len(rows) > 200 and len({each.key for each in rows}) == len(rows)
    for each in rows:
        own = joined[joined.arm == each.arm]
        for key in set(each.given) & {"group", "term"}:
            own = own[own[key] == each.given[key]]
        for flag in each.given["kind"].split(" and ") if "kind" in each.given else ():
            own = own[own[flag] == "Y"]
        expected = own.id.nunique() if each.quantity == "affected" else len(own)
        if worst := each.given.get("worst_severity"):
            expected = (own.groupby("id").severity.max() == worst).sum()  # they are in alphabetical order too
        assert each.estimate == expected, each
    assert row(results, "affected", "low").n == len(people.query("arm == 'low' and age > 25"))


def test_repeats_count_once_and_people_without_events_stay_at_risk(tmp_path):
    """56 of 70 against 48 of 80 is Newcombe's (1998) first example."""
    people = pd.DataFrame({"id": range(150), "arm": ["active"] * 70 + ["control"] * 80})
    events = pd.DataFrame({"id": [0, 0, *range(56), *range(70, 118)], "organ": "Skin", "term": "Rash"})
    results = run(tmp_path, people, events)
    assert [row(results, name, "active").estimate for name in ("participants", "affected", "events")] == [70, 56, 58]
    difference = row(results, "risk_difference", "active", given={"group": "Skin", "term": "Rash"})
    assert (difference.estimate, difference.lower, difference.upper) == pytest.approx((0.2, 0.0528, 0.3382), abs=1e-4)


def test_rates_are_those_of_a_poisson_model_with_sandwich_errors(tmp_path):
    people, events = people_and_events()
    results = run(tmp_path, people, events, analyses=harms(time_at_risk="days"))
    counts, active = people.id.map(events.id.value_counts()).fillna(0), (people.arm == "active") * 1.0
    model = sm.GLM(counts, sm.add_constant(active), sm.families.Poisson(), exposure=people.days / 36525)
    fitted, ratio = model.fit(cov_type="HC0"), row(results, "rate_ratio", "active")
    assert (row(results, "event_rate", "control").estimate, ratio.estimate) == pytest.approx(
        tuple(np.exp(fitted.params))
    )
    assert ratio.se == pytest.approx(fitted.bse.iloc[1] * np.sqrt(45 / 44))
    assert ratio.upper == pytest.approx(ratio.estimate * np.exp(1.959964 * ratio.se))


def test_clusters_whose_members_all_agree_count_as_one_person_each(tmp_path):
    """The design effect is then the cluster's size, times U / (U - 1)."""
    people = people_and_events(100)[0]
    events = people.loc[people.group.isin([0, 1, 3, 5]), ["id"]].assign(organ="Skin", term="Rash")
    results = run(tmp_path, people, events, analyses=harms(clustered_by="cluster"), design={"cluster": "group"})
    level = 1 - 2 * stats.norm.sf(stats.t.ppf(0.975, 4))
    expected = MiettinenNurminen(TwoByTwo.unstratified(3 * 0.8, 4, 1 * 0.8, 4)).limits(level)
    found = row(results, "risk_difference", "active")
    assert (found.estimate, found.lower, found.upper) == pytest.approx((0.4, *map(float, expected)))
    assert "ignores the clusters" not in said(results)
    assert "ignores the clusters" in said(run(tmp_path, people, events, design={"cluster": "group"}))


def test_limits_by_cluster_cover_where_those_by_person_do_not(tmp_path):
    """Each of 600 terms is a trial with no effect: 8 groups of 15 in an arm, and an intracluster correlation of 0.1."""
    rng, group = np.random.default_rng(5), np.arange(240) // 15
    people = pd.DataFrame({"id": range(240), "arm": np.where(group % 2, "active", "control"), "group": group})
    person, term = np.nonzero(rng.random((240, 600)) < rng.beta(1.8, 7.2, (16, 600))[group])
    events, analyses = pd.DataFrame({"id": person, "term": term}), {}
    for unit in ("cluster", "participant"):
        analyses[unit] = HARMS | {"group": None, "clustered_by": unit}
    results = run(tmp_path, people, events, analyses=analyses, design={"cluster": "group"})
    rows = {unit: pick(results.estimates, analysis=unit, quantity="risk_difference")[1:] for unit in analyses}
    coverage = {unit: np.mean([each.lower < 0 < each.upper for each in own]) for unit, own in rows.items()}
    assert 0.94 < coverage["cluster"] < 0.99 and coverage["participant"] < 0.85


def test_people_count_under_the_treatment_received_and_are_accounted_for_as_randomised(tmp_path):
    people, events = people_and_events()
    people["given"] = people.arm
    people.loc[[1, 3, 5], "given"], people.loc[0, "given"] = "control", None
    results = run(tmp_path, people, events, analyses=harms(treatment_received="given"))
    assert [row(results, "participants", arm, analysis="harms").estimate for arm in results.arms] == [47, 42]
    assert row(results, "events", "control").estimate == events.id.isin(people.id[people.given == "control"]).sum()
    assert [account.analysed for account in results.findings.accounts] == [44, 45]
    assert "3 participants had" in answers_of(view_of(results, "harms"))[0]


def test_the_main_table_is_in_order_of_frequency_and_keeps_to_the_threshold(tmp_path):
    people = people_and_events(40)[0]
    terms = {
        ("Gut", "Colic"): [1, 3],
        ("Skin", "Itch"): [0, 1, 2, 3, 5],
        ("Skin", "Burn"): [0, 2, 4],
        ("Skin", "Cut"): [7],
    }
    rows = [(people.id[person], *names) for names, own in terms.items() for person in own]
    results = run(tmp_path, people, pd.DataFrame(rows, columns=["id", "organ", "term"]), analyses=harms(threshold=0.1))
    blocks = main_blocks_of(view_of(results, "harms"))["harms"]
    (table,) = (each for each in blocks if isinstance(each, Table) and "at least 10%" in each.caption)
    assert [cells[0].strip() for cells in table.rows] == ["Skin", "Itch", "Burn", "Gut", "Colic"]
    assert table.rows[2][1:5] == ["3 (15.0%)", "3", "0", "0"] and table.rows[2][5].startswith("−15.0 (")
    assert table.rows[4][5].startswith("10.0 (") and table.header[5].endswith("active vs control")


def test_gaps_in_the_records_are_told(tmp_path):
    people, events = people_and_events()
    events.loc[0, "term"] = events.loc[1, "serious"] = events.loc[2, "severity"] = events.loc[3, "onset"] = None
    people.loc[0, "days"] = None
    results = run(tmp_path, people, events, analyses=harms(where="onset > 0", time_at_risk="days", **SEVERITY, **FLAGS))
    for words in ("term is missing", "were serious", "Severity is missing", "1 record", "Time at risk is missing"):
        assert words in said(results)
    uncoded = {"group": events.organ[0], "term": "(not coded)"}
    assert sum(each.estimate for each in pick(results.estimates, quantity="events", given=uncoded)) == 1
    assert row(results, "person_years", "control").n == 44


@pytest.mark.parametrize("rows", [0, 1])
def test_a_trial_with_hardly_any_events_has_a_report(tmp_path, rows):
    people, events = people_and_events()
    analyses = harms(where='term != "Rash" or onset > 0', time_at_risk="days", **SEVERITY, **FLAGS)
    done = sap("run", write(tmp_path, people, events[:rows], analyses=analyses), "--out", tmp_path / "out", "--jobs", 1)
    assert done.exit_code == 0, done.output
    assert ("No adverse event was recorded" in (tmp_path / "out" / "report.md").read_text()) == (rows == 0)


ESTIMANDS = {
    "events": {"stop": {"when": "days < 150"}},
    "estimands": {"ideal": {"events": {"stop": "hypothetical"}}},
    "imputations": {"filled": {"method": "chained"}},
}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": "people"}, "does not hold records"),
        ({"term": "trem"}, "Table 'events' has no column 'trem'"),
        ({"where": "onzet > 0"}, "Did you mean 'onset'"),
        ({"severity": "severity"}, "severity_levels"),
        ({"severity": "severity", "severity_levels": ["Mild", "Severe"]}, "column 'severity': 'Moderate' is not among"),
        ({"treatment_received": "group"}, "which is not an arm"),
        ({"time_at_risk": "days - 200"}, "negative for participant"),
        ({"time_at_risk": "onset"}, "belongs to the records of table 'events'"),
        ({"estimand": "ideal"}, "hypothetical strategy"),
        ({"imputation": "filled"}, "never imputed"),
        ({"bootstrap": {"samples": 100}}, "nothing to resample"),
        ({"hypothesis": {"type": "superiority"}}, "no comparison with control to test"),
    ],
)
def test_check_refuses(tmp_path, keys, message):
    sections = ESTIMANDS if {"estimand", "imputation"} & set(keys) else {}
    done = sap("check", write(tmp_path, *people_and_events(), analyses=harms(**keys), **sections))
    assert done.exit_code and message in " ".join(done.output.split()), done.output
