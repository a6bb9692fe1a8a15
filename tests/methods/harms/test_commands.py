import json

import pandas as pd
import pytest

from sap_pipeline.commands.blind.blind import run_blind
from sap_pipeline.commands.lock.meaning import meaning_of
from sap_pipeline.loader import load_plan
from sap_pipeline.results.estimates import pick
from sap_pipeline.runtime.workers import Workers
from tests.methods.harms.trials import HARMS, harms, people_and_events, write
from tests.support import row, sap


def blind(folder, people, events, /, **sections):
    results = run_blind(load_plan(write(folder, people, events, **sections)), None, Workers(1))
    assert not results.failures, results.failures
    return results


def only_with_treatment(size=200):
    """Everyone treated has a rash and a far higher score; one in ten of the others has nausea."""
    people = people_and_events(size)[0]
    treated = people.arm == "active"
    people["score"] += 50 * treated
    events = pd.concat(
        [people[treated].assign(organ="Skin", term="Rash"), people[~treated][::10].assign(organ="Gut", term="Nausea")]
    )
    return people.assign(given=people.arm), events[["id", "arm", "organ", "term"]].rename(columns={"arm": "taking"})


def test_a_blind_run_keeps_the_totals_and_shows_no_arm_s_events(tmp_path):
    people, events = only_with_treatment()
    analyses = {"harms": HARMS | {"treatment_received": "given"}, "by_drug": HARMS | {"group": "taking", "term": None}}
    results = blind(tmp_path, people, events, analyses=analyses)
    affected = [row(results, "affected", arm, analysis="harms").estimate for arm in results.arms]
    assert sum(affected) == 110 and abs(affected[0] - affected[1]) < 25
    for true_arm in ("active", "control"):
        assert (
            35
            < sum(each.estimate for each in pick(results.estimates, quantity="events", given={"group": true_arm}))
            < 75
        )


def test_events_cannot_stand_in_for_the_arm_in_a_blind_run(tmp_path):
    people, events = only_with_treatment()
    outcomes = {"score": {}, "harmed": {"type": "binary", "derive": "records(events) > 0"}}
    analyses = {"main": {"method": "ancova", "outcome": "score", "fixed": "arm", "subgroups": "harmed"}}
    results = blind(tmp_path, people, events, outcomes=outcomes, analyses=analyses)
    means = [each.estimate for each in pick(results.estimates, analysis="main", quantity="mean") if each.given]
    assert len(means) == 4 and max(means) - min(means) < 20


def test_the_lock_knows_what_is_counted(tmp_path):
    def meaning(derive):
        return meaning_of(load_plan(write(tmp_path, *people_and_events(), outcomes={"n": {"derive": derive}})))

    assert meaning("records(events, onset > 3)") == meaning("records( events,(3 < onset))")
    assert meaning("records(events, onset > 3)") != meaning("records(events, onset > 4)") != meaning("records(events)")


@pytest.mark.parametrize("time_at_risk", ["days", "last_day - first_day"])
def test_simulate_makes_records_up(tmp_path, time_at_risk):
    keys = {"where": 'emergent == "Y" and onset <= 30', "serious": "hospital", "severity": "grade"}
    analyses = harms(treatment_received="given", time_at_risk=time_at_risk, **keys)
    analyses["rashes"] = {"method": "gee", "outcome": "rashes", "fixed": "arm"}
    outcomes = {"rashes": {"type": "count", "derive": 'records(events, term == "Rash")'}}
    plan = write(tmp_path, *people_and_events(), analyses=analyses, outcomes=outcomes)
    (tmp_path / "events.csv").unlink()
    done = sap("simulate", plan, "--out", tmp_path / "out", "--jobs", 1)
    assert done.exit_code == 0, done.output
    made = pd.read_csv(tmp_path / "out" / "dummy_data" / "events.csv")
    assert made.id.duplicated().any() and (made.groupby("term").organ.nunique() == 1).all() and "Rash" in set(made.term)
    rows = json.loads((tmp_path / "out" / "results.json").read_text())["estimates"]
    counted = sum(each["estimate"] for each in rows if each["quantity"] == "events" and not each["given"])
    assert 0 < counted == len(made.query("emergent == 'Y' and onset <= 30")) < len(made)


def test_the_document_describes_harms_and_has_their_shells(tmp_path):
    plan = write(tmp_path, *people_and_events(), analyses=harms(serious='serious == "Y"', threshold=0.02))
    assert sap("document", plan, "--out", tmp_path / "out").exit_code == 0
    page = (tmp_path / "out" / "plan.html").read_text()
    assert (
        "Adverse events will be counted" in page and "events in at least 2% of any arm" in page and "Each term" in page
    )
