import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from sap_pipeline.commands.power import simulation
from sap_pipeline.commands.power.checkpoint import NAME
from sap_pipeline.commands.power.judging import SUMS, tally
from sap_pipeline.errors import AnalysisError
from sap_pipeline.loader import load_plan
from sap_pipeline.results.estimates import pick
from sap_pipeline.runtime.bundled import bundled
from sap_pipeline.runtime.progress import Progress
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.analysis.analyse import analyse
from sap_pipeline.stages.datasets import Datasets
from sap_pipeline.stages.exclude import exclude
from tests.commands.power.plans import FINAL, GROWTH, TRUTH, power_plan, simulated, simulator_and_world
from tests.support import row, sap, write_plan

SD = np.sqrt(16 + 0.04 * 400 + 4)  # at the last visit


def t_power(distance, alpha, each=40):
    df = 2 * each - 2
    return stats.nct.sf(stats.t.isf(alpha, df), df, distance / (SD * np.sqrt(2 / each)))


def close(found, expected):
    return abs(found.estimate - expected) < 3.5 * found.mcse


@pytest.mark.parametrize(("better", "sign"), [("lower", -1), ("higher", 1)])
def test_power_is_that_of_the_t_test(tmp_path, better, sign):
    claims = [{"type": "superiority"}, {"type": "non_inferiority", "margin": 1}, {"type": "equivalence", "margin": 7}]
    truth = TRUTH | {"participants": 80, "allocation": "equal", "slope_difference": sign * 0.15}
    found = simulated(tmp_path, FINAL | {"hypothesis": claims}, truth, None, 8000, outcomes={"y": {"better": better}})
    assert close(row(found, "power"), t_power(3, 0.025))
    assert close(row(found, "power_one_sided"), t_power(3, 0.05))
    assert close(row(found, "power", given={"hypothesis": 2}), t_power(4, 0.025))
    assert close(row(found, "power", given={"hypothesis": 3}), t_power(4, 0.05) + t_power(10, 0.05) - 1)
    assert row(found, "true_value").estimate == pytest.approx(3 * sign)
    assert close(row(found, "bias"), 0) and close(row(found, "coverage"), 0.95)
    assert close(row(found, "empirical_se"), SD * np.sqrt(2 / 40))
    assert len({each.key for each in found.estimates}) == len(found.estimates)


def test_two_sided_power_counts_both_tails_and_one_sided_power_only_benefit(tmp_path):
    truth, grid = TRUTH | {"participants": 80, "allocation": "equal"}, {"slope_difference": [0, 0.15]}
    found = simulated(tmp_path, FINAL | {"hypothesis": {"type": "superiority"}}, truth, grid, 8000)
    null, harm = ({"slope_difference": value} for value in grid["slope_difference"])
    assert close(row(found, "power", given=null), 0.05) and close(row(found, "power_one_sided", given=null), 0.05)
    assert close(row(found, "power", given=harm), t_power(3, 0.025))
    assert row(found, "power_one_sided", given=harm).estimate < 0.001


def test_a_grid_its_smallest_size_and_both_sides(tmp_path):
    analysis = FINAL | {"hypothesis": {"type": "non_inferiority", "margin": 3, "alpha": 0.05}}
    grid = {"participants": [140, 60], "missing": [0, [0, 0, 0, 0.5]]}
    found = simulated(tmp_path, analysis, TRUTH | {"allocation": "equal"}, grid, 4000)
    given = {"participants": 60, "missing": 0}
    assert close(row(found, "power", given=given), t_power(3, 0.05, 30))
    assert close(row(found, "power_two_sided", given=given), t_power(3, 0.025, 30))
    assert row(found, "participants_for_power", given={"missing": 0}).estimate == 140
    assert row(found, "interpolated_participants_for_power", given={"missing": 0}).estimate == pytest.approx(101, abs=5)
    assert row(found, "participants_for_power", given={"missing": "[0, 0, 0, 0.5]"}).note == "not reached"
    alone = simulated(tmp_path, analysis, TRUTH | {"allocation": "equal", "participants": 60}, None, 4000)
    assert row(alone, "power").estimate == row(found, "power", given=given).estimate


