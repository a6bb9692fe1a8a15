"""Analyses of measurement quality."""

from typing import ClassVar

from sap_pipeline.plan.analyses.common import OutcomeAnalysis
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.study import Study


class Measurement(OutcomeAnalysis):
    """An analysis of the answers or ratings as they were recorded, with the arms together."""

    infers_effects: ClassVar[bool] = False

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        for key in ("imputation", "bootstrap", "tipping_point"):
            if getattr(self, key) is not None:
                refs.at(key).fail(f"'{self.method}' describes the data as they were recorded.", f"Remove '{key}'.")
