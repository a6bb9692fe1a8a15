"""Each simulated trial, written to a file, gets the same verdict from `sap run`: estimand, population, imputation."""

import numpy as np
import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.commands.power.judging import SUMS
from sap_pipeline.commands.power.one_by_one import each_trial
from sap_pipeline.commands.power.simulation import Chunk, simulator_of
from sap_pipeline.commands.power.trials import onset_column
from sap_pipeline.commands.power.true_values import true_value
from sap_pipeline.errors import AnalysisError, PlanError
from sap_pipeline.loader import load_plan
from sap_pipeline.results.estimates import WITHHELD, pick
from sap_pipeline.runtime.seeds import stream
from tests.commands.power.plans import BINARY, COUNT, FINAL, ORDINAL, SURVIVAL, TRUTH, power_plan, simulated
from tests.support import row, write_plan

VISITS = {"pre": 0, "mid": 4, "post": 8}
SUPERIOR, NON_INFERIOR = {"type": "superiority"}, {"type": "non_inferiority", "margin": 0.15}
RISKS = {"method": "proportions", "outcome": "y", "hypothesis": NON_INFERIOR}
MODEL = {"outcome": "y", "fixed": "arm * visit", "hypothesis": SUPERIOR}
ANCOVA = MODEL | {"method": "ancova", "fixed": "baseline + arm"}
COX = {"method": "cox", "outcome": "y", "hypothesis": SUPERIOR}
RARE = {"participants": 50, "risks": {"control": 0.08, "active": 0.06}}
COMMON = {"participants": 60, "risks": {"control": 0.6, "active": 0.3}, "sd_intercept": 1, "dropout": 0.1}
CATEGORIES = {"participants": 40, "category_probabilities": [0.15, 0.2, 0.25, 0.2, 0.2], "odds_ratio": 0.3}
TIMES = {"participants": 60, "median_survival": 6, "hazard_ratio": 0.5, "follow_up": 8, "accrual": 4}
SCORES = TRUTH | {"slope_difference": -0.3, "dropout": 0.1}
THERAPISTS = {"cluster_size": 3, "sd_cluster": 1, "outside_population": 0.3}
STOPPED = {"events": {"stopped": {"risk": {"control": 0.2, "active": 0.4}, "effect_kept": 0, "lost": 0.5}}}


def sections_for(analysis, outcome, strategy=None, imputation=None):
    """The analysis, and the plan's other sections."""
    sections = {
        "design": {"visits": VISITS, "arms": ["control", "active"]},
        "outcomes": {"y": outcome},
        "events": {"stopped": {"time_column": "stop"}},
        "estimands": {"main": {"events": {"stopped": strategy or "treatment_policy"}}},
        "imputations": {"filled": imputation} if imputation else {},
        "populations": {"treated": {"where": "id > 0"}},
    }
    analysis = analysis | {"estimand": "main", "population": "treated"}
    return analysis | ({"imputation": "filled"} if imputation else {}), sections


def table_of(trial):
    own = {"id": trial.ids, "arm": np.array(trial.arms)[trial.arm]}
    own |= {name: trial.columns[name].values[0, :, 0] for name in trial.columns if name in ("site", "weeks")}
    own["stop"] = trial.columns[onset_column("stopped")].values[0, :, 0]
    if trial.cluster is not None:
        own["therapist"] = np.where(trial.cluster < 0, np.nan, trial.cluster)
    for times in trial.event_times.values():
        own |= {"months": times.time[0], "died": times.status[0]}
    rows = {name: np.repeat(values, len(VISITS)) for name, values in own.items()}
    return pd.DataFrame(rows | {"visit": list(VISITS) * trial.size, "y": trial.outcomes["y"].values[0].ravel()})