def test_dropout_by_the_last_value_biases_only_the_complete_case_analysis(tmp_path):
    truth = TRUTH | {"participants": 100, "slope_difference": -0.4, "dropout": 0.25, "dropout_odds_ratio": 4}
    mixed, complete = (row(simulated(tmp_path, analysis, truth, None, 1000), "bias") for analysis in (GROWTH, FINAL))
    assert close(mixed, 0) and complete.estimate > 6 * complete.mcse


LADDER = [{"iterations": 50}, {"drop": "cluster", "near_zero": 0.01}, {"drop": "participant_slope"}]
CLUSTERED = GROWTH | {"random": {"participant": "1 + time", "cluster": 1}}


@pytest.mark.parametrize(
    "analysis",
    [
        CLUSTERED | {"fallback": LADDER, "df": "kenward_roger"},
        CLUSTERED | {"standard_errors": "cr2"},
        {"method": "weighted_gee", "outcome": "y", "fixed": "arm * visit", "dropout": "previous"},
        {"method": "generalised_mixed", "outcome": "y", "family": "gamma", "fixed": "arm * visit"},
        {"method": "ancova", "outcome": "y", "fixed": "baseline + arm + age"},
        {"method": "linear_mixed", "outcome": "y", "fixed": "arm * visit", "residual": "unstructured"},
        FINAL | {"summary": "slope", "standardise_by": "pooled_baseline_sd"},
    ],
)
def test_each_trial_gets_what_the_pipeline_gives_it(tmp_path, analysis):
    ratio = "family" in analysis
    margin = {"margin": 1.1} if ratio else {"margin_sd": 0.5}
    analysis = analysis | {"hypothesis": {"type": "non_inferiority", "visit": "post"} | margin}
    truth = TRUTH | {"sd_slope": 0.08, "cluster_size": 4, "sd_cluster": 1, "dropout": 0.1}
    simulator, world = simulator_and_world(tmp_path, analysis, truth, design={"cluster": "group"})
    count = 12 if "fallback" in analysis else 6
    trials = world.simulate(count, np.random.default_rng(3))
    expected = dict.fromkeys(("shown", "fitted", "fell_back", "error", "variance"), 0.0)
    for index in range(count):
        one = trials.take(np.array([index]))
        one = one.select(~np.isnan(one.outcomes["y"].values[0, :, 0]))
        found = analyse(Datasets(one, {}, Workers(1)), Workers(1), exclude(one)[1])
        for verdict in pick(found.estimates, quantity="non_inferiority"):
            error = np.log(verdict.estimate) if ratio else verdict.estimate
            each = (verdict.met, 1, bool(found.records[0].fallback), error, verdict.se**2)
            expected = {name: total + value for (name, total), value in zip(expected.items(), each, strict=True)}
    sums = dict(zip(SUMS, tally(simulator.task, simulator.criteria, world, trials)[0, 0], strict=True))
    assert expected["fitted"] == count and ("fallback" in analysis) == (0 < sums["fell_back"] < count)
    assert {name: sums[name] for name in expected} == pytest.approx(expected, rel=1e-3)


def test_failed_fits_count_against_power(tmp_path):
    analysis = FINAL | {"hypothesis": {"type": "non_inferiority", "margin": 1e6}}
    found = simulated(tmp_path, analysis, TRUTH | {"participants": 6}, None, 2000)
    failed = row(found, "failed_fits").estimate
    assert failed / 2000 == pytest.approx(2 * stats.binom.cdf(1, 6, 0.5), abs=0.03)
    assert row(found, "power").estimate == pytest.approx(1 - failed / 2000)
    assert "count against power" in found.notices[-1].message
    with pytest.raises(AnalysisError, match="any simulated trial"):
        simulated(tmp_path, GROWTH | {"iterations": 1}, replicates=4)


def test_three_arms_a_baseline_column_and_logarithms(tmp_path):
    means = {"control": [2, 2, 2], "low": [2, 2, 2], "high": [2, 1.9, 1.7]}
    truth = {"participants": 90, "means": means, "covariance": (0.1 + 0.1 * np.eye(3)).tolist()}
    analysis = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "transform": "log"}
    outcomes = {"y": {"better": "lower", "visits": ["mid", "late"], "baseline_column": "y0"}}
    found = simulated(tmp_path, analysis, truth, None, 2000, outcomes=outcomes)
    assert row(found, "true_value", "high").estimate == pytest.approx(np.exp(-0.3))
    assert close(row(found, "power", "low"), 0.05) and close(row(found, "coverage", "high"), 0.95)
    assert row(found, "model_se", "high").estimate == pytest.approx(np.sqrt(0.15 * 2 / 30), rel=0.04)


