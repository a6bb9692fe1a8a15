"""The plan keys of `ancova`."""

from typing import Literal

from sap_pipeline.plan.analyses.models.linear import LinearModel
from sap_pipeline.plan.analyses.models.standard_errors import LeastSquaresErrors, check_least_squares_errors
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.study import Study


class Ancova(LinearModel):
    """One least-squares fit for each visit."""

    method: Literal["ancova"]
    standard_errors: LeastSquaresErrors = "model"
    """Classical, robust to unequal variances (`hc0` to `hc3`), or by `design.cluster` with its own df (`cr2`)."""

    @property
    def clustered(self) -> bool:
        return self.standard_errors == "cr2"

    @property
    def approximation(self) -> Literal["sandwich"] | None:
        return "sandwich" if self.standard_errors in ("hc0", "hc1") else None

    @property
    def visits_apart(self) -> bool:
        return True

    def measures_change(self, plan: Study, outcome: str | None) -> bool:
        return False

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        check_least_squares_errors(self.standard_errors, refs)
        if {"visit", "time"} & set(self.fixed.variables):
            fix = "Remove them, or use 'method: linear_mixed'."
            refs.at("fixed").fail("'ancova' fits each visit apart, so 'visit' and 'time' do not vary.", fix)
