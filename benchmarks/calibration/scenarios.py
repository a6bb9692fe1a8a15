"""What is simulated for each method.

Each trial has three arms: control, a sham that does nothing, and an active treatment. The sham's comparison with
control gives the type I error, and the active arm's gives the coverage.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import logit, ndtr

from benchmarks.calibration import event_times
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.trial import Trial

VISITS = {"pre": 0, "early": 1, "mid": 2, "post": 3}
EFFECT = -0.6  # of the active arm at the last visit, on the model's scale
DROPOUT = 0.1  # at each visit after baseline
COURSE = [1.0, 0.9, 0.8, 0.7]
MEANS = {
    "control": COURSE,
    "sham": COURSE,
    "active": [mean + EFFECT * time / 3 for mean, time in zip(COURSE, VISITS.values(), strict=True)],
}

LINES = {"sd_intercept": 0.8, "sd_slope": 0.25, "sd_residual": 0.6}
LEVELS = {"sd_intercept": 0.7, "sd_residual": 1e-6}  # a linear predictor, from which `observe` draws
AT_RANDOM = {"dropout": DROPOUT, "dropout_odds_ratio": 2.5}
GROWTH = {"method": "linear_mixed", "fixed": "time * arm", "random": {"participant": "1 + time"}}
REPEATED = {"method": "linear_mixed", "fixed": "baseline * visit + arm * visit", "residual": "unstructured"}
INTERCEPTS = {"fixed": "arm * visit", "random": {"participant": 1}}
IMPUTED = {"method": "ancova", "fixed": "baseline + arm", "imputation": "filled"}
SCALES = tuple(f"scale{number}" for number in range(26))
JUMP = {"assumption": "jump_to_reference"}
# Those who leave jump to the control arm's mean, and leaving is independent of the values.
AFTER_JUMP = EFFECT * (1 - DROPOUT) ** 3
HAZARD_RATIO = float(np.exp(event_times.LOG_HAZARD_RATIO))
UNIT_SD = {"sd_intercept": 0.8, "sd_residual": 0.6}
THRESHOLD = 1.0  # above which a value with an SD of 1 is an event
RISKS = {arm: float(ndtr(means[-1] - THRESHOLD)) for arm, means in MEANS.items()}
BY_CLUSTER = {
    "method": "gee",
    "fixed": "arm",
    "visits": "post",
    "correlation": "exchangeable",
    "clustered_by": "cluster",
}


@dataclass(frozen=True)
class Scenario:
    label: str
    participants: int
    truth: dict[str, Any]
    analysis: dict[str, Any]
    quantity: str
    true_value: float = EFFECT
    imputation: dict[str, Any] | None = None
    outcome: dict[str, Any] = field(default_factory=dict)
    observe: Callable[[Floats, np.random.Generator], Floats] | None = None
    other_scales: tuple[str, ...] = ()  # correlated with the outcome, and missing whenever it is
    clustered_arms: tuple[str, ...] = ()
    follow: Callable[[Trial, np.random.Generator], Trial] | None = None  # adds the time to an event that is analysed


def counts(predictor: Floats, rng: np.random.Generator) -> Floats:
    return rng.poisson(np.exp(predictor)).astype(float)


def ratings(predictor: Floats, rng: np.random.Generator) -> Floats:
    return 1.0 + np.digitize(predictor + rng.logistic(size=predictor.shape), [-1.0, 0.2, 1.2, 2.4])


def events(values: Floats, rng: np.random.Generator) -> Floats:
    """Baseline stays a number. Given it, the events follow a probit model, so a logistic one is somewhat wrong."""
    return np.concatenate([values[:, :, :1], values[:, :, 1:] > THRESHOLD], axis=2)


def twelve_clusters(errors: str, words: str) -> Scenario:
    return Scenario(
        f"GEE of a binary outcome in 12 clusters, {words}",
        360,
        {"sd_intercept": 0.0, "sd_residual": 0.9**0.5, "sd_cluster": 0.1**0.5, "cluster_size": 30, "missing": 0.15},
        BY_CLUSTER | {"standard_errors": errors},
        "odds_ratio",
        float(np.exp(logit(RISKS["active"]) - logit(RISKS["control"]))),
        outcome={"type": "binary"},
        observe=events,
    )


def cox_in_twelve_clusters(errors: str, words: str) -> Scenario:
    return Scenario(
        f"Cox model in 12 clusters, {words}",
        360,
        {"sd_intercept": 0.0, "sd_residual": 0.9**0.5, "sd_cluster": 0.1**0.5, "cluster_size": 30},
        {"method": "cox", "standard_errors": errors, "clustered_by": "cluster"},
        "hazard_ratio",
        HAZARD_RATIO,
        follow=event_times.from_baseline,
    )


SCENARIOS = {
    "normal": Scenario(
        "Random slopes, ML, normal limits; MAR dropout",
        300,
        LINES | AT_RANDOM,
        GROWTH | {"likelihood": "ml", "df": "normal"},
        "difference_in_change",
    ),
    "satterthwaite": Scenario(
        "Random slopes, Satterthwaite; MAR dropout", 45, LINES | AT_RANDOM, GROWTH, "difference_in_change"
    ),
    "kenward_roger": Scenario(
        "Unstructured, Kenward-Roger; MAR dropout",
        45,
        LINES | AT_RANDOM,
        REPEATED | {"df": "kenward_roger"},
        "difference",
    ),
    "cr2": Scenario(
        "CR2 on 18 groups, with the random slopes left out of the model",
        108,
        LINES | {"missing": 0.15, "cluster_size": 6, "sd_cluster": 0.4},
        GROWTH | {"random": {"participant": 1, "cluster": 1}, "standard_errors": "cr2"},
        "difference",
    ),
    "therapists": Scenario(
        "Six therapists in each treated arm and none in control, a variance for each arm, Satterthwaite",
        180,
        {"sd_intercept": 0.8, "sd_residual": 0.6, "missing": 0.15, "cluster_size": 10, "sd_cluster": 0.3},
        {"method": "linear_mixed", "fixed": "arm", "visits": "post", "random": {"cluster": 1}, "variance_by": "arm"},
        "difference",
        clustered_arms=("sham", "active"),
    ),
    "chained": Scenario(
        "Chained equations (matching, m = 20), Rubin's rules; MAR dropout",
        180,
        LINES | AT_RANDOM,
        IMPUTED,
        "difference",
        imputation={"method": "chained", "m": 20, "iterations": 10},
    ),
    "many_columns": Scenario(
        "Chained equations (m = 10), predictors chosen among 81 incomplete columns; MAR dropout",
        99,
        LINES | AT_RANDOM,
        IMPUTED,
        "difference",
        imputation={"method": "chained", "m": 10, "iterations": 10, "outcomes": SCALES, "min_correlation": 0.2},
        other_scales=SCALES,
    ),
    "jump_jackknife": Scenario(
        "Jump to reference, conditional means and the jackknife",
        150,
        LINES | {"dropout": DROPOUT},
        IMPUTED,
        "difference",
        AFTER_JUMP,
        {"method": "conditional_mean"} | JUMP,
    ),
    "jump_rubin": Scenario(
        "Jump to reference, multiple imputation (m = 20) and Rubin's rules",
        150,
        LINES | {"dropout": DROPOUT},
        IMPUTED,
        "difference",
        AFTER_JUMP,
        {"method": "reference_based", "m": 20} | JUMP,
    ),
    "bca": Scenario(
        "BCa limits of d, 1,000 samples",
        150,
        {"sd_intercept": 0.8, "sd_residual": 0.6, "missing": 0.15},  # the baseline SD is 1
        INTERCEPTS | {"method": "linear_mixed", "bootstrap": {"samples": 1000, "interval": "bca"}},
        "d_between",
    ),
    "poisson": Scenario(
        "Poisson mixed model, Laplace",
        150,
        LEVELS | {"missing": 0.15},
        INTERCEPTS | {"method": "generalised_mixed", "family": "poisson"},
        "ratio_in_change",
        float(np.exp(EFFECT)),
        outcome={"type": "count"},
        observe=counts,
    ),
    "ordinal": Scenario(
        "Cumulative logit mixed model, Laplace",
        150,
        LEVELS | {"missing": 0.15, "sd_intercept": 1.5},
        INTERCEPTS | {"method": "ordinal_mixed"},
        "odds_ratio",
        float(np.exp(EFFECT)),
        outcome={"type": "ordinal", "range": [1, 5]},
        observe=ratings,
    ),
    "standardised": Scenario(
        "Standardised risk difference, from a logistic model that is wrong",
        300,
        {"sd_intercept": 0.8, "sd_residual": 0.6, "missing": 0.15},
        {"method": "logistic", "fixed": "baseline + arm"},
        "risk_difference",
        RISKS["active"] - RISKS["control"],
        outcome={"type": "binary"},
        observe=events,
    ),
    "cox": Scenario(
        "Cox model", 180, UNIT_SD, {"method": "cox"}, "hazard_ratio", HAZARD_RATIO, follow=event_times.from_baseline
    ),
    "restricted_mean": Scenario(
        "Difference in restricted mean survival",
        180,
        UNIT_SD,
        {"method": "kaplan_meier", "horizon": event_times.HORIZON},
        "restricted_mean_difference",
        event_times.restricted_mean(event_times.HAZARD * HAZARD_RATIO)
        - event_times.restricted_mean(event_times.HAZARD),
        follow=event_times.from_baseline,
    ),
    "cox_imputed": Scenario(
        "Cox model with an imputed covariate (m = 10), missing more often after the event",
        180,
        UNIT_SD,
        {"method": "cox", "fixed": "arm + x", "imputation": "filled"},
        "hazard_ratio",
        HAZARD_RATIO,
        {"method": "chained", "m": 10, "iterations": 1},
        follow=event_times.with_missing_covariate,
    ),
    "cox_sandwich": cox_in_twelve_clusters("sandwich", "plain sandwich and normal limits"),
    "cox_jackknife": cox_in_twelve_clusters("jackknife", "jackknife and t limits"),
    "gee_plain": twelve_clusters("sandwich", "plain sandwich and normal limits"),
    "gee_kauermann_carroll": twelve_clusters("kauermann_carroll", "Kauermann-Carroll and t limits"),
    "gee_mancl_derouen": twelve_clusters("mancl_derouen", "Mancl-DeRouen and t limits"),
}