def test_a_truth_that_cannot_be_of_logarithms(tmp_path):
    with pytest.raises(AnalysisError, match="describes logarithms"):
        simulated(tmp_path, GROWTH | {"transform": "log"}, TRUTH | {"intercept": 3000}, replicates=2)


def test_what_is_not_simulated_is_stated(tmp_path):
    analysis = GROWTH | {"fixed": "time * arm + age", "population": "completers", "imputation": "filled"}
    sections = {"populations": {"completers": {"where": "age > 1"}}, "imputations": {"filled": {"method": "chained"}}}
    said = " ".join(notice.message for notice in simulated(tmp_path, analysis, replicates=4, **sections).notices)
    assert all(words in said for words in ("no hypothesis", "'completers'", "'filled'", "Covariates (age)"))


class Interruption(Progress):
    def advance(self, done, total):
        if done == 3:
            raise KeyboardInterrupt


def test_an_interrupted_grid_resumes_to_the_same_numbers(tmp_path, monkeypatch):
    def run(folder, workers=None, **keys):
        folder.mkdir(exist_ok=True)
        return simulated(folder, GROWTH, TRUTH, {"participants": [20, 30]}, 600, workers=workers, **keys).estimates

    whole = run(tmp_path / "whole", Workers(2))
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, Workers(1, progress=Interruption()))
    kept = tmp_path / "out" / NAME
    kept.write_bytes(kept.read_bytes()[:-70] + b"\xff")  # the second chunk's line is cut short
    calls = []
    monkeypatch.setattr(simulation, "tally", lambda *arguments: calls.append(1) or tally(*arguments))
    assert run(tmp_path) == whole and len(calls) == 5
    assert run(tmp_path, seed=2) != whole and len(calls) == 11


def test_another_process_finds_the_same_checkpoint(tmp_path):
    """Sets, such as a formula's terms, come in another order under another hash seed."""
    script = (
        "import pathlib, sys, tests.commands.power.plans as p; p.simulated(pathlib.Path(sys.argv[1]), replicates=2)"
    )
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run(
            [sys.executable, "-c", script, tmp_path], env=environment, cwd=Path(__file__).parents[3], check=True
        )
    assert len((tmp_path / "out" / NAME).read_text().strip().splitlines()) == 1


def test_the_command_writes_a_report_and_goes_on_after_a_failure(tmp_path):
    path = power_plan(tmp_path, FINAL, TRUTH, {"participants": [20, 40], "missing": [0, [0, 0, 0, 0.2]]}, 50)
    path.write_text(path.read_text() + "  huge: {method: two_means, difference: 1e-9, sd: 1}\n")
    done = sap("power", path, "--out", tmp_path / "out", "--jobs", 1)
    assert done.exit_code == 1 and "Failed (huge)" in done.output
    rows = json.loads((tmp_path / "out" / "results.json").read_text())["estimates"]
    (power,) = [r for r in rows if r["quantity"] == "power" and r["given"] == {"participants": 40, "missing": 0}]
    report = (tmp_path / "out" / "report.md").read_text(encoding="utf-8")
    assert f"| 0% | 40 | {power['estimate']:.1%} (" in report and "figure-2" in report and "large enough" in report
    assert not (tmp_path / "out" / NAME).exists()


def test_a_plan_without_power(tmp_path):
    done = sap("power", write_plan(tmp_path), "--out", tmp_path / "out")
    assert done.exit_code == 2 and "no power calculation" in done.output


def test_the_health_anxiety_plan_has_the_full_grid():
    spec = load_plan(bundled("configs") / "health_anxiety.yaml").power["revised"]
    assert (len(spec.scenarios()), spec.replicates) == (112, 5000)


def test_a_folder_that_cannot_take_the_report_is_refused_before_simulating(tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "report.html").write_text("somebody else's")
    done = sap("power", power_plan(tmp_path), "--out", out)
    assert done.exit_code and "report.html" in done.output
    assert [path.name for path in out.iterdir()] == ["report.html"]  # a simulation would have left its checkpoint
