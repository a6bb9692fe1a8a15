import gzip
import json

import pytest

import sap_pipeline
from sap_pipeline.results.writers import results_json
from tests.support import sap, simulated_trial, write_plan

MAIN = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "hypothesis": {"type": "superiority"}}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "reports/plan/results.json"
    path.parent.mkdir(parents=True)
    path.write_bytes(results_json(sap_pipeline.run(write_plan(tmp_path, simulated_trial(), analyses={"main": MAIN}))))
    return path


def edited(path, change):
    document = json.loads(path.read_text())
    change(document, next(row for row in document["estimates"] if row["quantity"] == "superiority"))
    path.write_text(json.dumps(document))
    return sap("verify")


def test_the_same_run_agrees_and_nothing_is_written(stored, tmp_path):
    stored.with_suffix(".json.gz").write_bytes(gzip.compress(stored.read_bytes()))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for against in ([], ["--against", "reports/plan"], ["--against", f"{stored}.gz"]):
        result = sap("verify", *against)
        assert result.exit_code == 0
        assert "Plan: the same\nData: the same\nVersions: the same\nVerified" in result.output
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize(("factor", "code"), [(1 + 1e-7, 0), (1 + 1e-3, 1)])
def test_a_number_may_move_by_the_tolerance(stored, factor, code):
    result = edited(stored, lambda _, row: row.update(se=row["se"] * factor))
    assert result.exit_code == code
    assert result.output.count("Moved: main, y, superiority, active, late: se was") == code
    assert sap("verify", "--tolerance", "0.01").exit_code == 0


@pytest.mark.parametrize("field", [{"met": "turned"}, {"df": None}, {"estimate": "text"}, {"p": float("nan")}])
def test_a_verdict_or_an_empty_field_must_be_equal(stored, field):
    result = edited(stored, lambda _, row: row.update({"met": not row["met"]} if "met" in field else field))
    assert result.exit_code == 1
    assert f"{next(iter(field))} was" in result.output


def test_it_says_what_differs(stored, tmp_path):
    table = simulated_trial()
    table.loc[0, "y"] += 1
    write_plan(tmp_path, table, analyses={"other": MAIN})
    result = edited(stored, lambda document, _: document["provenance"]["versions"].update(numpy="1.0"))
    assert result.exit_code == 1
    for words in (
        "Plan: differs",
        "Data: differ (trial.csv)",
        "numpy 1.0, now",
        "Lost: main,",
        "New: other,",
        "Moved:",
    ):
        assert words in result.output


def test_a_comment_changes_nothing(stored, tmp_path):
    with (tmp_path / "plan.yaml").open("a") as plan:
        plan.write("# a comment\n")
    result = sap("verify")
    assert result.exit_code == 0
    assert "the same meaning" in result.output


def test_only_a_newer_release_may_add_rows(stored):
    assert edited(stored, lambda document, _: document["estimates"].pop(0)).exit_code == 1
    assert edited(stored, lambda d, _: d["provenance"]["versions"].update({"sap-pipeline": "0.9"})).exit_code == 0


def test_a_difference_from_an_older_release_points_to_the_corrections(stored):
    def older(document, _):
        document["provenance"]["versions"]["sap-pipeline"] = "0.9"

    def moved(document, _):
        next(row for row in document["estimates"] if row["quantity"] == "difference")["estimate"] += 1

    original = stored.read_bytes()
    assert "upgrading.md" not in edited(stored, moved).output
    stored.write_bytes(original)
    assert "upgrading.md" not in edited(stored, older).output
    result = edited(stored, moved)
    assert result.exit_code == 1
    assert "since version 0.9, which may be the cause. docs/upgrading.md" in result.output


def test_blind_results_are_verified_blind(stored):
    stored.write_bytes(results_json(sap_pipeline.run("plan.yaml", blind=True)))
    result = sap("verify")
    assert result.exit_code == 0
    assert "active" not in result.output


def test_power_results_are_verified_by_a_power_run(stored, tmp_path):
    write_plan(
        tmp_path, power={"size": {"method": "two_means", "type": "equivalence", "margin": 0.4, "sd": 1, "power": 0.8}}
    )
    assert sap("power").exit_code == 0
    result = sap("verify", "--against", "reports/plan/power")
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("content", [None, "", "[]", '{"format": 2}', '{"format": 1, "estimates": [{"arm": 1}]}'])
def test_results_that_cannot_be_read_are_a_wrong_call(stored, content):
    stored.unlink() if content is None else stored.write_text(content)
    assert sap("verify").exit_code == 2
