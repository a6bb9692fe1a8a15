"""The plan keys of `omega`."""

from typing import Literal

from sap_pipeline.plan.analyses.models.measurement import Measurement
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.outcomes.recipes import check_factor_items
from sap_pipeline.plan.study import Study


class Omega(Measurement):
    """McDonald's omega and Cronbach's alpha of a scale's items, at each visit in `at`."""

    method: Literal["omega"]

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        for name in self.outcome:
            check_factor_items(refs.at("outcome"), name)
