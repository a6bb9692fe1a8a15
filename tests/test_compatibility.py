"""What users rely on. Add to these lists; never remove from them, and never edit the files in format_1/."""

import inspect
import json
from pathlib import Path

import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.cli import main
from sap_pipeline.commands.stored import read_stored
from sap_pipeline.commands.verify import compare
from sap_pipeline.results.writers import results_json

FORMAT_1 = Path(__file__).parent / "format_1"
RUNNING = {"--jobs", "--scheduler"}
FORMATS = {"--pdf", "--docx"}
DESIGN = {"--arm", "--control", "--outcome", "--event", "--participant", "--visit", "--baseline", "--cluster"}
COMMANDS = {
    "init": {"--example", "--data", "--sheet", "--dictionary", *DESIGN},
    "check": set(),
    "simulate": {"--out", "--participants", *FORMATS, *RUNNING},
    "power": {"--out", *RUNNING},
    "lock": {"--amend"},
    "document": {"--out", *FORMATS},
    "run": {"--out", "--blind", *FORMATS, *RUNNING},
    "verify": {"--against", "--tolerance", *RUNNING},
    "schema": set(),
}
FIELDS = [
    "analysis", "outcome", "quantity", "arm", "visit", "given", "estimate", "se", "df", "lower", "upper", "p", "level",
    "interval", "n", "df_numerator", "fmi", "mcse", "tested", "margin", "alpha", "p_adjusted", "met", "note",
]  # fmt: skip


@pytest.fixture(scope="module")
def results():
    return sap_pipeline.run(sap_pipeline.load_plan(FORMAT_1 / "plan.yaml"), jobs=1)


def test_the_public_names():
    assert sap_pipeline.__all__ == ["DataError", "PlanError", "Results", "SapError", "load_plan", "run"]
    assert list(inspect.signature(sap_pipeline.run).parameters) == [
        "plan",
        "data",
        "out",
        "jobs",
        "blind",
        "pdf",
        "docx",
    ]
    assert issubclass(sap_pipeline.PlanError, sap_pipeline.SapError)
    assert issubclass(sap_pipeline.DataError, sap_pipeline.SapError)


def test_the_commands_and_flags_are_kept_and_documented():
    flags = {
        name: {flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")}
        for name, command in main.commands.items()
    }
    assert flags == COMMANDS
    docs = Path(__file__).parents[1] / "docs"
    page = "".join(path.read_text(encoding="utf-8") for path in [docs / "commands.md", *docs.glob("commands/*.md")])
    assert all(f"`sap {name}" in page and all(flag in page for flag in own) for name, own in flags.items())


def test_the_result_fields(results):
    assert isinstance(results, sap_pipeline.Results)
    assert list(results.to_frame().columns)[: len(FIELDS)] == FIELDS
    assert len(results.to_frame()) == len(results.estimates)

    def keys(value, path=""):
        if isinstance(value, list):
            return {key for item in value for key in keys(item, path)}
        if isinstance(value, dict) and not path.endswith((".model", ".given")):
            return {key for name, item in value.items() for key in keys(item, f"{path}.{name}")}
        return {path}

    assert keys(json.loads((FORMAT_1 / "results.json").read_text())) <= keys(json.loads(results_json(results)))


def test_a_lock_of_format_1_still_matches_its_plan(results):
    standing = json.loads(results_json(results))["prespecification"]
    assert (standing["status"], len(standing["locks"]), results.post_hoc) == ("unchanged", 2, ())


def test_results_of_format_1_are_reproduced(results):
    stored = read_stored(FORMAT_1 / "results.json")
    comparison = compare(stored, results.plan, results, 1e-5)
    assert (comparison.moved, comparison.lost, comparison.rows) == ([], [], len(stored.estimates))


def test_a_dataframe_stands_in_for_a_file(results):
    frame = pd.read_csv(FORMAT_1 / "simulated.csv")
    before = frame.copy()
    assert sap_pipeline.run(FORMAT_1 / "plan.yaml", data={"trial": frame}, jobs=1).estimates == results.estimates
    assert frame.equals(before)


def test_a_wrong_call_is_a_sap_error():
    with pytest.raises(sap_pipeline.SapError, match="number of cores"):
        sap_pipeline.run(FORMAT_1 / "plan.yaml", jobs=0)
