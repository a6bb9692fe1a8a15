from pathlib import Path

import pytest

from sap_pipeline.runtime.bundled import bundled
from tests.support import sap

EXAMPLES = sorted(path.stem for path in bundled("configs").glob("*.yaml"))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_comes_with_its_data(example):
    assert example in sap("init", "--help").output
    assert sap("init", "--example", example).exit_code == 0
    assert "The data are valid" in sap("check").output
    assert "../" not in Path("plan.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize("taken", ["plan.yaml", "sample_data/health_anxiety/visits.csv"])
def test_nothing_is_overwritten(taken):
    Path(taken).parent.mkdir(parents=True, exist_ok=True)
    Path(taken).write_text("mine")
    assert sap("init").exit_code == 2
    assert {path.as_posix(): path.read_text() for path in Path().rglob("*.*")} == {taken: "mine"}


@pytest.mark.parametrize(
    "arguments",
    [["--example", "nope"], ["--data", "absent.csv"], ["data.csv"], ["--example", "a", "--data", "b"], ["--arm", "a"]],
)
def test_a_wrong_call_writes_nothing(arguments):
    assert sap("init", *arguments).exit_code == 2
    assert not list(Path().iterdir())
