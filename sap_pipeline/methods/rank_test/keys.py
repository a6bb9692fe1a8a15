"""Rank tests."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.common import OutcomeAnalysis
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.section import OneOrMore
from sap_pipeline.plan.study import Study


class RankTest(OutcomeAnalysis):
    """Medians, rank tests and Hodges-Lehmann estimates, from the observed values."""

    outcome_types: ClassVar[tuple[str, ...]] = ("continuous", "ordinal", "count")

    method: Literal["rank_test"]
    tests: OneOrMore[Literal["mann_whitney", "wilcoxon", "friedman"]] = ()
    """Between arms, against baseline within arms, and over the visits within arms; by default, all that apply."""
    summary: Literal["value", "change"] = "value"
    """What the Mann-Whitney test compares: the value at the visit, or its change from baseline."""

    def tests_of(self, plan: Study, outcome: str) -> tuple[str, ...]:
        obstacles = self._obstacles(plan, outcome)
        return self.tests or tuple(test for test, obstacle in obstacles.items() if not obstacle)

    def summarised_by_median(self, plan: Study, outcome: str) -> bool:
        return True

    def friedman_visits(self, plan: Study, outcome: str) -> tuple[str, ...]:
        """The reported visits, and baseline whether or not `at` lists it."""
        wanted = (*plan.baseline_visits(outcome), *self.reported_visits(plan, outcome))
        return tuple(visit for visit in plan.visits_of(outcome) if visit in wanted)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if self.imputation:
            fix = "Remove 'imputation', or use a model with 'transform: log'."
            refs.at("imputation").fail("Rank tests cannot be pooled over imputed data sets.", fix)
        for outcome in (name for name in self.outcome if name in refs.plan.outcomes):
            if self.summary == "change":
                refs.at("summary").baseline(outcome)
            for test, obstacle in self._obstacles(refs.plan, outcome).items():
                if obstacle and test in self.tests:
                    refs.at("tests").fail(f"For '{outcome}', '{test}' needs {obstacle}.", "Remove it from 'tests'.")

    def _check_hypothesis(self, refs: Checker[Study], hypothesis: Hypothesis, outcome: str | None) -> None:
        refs.fail("Rank tests give p-values and limits, but no verdict.", "Remove 'hypothesis', or use a model.")

    def _obstacles(self, plan: Study, outcome: str) -> dict[str, str]:
        """What each test needs and lacks, if anything."""
        compared = not self.lacks_comparison(plan.design)
        later = set(self.reported_visits(plan, outcome)) & set(plan.design.follow_up)
        return {
            "mann_whitney": "" if compared else "the control arm and another",
            "wilcoxon": "" if plan.has_baseline(outcome) and later else "a baseline and a later visit",
            "friedman": "" if len(self.friedman_visits(plan, outcome)) > 2 else "three visits or more",
        }