def both_ways(folder, count, analysis, outcome, truth, *choices):
    """The simulation's sums, the same sums over runs of the plan, and those runs' verdicts."""
    analysis, sections = sections_for(analysis, outcome, *choices)
    if "cluster_size" in truth:
        sections["design"] |= {"cluster": "therapist", "clustered_arms": ["active"]}
    plan = load_plan(power_plan(folder, analysis, truth, **sections))
    spec = plan.power["sim"].model_copy(update={"impute": "imputation" in analysis})
    simulator, rng = simulator_of(plan, "sim", spec), stream(plan.seed, "power", "sim", 0)
    sums = dict(zip(SUMS, simulator(Chunk(spec.truth, 0, count))[0, 0], strict=True))
    world, tested, verdicts = simulator.world(spec.truth), simulator.criteria[0].hypothesis, []
    for trial in each_trial(plan, world.simulate(count, rng), rng):
        path = write_plan(folder, table_of(trial), seed=trial.plan.seed, analyses={"main": analysis}, **sections)
        rows = pick(sap_pipeline.run(path, jobs=1).estimates, quantity=tested.type, given={})
        verdicts += [each for each in rows if each.p is not None]
    true = np.nan_to_num(true_value(world, tested.quantity, world.contrasts[0], tested.visit))
    expected = {
        "fitted": len(verdicts),
        "shown": sum(each.p < each.alpha for each in verdicts),
        "error": sum((np.log(each.estimate) if each.measure.is_ratio else each.estimate) - true for each in verdicts),
        "variance": sum(each.se**2 for each in verdicts),
    }
    return {name: sums[name] for name in expected}, expected, verdicts


@pytest.mark.parametrize(
    "case",
    [
        (RISKS | {"interval": "newcombe"}, BINARY, RARE),
        (RISKS | {"interval": "miettinen_nurminen", "strata": "site"}, BINARY, RARE),
        (RISKS | {"hypothesis": SUPERIOR | {"quantity": "risk_ratio"}, "interval": "miettinen_nurminen"}, BINARY, RARE),
        (ANCOVA | {"method": "logistic"}, BINARY, COMMON | STOPPED | {"outside_population": 0.1}),
        (MODEL | {"method": "gee", "correlation": "exchangeable"}, BINARY, COMMON),
        (
            MODEL | {"method": "generalised_mixed", "family": "negative_binomial"},
            COUNT | {"exposure": "weeks"},
            {"participants": 40, "rates": {"control": 2, "active": 1}, "dispersion": 0.5, "exposure": 4},
        ),
        (
            MODEL | {"method": "ordinal_mixed"},
            ORDINAL,
            {"participants": 40, "category_probabilities": [0.01, 0.39, 0.01, 0.59], "odds_ratio": 0.3},
        ),
        (MODEL | {"method": "ordinal_mixed", "collapse_below": 25}, ORDINAL, CATEGORIES),
        (MODEL | {"method": "linear_mixed", "random": {"participant": 1, "cluster": 1}}, {}, SCORES | THERAPISTS),
        (
            MODEL | {"method": "gee", "clustered_by": "cluster", "standard_errors": "mancl_derouen"},
            BINARY,
            COMMON | THERAPISTS,
        ),
        (COX | {"clustered_by": "cluster", "standard_errors": "jackknife"}, SURVIVAL, TIMES | THERAPISTS),
        (COX | {"frailty": "cluster"}, SURVIVAL, TIMES | THERAPISTS),
        (COX | {"strata": "site"}, SURVIVAL, TIMES),
        (COX | {"method": "kaplan_meier", "horizon": 6}, SURVIVAL, TIMES),
        (COX | {"method": "kaplan_meier"}, SURVIVAL, TIMES | STOPPED, "composite"),
        (COX, SURVIVAL, TIMES | STOPPED, "hypothetical"),
        (RISKS, BINARY, COMMON | STOPPED, "composite", {"method": "non_responder"}),
        (RISKS, BINARY, COMMON, None, {"method": "chained", "m": 3, "iterations": 2}),
        (ANCOVA, {"better": "lower"}, SCORES | STOPPED, "hypothetical", {"method": "conditional_mean"}),
        (
            ANCOVA,
            {"better": "lower"},
            SCORES | STOPPED,
            {"strategy": "treatment_policy", "assumption": "jump_to_reference"},
            {"method": "reference_based", "m": 3, "iterations": 10},
        ),
    ],
)
def test_each_trial_gets_what_a_run_gives_it(tmp_path, case):
    found, expected, verdicts = both_ways(tmp_path, 4, *case)
    assert verdicts and found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("keys", [{}, {"method": "logistic", "fixed": "arm"}])
def test_claims_from_sparse_cells_are_withheld_as_in_a_run(tmp_path, keys):
    analysis = RISKS | keys | {"hypothesis": NON_INFERIOR | {"quantity": "risk_difference"}}
    found, expected, verdicts = both_ways(tmp_path, 8, analysis, BINARY, RARE)
    assert any(each.note == WITHHELD for each in verdicts) and found == pytest.approx(expected, rel=1e-6)


def under(folder, analysis, outcome, truth, strategy=None, replicates=60):
    analysis, sections = sections_for(analysis, outcome, strategy)
    return simulated(folder, analysis, truth, None, replicates, **sections)


