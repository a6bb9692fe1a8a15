"""A study with its imputations and analyses: what the sections on reporting and power may know."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated

from pydantic import Field, PrivateAttr

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.imputations.log_scale import log_offsets
from sap_pipeline.plan.analyses.imputations.multiple import Chained, ConditionalMean, ReferenceBased, Supplied
from sap_pipeline.plan.analyses.imputations.single import (
    BaselineValue,
    ExtremeCase,
    LastValue,
    NonResponder,
    SingleImputation,
)
from sap_pipeline.plan.analyses.needs import sources
from sap_pipeline.plan.section import Name
from sap_pipeline.plan.study import Study

AnyImputation = Annotated[
    Chained | Supplied | ConditionalMean | ReferenceBased | LastValue | BaselineValue | NonResponder | ExtremeCase,
    Field(discriminator="method"),
]


class AnalysedStudy(Study):
    imputations: dict[Name, AnyImputation] = {}
    """Ways to fill in missing values."""
    analyses: dict[Name, Analysis] = {}
    """The models and comparisons."""

    _locked_order: tuple[str, ...] = PrivateAttr(default=())

    def set_locked_order(self, analyses: Iterable[str]) -> None:
        """Have imputations see the analyses in this order, which decides their random draws, and not the file's."""
        self._locked_order = tuple(analyses)

    @property
    def primary_analyses(self) -> dict[str, Analysis]:
        """Those marked as primary, or else the first."""
        marked = {name: spec for name, spec in self.analyses.items() if spec.role == "primary"}
        return marked or dict(list(self.analyses.items())[:1])

    def users_of(self, imputation: str) -> dict[str, Analysis]:
        ordered = {name: self.analyses[name] for name in self._locked_order if name in self.analyses} | self.analyses
        return {name: spec for name, spec in ordered.items() if spec.imputation == imputation}

    def imputations_per_sample(self, spec: Analysis) -> int | None:
        """In the bootstrap. Conditional means carry no uncertainty of their own, so each sample needs them once."""
        if isinstance(self.imputations.get(spec.imputation or ""), ConditionalMean):
            return 1
        return spec.bootstrap.reimpute if spec.bootstrap else None

    def single_imputation_of(self, spec: Analysis) -> SingleImputation | None:
        imputation = self.imputations.get(spec.imputation or "")
        return imputation if isinstance(imputation, SingleImputation) else None

    def imputes_logarithms(self, spec: Analysis) -> bool:
        """Whether its data are imputed on the log scale, and so apart from those of analyses on the outcome's own."""
        imputation = self.imputations.get(spec.imputation or "")
        return imputation is not None and bool(imputation.logged(self, [spec.needs(self)]))

    def shifted_log_offset(self, spec: Analysis, outcome: str) -> float | None:
        """c, if its tipping point adds deltas to log(x + c), and not to the imputed values x."""
        if spec.tipping_point is None or spec.tipping_point.scale == "outcome":
            return None
        needs, listed = replace(spec.needs(self), outcomes=(outcome,)), self.imputations[str(spec.imputation)].outcomes
        return log_offsets(self, [needs], listed).get(self.shifted_outcomes(spec, outcome)[0])

    def shifted_outcomes(self, spec: Analysis, outcome: str) -> tuple[str, ...]:
        """The imputed outcomes that its tipping point could mean. A sound plan leaves one."""
        imputed = sources(self, [outcome], self.imputations[str(spec.imputation)].outcomes)
        own = tuple(name for name in imputed if name in self.outcomes)
        named = spec.tipping_point and spec.tipping_point.shifted_outcome
        return (named,) if named and named in own else own
