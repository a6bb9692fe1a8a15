"""The plan keys of `ancova`."""

from typing import Literal

from sap_pipeline.plan.analyses.linear import LinearModel
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.study import Study


class Ancova(LinearModel):
    """One least-squares fit for each visit."""

    method: Literal["ancova"]

    @property
    def visits_apart(self) -> bool:
        return True

    def measures_change(self, plan: Study, outcome: str | None) -> bool:
        return False

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if {"visit", "time"} & set(self.fixed.variables):
            fix = "Remove them, or use 'method: linear_mixed'."
            refs.at("fixed").fail("'ancova' fits each visit apart, so 'visit' and 'time' do not vary.", fix)
