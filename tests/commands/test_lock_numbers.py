"""If the lock says unchanged, every locked number is the same, and an analysis added later moves none."""

import json

import numpy as np
import pytest

import sap_pipeline
from sap_pipeline.commands.lock.lock import lock, lock_file, lock_status
from sap_pipeline.loader import load_plan
from tests.support import simulated_trial, write_plan

CHAINED = {"method": "chained", "m": 3, "iterations": 2}
DRAWN = {"method": "reference_based", "m": 3, "iterations": 10}
MAIN = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "at": "post", "imputation": "mi"}
PRIMARY = MAIN | {"role": "primary", "hypothesis": {"type": "superiority"}}
EVENTS = {"old": {"when": "age > 50"}, "female": {"when": "sex == 'F'"}}
OUTCOMES = {"y": {"better": "lower"}, "z": {"better": "lower"}}


@pytest.fixture
def folder(tmp_path):
    table = simulated_trial(80, missing=0.25)
    table["z"] = (simulated_trial(80, seed=2)["y"] + table["age"] / 10).round(2)
    table["site"] = np.array(["a", "b"])[table["age"] % 2]
    table.to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path


def plan(folder, analyses, imputation=CHAINED, **sections):
    return write_plan(folder, analyses=analyses, imputations={"mi": imputation}, **{"outcomes": OUTCOMES} | sections)


def run(path, amend=None, locking=False):
    if locking or amend:
        assert lock(load_plan(path), amend)
    results = sap_pipeline.run(path, jobs=1)
    assert not results.failures
    return results


def numbers(results, *analyses):
    rows = (row for row in results.estimates if row.analysis in analyses)
    return {row.key: (row.estimate, row.se, row.p, row.p_adjusted, row.met) for row in rows}


def as_of_release_1(path):
    file = lock_file(load_plan(path))
    document = json.loads(file.read_text())
    document["locks"] = [{k: v for k, v in entry.items() if not k.startswith("order")} for entry in document["locks"]]
    file.write_text(json.dumps(document))


@pytest.mark.parametrize("imputation", [CHAINED, DRAWN])
@pytest.mark.parametrize("extra", [{"outcome": "z"}, {"subgroups": "sex"}, {"fixed": "baseline + arm + age"}])
def test_a_later_analysis_moves_no_locked_number(folder, imputation, extra):
    before = run(plan(folder, {"main": PRIMARY}, imputation), locking=True)
    path = plan(folder, {"extra": MAIN | extra, "main": PRIMARY}, imputation)
    post_hoc, amended = run(path), run(path, amend="Asked for in review")
    assert numbers(post_hoc, "main") == numbers(before, "main") != {}
    assert amended.prespecification.status == "unchanged"
    assert numbers(amended, "main", "extra") == numbers(post_hoc, "main", "extra")


def test_a_later_analysis_that_needs_nothing_more_shares_the_data_sets(folder):
    before = run(plan(folder, {"main": PRIMARY}), locking=True)
    after = run(plan(folder, {"extra": MAIN | {"fixed": "arm"}, "main": PRIMARY}))
    assert numbers(after, "main", "(imputation)") == numbers(before, "main", "(imputation)")


def test_a_post_hoc_analysis_stays_out_of_a_family(folder):
    analyses = {"main": PRIMARY, "second": PRIMARY | {"outcome": "z"}}
    family = {"method": "holm", "analyses": ["main", "second"]}
    before = run(plan(folder, analyses, multiplicity={"all": family}), locking=True)
    family["analyses"].append("extra")
    after = run(plan(folder, analyses | {"extra": PRIMARY | {"at": "mid"}}, multiplicity={"all": family}))
    assert numbers(after, *analyses) == numbers(before, *analyses)
    assert any("adjusted without extra" in notice.message for notice in after.findings.notices)


@pytest.mark.parametrize("old_lock", [False, True])
def test_analyses_in_another_order_keep_their_numbers(folder, old_lock):
    analyses = {"main": PRIMARY, "second": MAIN | {"outcome": "z"}}
    before = run(path := plan(folder, analyses), locking=True)
    if old_lock:
        as_of_release_1(path)
    after = run(plan(folder, dict(reversed(analyses.items()))))
    assert after.prespecification.status == "unchanged"
    assert numbers(after, *analyses) == numbers(before, *analyses)


def estimand(order):
    assumptions = {"old": "jump_to_reference", "female": "copy_increments"}
    events = {name: {"strategy": "treatment_policy", "assumption": assumptions[name]} for name in order}
    return {
        "analyses": {"main": PRIMARY | {"estimand": "e"}},
        "imputation": DRAWN,
        "events": EVENTS,
        "estimands": {"e": {"events": events}},
    }


def exclusions(order):
    return {"analyses": {"main": PRIMARY}, "exclusions": {name: {"where": EVENTS[name]["when"]} for name in order}}


def subgroups(order):
    return {"analyses": {"main": PRIMARY | {"subgroups": [{"old": "site", "female": "sex"}[name] for name in order]}}}


def terms(order):
    fixed = " + ".join(["baseline", "arm", *({"old": "age", "female": "sex"}[name] for name in order)])
    return {"analyses": {"main": PRIMARY | {"fixed": fixed}}, "imputation": DRAWN}


def operands(order):
    total = {"derive": " + ".join({"old": "y", "female": "z"}[name] for name in order)}
    return {"analyses": {"main": MAIN | {"outcome": "total"}}, "outcomes": OUTCOMES | {"total": total}}


@pytest.mark.parametrize(
    ("sections", "old_lock"),
    [
        *((each, False) for each in (estimand, exclusions, subgroups, terms, operands)),
        (estimand, True),
        (exclusions, True),
    ],
)
def test_an_order_that_decides_a_number_is_a_change(folder, sections, old_lock):
    lock(load_plan(path := plan(folder, **sections(["old", "female"]))), None)
    if old_lock:
        as_of_release_1(path)
    assert lock_status(load_plan(path)).status == "unchanged"
    (change,) = lock_status(load_plan(plan(folder, **sections(["female", "old"])))).deviations
    assert change.key.endswith("(order)")


def test_an_order_of_factors_that_renames_their_interaction_is_a_change(folder):
    def ordered(*factors):
        design = {"arms": ["control", "diet", "gym", "both"], "factors": {name: [name, "both"] for name in factors}}
        return load_plan(plan(folder, {"main": PRIMARY}, design=design))

    lock(ordered("diet", "gym"), None)
    assert lock_status(ordered("diet", "gym")).status == "unchanged"
    assert [change.key for change in lock_status(ordered("gym", "diet")).deviations] == ["design.factors (order)"]


def test_an_edited_order_shows(folder):
    lock(locked := load_plan(plan(folder, **exclusions(["old", "female"]))), None)
    document = json.loads(lock_file(locked).read_text())
    document["locks"][0]["order"]["exclusions"].reverse()
    lock_file(locked).write_text(json.dumps(document))
    with pytest.raises(sap_pipeline.PlanError, match="was edited"):
        lock_status(locked)