RESCUE = {"events": {"stopped": {"risk": {"control": 0.5, "active": 0.2}, "shift": -4, "effect_kept": 0.5}}}
LEAVING = {"events": {"stopped": {"risk": 0.5, "shift": 9, "leaves_population": True}}}


@pytest.mark.parametrize(
    ("analysis", "outcome", "truth", "strategy", "true"),
    [
        (ANCOVA, {}, SCORES | RESCUE, "hypothetical", -2.4),
        (ANCOVA, {}, SCORES | RESCUE, "treatment_policy", -2.4 * (1 - 0.2 * 0.5) - 4 * (0.2 - 0.5)),
        (ANCOVA, {}, SCORES | LEAVING, "treatment_policy", -2.4),
        (RISKS, BINARY, COMMON | STOPPED | {"dropout": 0}, "composite", (0.4 + 0.6 * 0.3) - (0.2 + 0.8 * 0.6)),
        (COX, SURVIVAL, TIMES | RESCUE, "hypothetical", 0.5),
    ],
)
def test_the_true_value_is_that_of_the_estimand(tmp_path, analysis, outcome, truth, strategy, true):
    found = under(tmp_path, analysis, outcome, truth | {"participants": 400}, strategy)
    assert row(found, "true_value").estimate == pytest.approx(true)
    assert abs(row(found, "bias").estimate) < 3.5 * row(found, "bias").mcse
    assert not any("estimand" in notice.message for notice in found.notices)


def test_people_outside_the_population_widen_the_errors(tmp_path):
    truth = {"participants": 400, "sd_residual": 1, "outside_population": {"control": 0, "active": 0.75}}
    found = under(tmp_path, FINAL, {}, truth)
    assert row(found, "model_se").estimate == pytest.approx(np.sqrt(1 / 200 + 1 / 50), rel=0.03)
    assert not any("population" in notice.message for notice in found.notices)


def test_a_hazard_returns_to_that_of_control_after_stopping(tmp_path):
    stopped = {"events": {"stopped": {"risk": 0.6, "effect_kept": 0}}}
    analysis, sections = sections_for(COX, SURVIVAL)
    plan = load_plan(power_plan(tmp_path, analysis, TIMES | stopped | {"participants": 80_000}, **sections))
    trial = simulator_of(plan, "sim", plan.power["sim"]).world(plan.power["sim"].truth).simulate(1, stream(1, "test"))
    control, stopping = np.log(2) / 6, -np.log(0.4) / 8
    leaving = control / 2 + stopping
    expected = np.exp(-8 * leaving) + stopping * (np.exp(-8 * control) - np.exp(-8 * leaving)) / (leaving - control)
    assert (trial.event_times["y"].time[0, trial.arm == 1] >= 8).mean() == pytest.approx(expected, abs=0.008)


def imputing(folder, imputation, truth=SCORES, outcome=None, **keys):
    analysis, sections = sections_for(ANCOVA, outcome or {}, imputation=imputation)
    sim = {"method": "simulation", "analysis": "main", "replicates": 2, "truth": truth, "impute": True} | keys
    return simulated(folder, analysis, power={"sim": sim}, **sections)


def test_a_derived_outcome_is_imputed_by_itself_and_the_report_says_so(tmp_path):
    found = imputing(tmp_path, {"method": "chained", "auxiliary": "age"}, outcome={"derive": "a + b"}, m=2)
    assert row(found, "failed_fits").estimate == 0
    assert any("also draws on a, b and age" in notice.message for notice in found.notices)


def test_an_imputation_that_always_fails_gives_its_reason(tmp_path):
    with pytest.raises(AnalysisError, match=r"any simulated trial\. In one, "):
        imputing(tmp_path, {"method": "chained"}, SCORES | {"missing": [0, 0, 1]}, m=2)


@pytest.mark.parametrize(
    ("imputation", "keys", "message"),
    [
        (None, {}, "has no imputation"),
        ({"method": "supplied", "file": "sets.csv"}, {}, "Supplied data sets cannot"),
        ({"method": "conditional_mean"}, {"m": 5}, "No multiple imputation"),
        ({"method": "chained"}, {"truth": SCORES | {"events": {"stoped": {"risk": 0.1}}}}, "Did you mean 'stopped'"),
        ({"method": "chained"}, {"truth": SCORES | {"events": {"stopped": {"risk": {"active": 0.1}}}}}, "no value"),
    ],
)
def test_faults_are_found_at_load(tmp_path, imputation, keys, message):
    with pytest.raises(PlanError, match=message):
        imputing(tmp_path, imputation, **keys)
