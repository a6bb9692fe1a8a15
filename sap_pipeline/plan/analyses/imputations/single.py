"""Imputations that fill each gap once, by a rule. Plans prescribe them as sensitivity analyses."""

from collections.abc import Iterable, Mapping
from typing import Literal

from sap_pipeline.plan.analyses.imputations.multiple import Imputation
from sap_pipeline.plan.analyses.needs import DataNeeds, computed_from
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.plan.study import Study

_INSTEAD = "Use 'method: chained'."


class SingleImputation(Imputation):
    method: str

    @property
    def rule(self) -> str:
        """Its name in the results and the report."""
        return self.method.replace("_", " ")

    def replacement(self, plan: Study) -> str:
        """What takes a missing value's place, in words."""
        raise NotImplementedError

    def check_use(self, refs: Checker[Study], users: Mapping[str, DataNeeds]) -> None:
        plan = refs.plan
        for name in (name for name, analysis in users.items() if analysis.joint):
            refs.fail(f"'{name}' is an economic analysis, which needs drawn values.", _INSTEAD)
        analysed = (*self.outcomes, *(name for analysis in users.values() for name in analysis.outcomes))
        for name in (name for name in computed_from(plan, analysed) if name in plan.outcomes):
            if not plan.outcomes[name].kind.by_visit:
                refs.fail(f"'{name}' is a time to an event, which is censored and not filled in.", "Leave it out.")
            elif plan.outcomes[name].exposure:
                refs.fail(f"'{name}' has an exposure, which a value from elsewhere would not match.", _INSTEAD)
        for name in self.variables(plan, users.values()):
            if name in plan.outcomes and name in computed_from(plan, analysed):
                self.check_outcome(refs, name, plan.outcomes[name])

    def check_outcome(self, refs: Checker[Study], name: str, outcome: Outcome) -> None:
        """Whether the rule can fill it."""


class LastValue(SingleImputation):
    """Single imputation: each missing value is the participant's last earlier one (LOCF)."""

    method: Literal["last_value_carried_forward"]
    from_baseline: bool = True
    """Carry baseline forward for someone with no later value. Otherwise their values stay missing."""

    def replacement(self, plan: Study) -> str:
        return "the participant's last earlier value" + (
            ", baseline included" if self.from_baseline else " after baseline"
        )

    def check_outcome(self, refs: Checker[Study], name: str, outcome: Outcome) -> None:
        plan = refs.plan
        if len(plan.follow_up_visits(name)) == 1 and not (self.from_baseline and plan.has_baseline(name)):
            refs.fail(f"'{name}' has no earlier value to carry forward.", "Check its 'visits', or use another method.")


class BaselineValue(SingleImputation):
    """Single imputation: each missing value is the participant's baseline (BOCF)."""

    method: Literal["baseline_carried_forward"]

    def replacement(self, plan: Study) -> str:
        return "the participant's baseline value"

    def check_outcome(self, refs: Checker[Study], name: str, outcome: Outcome) -> None:
        refs.baseline(name)


class ExtremeValue(SingleImputation):
    """Each missing value is the best or the worst one. A derived outcome is filled itself, and not its inputs."""

    def variables(self, plan: Study, analyses: Iterable[DataNeeds]) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.outcomes, *(name for analysis in analyses for name in analysis.outcomes))))

    def gets_best(self, is_control: bool) -> bool:
        return False

    def ends(self, outcome: Outcome) -> tuple[float, float] | None:
        """The lowest and highest value to use; None for those observed at the visit."""
        return (0.0, 1.0) if outcome.kind is BINARY else None

    def check_outcome(self, refs: Checker[Study], name: str, outcome: Outcome) -> None:
        if not outcome.kind.ordered:
            refs.fail(f"'{name}' is {outcome.type}, so it has no worst value.", _INSTEAD)
        elif outcome.better is None:
            refs.fail(f"'{name}' does not say which way is better.", "Give it 'better: lower' or 'better: higher'.")


class NonResponder(ExtremeValue):
    """Single imputation: each missing value of a binary outcome is its worse one, in every arm."""

    method: Literal["non_responder"]

    @property
    def rule(self) -> str:
        return "non-responder imputation"

    def replacement(self, plan: Study) -> str:
        return "the unfavourable outcome, in every arm"

    def check_outcome(self, refs: Checker[Study], name: str, outcome: Outcome) -> None:
        if outcome.kind is not BINARY:
            refs.fail(f"'{name}' is {outcome.type}, and has no non-response.", "Use 'worst_case' with 'control: same'.")
        else:
            super().check_outcome(refs, name, outcome)


class ExtremeCase(ExtremeValue):
    """Single imputation: in the treated arms, each missing value is the best one, or the worst."""

    method: Literal["best_case", "worst_case"]
    control: Literal["opposite", "same"] = "opposite"
    """What the control arm's missing values become: the other extreme, or the same one."""
    extremes: Literal["observed", "range"] = "observed"
    """The extremes observed at that visit in any arm, or the ends of the outcome's `range`. Binary ones are 0 and 1."""

    def gets_best(self, is_control: bool) -> bool:
        return (self.method == "best_case") != (is_control and self.control == "opposite")

    def ends(self, outcome: Outcome) -> tuple[float, float] | None:
        return super().ends(outcome) or (outcome.range if self.extremes == "range" else None)

    def replacement(self, plan: Study) -> str:
        own, other = ("best", "worst") if self.gets_best(is_control=False) else ("worst", "best")
        value = "possible value" if self.extremes == "range" else "value observed at that visit"
        if self.control == "same":
            return f"the {own} {value}, in every arm"
        return f"the {other} {value} in {plan.design.label(plan.design.control)}, and the {own} in any other arm"

    def check_outcome(self, refs: Checker[Study], name: str, outcome: Outcome) -> None:
        super().check_outcome(refs, name, outcome)
        if self.extremes == "range" and self.ends(outcome) is None:
            refs.at("extremes").fail(f"'{name}' has no range.", "Give it one, or use 'extremes: observed'.")
