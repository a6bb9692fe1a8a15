"""Hold generated plans to the rules, and count what was tried."""

import traceback
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from benchmarks.calibration.generated.case import Case
from benchmarks.calibration.generated.chance import TOO_OFTEN, Blind, Share, blind_run, rejections
from benchmarks.calibration.generated.plans import generate
from benchmarks.calibration.generated.rules import RULES, Inapplicable, Rule
from benchmarks.calibration.generated.soundness import coherent_rows, reportable, runs_on_dummy_data

ALL_RULES: tuple[Rule, ...] = (coherent_rows, reportable, runs_on_dummy_data, *RULES)


@dataclass
class Survey:
    plans: int = 0
    refused: int = 0  # analyses that failed on their data, and said why
    applied: Counter[str] = field(default_factory=Counter)  # plans by rule
    rejected: dict[str, Share] = field(default_factory=dict)  # trials with no effect, by a feature of their plan
    blind: Blind = field(default_factory=Blind)
    plan_faults: list[str] = field(default_factory=list)

    def __add__(self, other: "Survey") -> "Survey":
        features = self.rejected | other.rejected
        return Survey(
            self.plans + other.plans,
            self.refused + other.refused,
            self.applied + other.applied,
            {name: self.rejected.get(name, Share()) + other.rejected.get(name, Share()) for name in features},
            self.blind + other.blind,
            self.plan_faults + other.plan_faults,
        )

    @property
    def faults(self) -> list[str]:
        liberal = {name: share for name, share in self.rejected.items() if share.exceeds(TOO_OFTEN)}
        pooled = [f"{name}: with no effect, {share} trials reject" for name, share in liberal.items()]
        return [*self.plan_faults, *pooled, *self.blind.faults()]


def survey_of(seed: int, rules: Sequence[Rule] = ALL_RULES, null_trials: int = 0, blind: bool = False) -> Survey:
    """Of one plan. Any exception is a fault, and so is a failed account of the participants, which raises one."""
    case, survey = generate(seed), Survey(plans=1)
    with _recording(survey, seed, "run"):
        survey.refused = len(case.results.failures)
    if survey.plan_faults:
        return survey
    for rule in rules:
        with _recording(survey, seed, rule.__name__) as faults:
            faults += rule(case)
            survey.applied[rule.__name__] += 1
    if null_trials and not survey.refused:
        with _recording(survey, seed, "no effect") as faults:
            share, found = rejections(case, null_trials)
            survey.rejected = dict.fromkeys(_features(case), share)
            faults += found
    if blind and not survey.refused:
        with _recording(survey, seed, "blind"):
            survey.blind = blind_run(case)
    return survey


@contextmanager
def _recording(survey: Survey, seed: int, step: str) -> Iterator[list[str]]:
    """A list for one step's faults, of which the survey keeps the first."""
    faults: list[str] = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            yield faults
    except Inapplicable:
        pass
    except Exception:
        faults.append(traceback.format_exc(limit=-2))
    survey.plan_faults += [f"plan {seed}, {step}: {fault}" for fault in faults[:1]]


def _features(case: Case) -> list[str]:
    return [
        "all plans",
        f"method {case.analysis['method']}",
        f"imputation {case.imputation or 'none'}",
        f"clusters {case.design.clusters or 'none'}",
        *(f"strategy {strategy}" for strategy in case.strategies.values()),
    ]
