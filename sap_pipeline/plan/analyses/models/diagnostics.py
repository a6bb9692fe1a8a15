"""What every method's `diagnostics` has."""

from sap_pipeline.errors import suggest
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.section import Labels, Section
from sap_pipeline.plan.study import Study


class ModelChecks(Section):
    outcomes: Labels = ()
    """Which of the analysis's outcomes to check; by default, all."""

    def cover(self, outcome: str) -> bool:
        return not self.outcomes or outcome in self.outcomes

    def check_outcomes(self, refs: Checker[Study], analysed: tuple[str, ...]) -> None:
        for name in self.outcomes:
            if name not in analysed:
                refs.at("outcomes").fail(f"This analysis has no outcome '{name}'.", suggest(name, analysed))
