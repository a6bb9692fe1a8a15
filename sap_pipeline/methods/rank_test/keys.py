"""Rank tests."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.common import OutcomeAnalysis
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.analyses.imputations.single import SingleImputation
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.language.formulas import ROLES
from sap_pipeline.plan.section import Labels, OneOrMore
from sap_pipeline.plan.study import Study


class RankTest(OutcomeAnalysis):
    """Medians, rank tests and Hodges-Lehmann estimates, from the observed values."""

    outcome_types: ClassVar[tuple[str, ...]] = ("continuous", "ordinal", "count")
    pairs_arms: ClassVar[bool] = True

    method: Literal["rank_test"]
    tests: OneOrMore[Literal["mann_whitney", "wilcoxon", "friedman", "kruskal_wallis"]] = ()
    """Between two arms; against baseline and over visits, within arms; over all arms. By default, the first three."""
    strata: Labels = ()
    """Baseline categories, crossed if there are several. The Mann-Whitney test is then van Elteren's."""
    summary: Literal["value", "change"] = "value"
    """What the tests between arms compare: the value at the visit, or its change from baseline."""

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.strata

    @property
    def stratified_by(self) -> tuple[str, ...]:
        return self.strata

    @property
    def pair_test(self) -> str:
        """The quantity that holds the test between two arms."""
        return "van_elteren" if self.strata else "mann_whitney"

    def tests_of(self, plan: Study, outcome: str) -> tuple[str, ...]:
        obstacles = self._obstacles(plan, outcome)
        return self.tests or tuple(test for test in ("mann_whitney", "wilcoxon", "friedman") if not obstacles[test])

    def summarised_by_median(self, plan: Study, outcome: str) -> bool:
        return True

    def friedman_visits(self, plan: Study, outcome: str) -> tuple[str, ...]:
        """The reported visits, and baseline whether or not `at` lists it."""
        wanted = (*plan.baseline_visits(outcome), *self.reported_visits(plan, outcome))
        return tuple(visit for visit in plan.visits_of(outcome) if visit in wanted)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if self.imputation and not isinstance(refs.peek("imputations", self.imputation), SingleImputation):
            fix = "Remove 'imputation' or name a single one, or use a model with 'transform: log'."
            refs.at("imputation").fail("Rank tests cannot be pooled over imputed data sets.", fix)
        self._check_strata(refs.at("strata"))
        for outcome in (name for name in self.outcome if name in refs.plan.outcomes):
            if self.summary == "change":
                refs.at("summary").baseline(outcome)
            for key in ("strata", "contrasts"):
                if getattr(self, key) and "mann_whitney" not in self.tests_of(refs.plan, outcome):
                    refs.at(key).fail(f"'{key}' is for the Mann-Whitney test.", "Add 'mann_whitney' to 'tests'.")
            for test, obstacle in self._obstacles(refs.plan, outcome).items():
                if obstacle and test in self.tests:
                    refs.at("tests").fail(f"For '{outcome}', '{test}' needs {obstacle}.", "Remove it from 'tests'.")

    def _check_strata(self, refs: Checker[Study]) -> None:
        design = refs.plan.design
        for name in self.strata:
            if name in (*ROLES, design.arm, design.visit, *self.outcome):
                refs.fail(f"'{name}' cannot divide the participants here.", "Name a baseline category.")
            else:
                refs.variable(name)
        if self.strata and "kruskal_wallis" in self.tests:
            refs.fail("'kruskal_wallis' cannot be combined with 'strata'.", "Give that test an analysis of its own.")

    def _check_hypothesis(self, refs: Checker[Study], hypothesis: Hypothesis, outcome: str | None) -> None:
        refs.fail("Rank tests give p-values and limits, but no verdict.", "Remove 'hypothesis', or use a model.")

    def _obstacles(self, plan: Study, outcome: str) -> dict[str, str]:
        """What each test needs and lacks, if anything."""
        compared = not self.lacks_comparison(plan.design)
        later = set(self.reported_visits(plan, outcome)) & set(plan.design.follow_up)
        return {
            "mann_whitney": "" if compared else "the control arm and another",
            "kruskal_wallis": "two arms or more" if len(self.arms) == 1 else "",
            "wilcoxon": "" if plan.has_baseline(outcome) and later else "a baseline and a later visit",
            "friedman": "" if len(self.friedman_visits(plan, outcome)) > 2 else "three visits or more",
        }
