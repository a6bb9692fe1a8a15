import subprocess
import sys

import pytest

from tests.support import sap, simulated_trial, write_plan


@pytest.mark.parametrize("command", ["--help", "check", "simulate", "power", "lock", "run", "verify"])
def test_help_and_plan_errors_come_before_numpy(tmp_path, command):
    arguments = [command] if command == "--help" else [command, str(write_plan(tmp_path, analysis={}))]
    unwanted = "pydantic" if command == "--help" else "numpy"
    script = f"import sys; sys.modules[{unwanted!r}] = None; from sap_pipeline.cli import main; main({arguments!r})"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == (0 if command == "--help" else 2), done.stderr
    assert command == "--help" or "Did you mean 'analyses'?" in done.stderr


def test_a_failed_analysis_gives_1_and_the_others_are_reported(tmp_path):
    main = {"method": "summary_measure", "outcome": "y"}
    analyses = {"main": main, "empty": main | {"population": "nobody"}}
    path = write_plan(tmp_path, simulated_trial(), populations={"nobody": {"where": "age < 0"}}, analyses=analyses)
    result = sap("run", path, "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert "Failed (empty, y)" in result.output
    assert "main,y,difference" in (tmp_path / "out/estimates.csv").read_text()


@pytest.mark.parametrize("asked", ["", "1"])
def test_an_unexpected_error_has_its_own_code_and_no_traceback_unless_asked(tmp_path, monkeypatch, asked):
    def broken(plan):
        raise KeyError("a cell's text")

    monkeypatch.setattr("sap_pipeline.commands.check.check", broken)
    monkeypatch.setenv("SAP_TRACEBACK", asked)
    result = sap("check", write_plan(tmp_path))
    assert result.exit_code == 70
    assert "please report it" in result.output
    assert ("Traceback" in result.output) == ("a cell's text" in result.output) == bool(asked)
