"""Rules that hold over many trials: a blind run shows no effect, and no effect is seldom taken for one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from scipy.stats import binomtest

from benchmarks.calibration.generated.case import MAIN, Case
from benchmarks.calibration.generated.comparison import rows_of
from sap_pipeline.results.estimates import Estimate, pick
from sap_pipeline.results.results import Results

ALPHA = 0.05
TOO_OFTEN = 2 * ALPHA
_BEYOND_CHANCE = 0.001
_LARGE_EFFECT = 2.0  # SDs
_SECOND_LOOK = 10  # times as many fresh trials, for a plan whose first few reject suspiciously often


@dataclass(frozen=True)
class Share:
    count: int = 0
    of: int = 0

    @classmethod
    def among(cls, flags: Iterable[bool]) -> "Share":
        flags = list(flags)
        return cls(sum(flags), len(flags))

    def __add__(self, other: "Share") -> "Share":
        return Share(self.count + other.count, self.of + other.of)

    def __str__(self) -> str:
        return f"{self.count} of {self.of}"

    def exceeds(self, share: float, level: float = _BEYOND_CHANCE) -> bool:
        return self.of > 0 and binomtest(self.count, self.of, share, "greater").pvalue < level

    def differs_from(self, share: float) -> bool:
        return self.of > 0 and binomtest(self.count, self.of, share).pvalue < _BEYOND_CHANCE


@dataclass(frozen=True)
class Blind:
    """What blind runs showed of a large benefit."""

    favourable: Share = Share()  # main comparisons that point to benefit
    telling: Share = Share()  # significant tests of `sessions`, which only treated people have

    def __add__(self, other: "Blind") -> "Blind":
        return Blind(self.favourable + other.favourable, self.telling + other.telling)

    def faults(self) -> Iterator[str]:
        if self.favourable.differs_from(0.5):
            yield f"{self.favourable} blind comparisons favour the treatment"
        if self.telling.exceeds(TOO_OFTEN):
            yield f"the treatment received shows the effect in {self.telling} blind runs"


def blind_run(case: Case, blind: bool = True) -> Blind:
    case = _main_result_only(case).with_new_data(case.seed, _LARGE_EFFECT)
    if "fixed" in case.analysis and "received" not in case.analysis and case.seed % 3:
        case = case.with_analysis(fixed=f"{case.analysis['fixed']} + sessions")
    results = case.run(blind)
    tests = pick(rows_of(results), quantity="joint_test", given={"term": "sessions"})[-1:]
    favourable = (
        (row.estimate > row.measure.null) == (row.measure.better(results.plan.outcomes[row.outcome]) == "higher")
        for row in _main_comparison(results)
        if row.estimate != row.measure.null and not _favours_an_arm(case)
    )
    return Blind(Share.among(favourable), Share.among(row.p < ALPHA for row in tests if row.p is not None))


def rejections(case: Case, trials: int) -> tuple[Share, list[str]]:
    """Of trials with no effect, and the fault if they reject too often.

    A run that warns of its design has said that its test may be wrong, and is not counted.
    """
    if _favours_an_arm(case):
        return Share(), []
    # Where the analysis claims to allow for it, the arms also differ in dropout and in exposure.
    rates = bool(pick(rows_of(case.results), quantity="rate"))
    uneven = replace(case.design, uneven_dropout=case.imputation == "chained", uneven_exposure=rates)
    case = replace(_main_result_only(case), design=uneven)
    found = _rejections(case, range(trials))
    if not found.exceeds(ALPHA, level=0.02):
        return found, []
    again = _rejections(case, range(trials, trials + _SECOND_LOOK * trials))
    return found, [f"with no effect it rejects in {again} trials"] if again.exceeds(TOO_OFTEN) else []


def _rejections(case: Case, trials: range) -> Share:
    flags = []
    for trial in trials:
        results = case.with_new_data(1000 * (case.seed + 1) + trial, effect=0).results
        if any(notice.stage == "design" for notice in results.findings.notices):
            break
        flags += [not row.lower <= row.measure.null <= row.upper for row in _main_comparison(results)]
    return Share.among(flags)


def _favours_an_arm(case: Case) -> bool:
    return case.imputation in ("best_case", "worst_case")


def _main_result_only(case: Case) -> Case:
    return case.with_analysis(tipping_point=None, subgroups=None)


def _main_comparison(results: Results) -> list[Estimate]:
    """Of the first treated arm at the last visit; none if it has no limits."""
    plan, spec = results.plan, results.plan.analyses[MAIN]
    (outcome,) = spec.subjects
    if outcome is None or not spec.comparisons(plan, outcome):
        return []
    rows = pick(rows_of(results), quantity=spec.tested(plan, outcome, None)[0], given={})
    last = [row for row in rows if row.visit in ("post", None)][:1]
    return [row for row in last if None not in (row.estimate, row.lower, row.upper)]
