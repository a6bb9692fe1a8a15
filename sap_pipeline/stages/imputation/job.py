"""One imputation of one population under one estimand."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from sap_pipeline.plan.analyses.imputations.multiple import Imputation
from sap_pipeline.plan.analyses.needs import DataNeeds, unread_visits
from sap_pipeline.results.estimates import Given
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.imputation.wide import Variable, variables_of
from sap_pipeline.trial.trial import Trial

Spec = TypeVar("Spec", bound=Imputation, covariant=True)


@dataclass(frozen=True)
class Job(Generic[Spec]):
    trial: Trial
    name: str
    spec: Spec
    population: str | None
    workers: Workers
    m: int | None  # in place of the plan's
    step: tuple[str | int, ...]
    diagnostics: bool
    log_scale: bool = False  # it serves the analyses that take logarithms

    @property
    def estimand(self) -> str | None:
        return self.trial.estimand.name if self.trial.estimand else None

    @cached_property
    def analyses(self) -> list[DataNeeds]:
        """The needs of those that share these imputed data."""
        users = self.trial.plan.users_of(self.name).values()
        return [
            spec.needs(self.trial.plan)
            for spec in users
            if (spec.population, spec.estimand) == (self.population, self.estimand)
        ]

    @cached_property
    def log_offsets(self) -> dict[str, float]:
        """The variables that are imputed as log(x + c), each with its c. That must be defined for all their values."""
        offsets = self.spec.logged(self.trial.plan, self.analyses) if self.log_scale else {}
        return {
            name: offset
            for name, offset in offsets.items()
            if not any(each.levels or (each.values + offset <= 0).any() for each in variables_of(self.trial, [name]))
        }

    @property
    def given(self) -> Given:
        names = {"imputation": self.name, "population": self.population, "estimand": self.estimand}
        if self.log_scale and not all(self.spec.logged(self.trial.plan, [each]) for each in self.analyses):
            names["scale"] = "log"  # the other analyses have data sets of their own
        return {key: name for key, name in names.items() if name}

    def reads(self, variable: Variable) -> bool:
        """Whether any of the analyses may read it."""
        if variable.home != "outcomes":
            return True
        return variable.visit not in unread_visits(self.trial.plan, self.analyses, variable.name, self.spec.outcomes)

    def stream(self, *step: str | int) -> np.random.Generator:
        place = (self.name, self.population or "", self.estimand or "")
        return stream(self.trial.plan.seed, "impute", *place, *self.step, *step)

    def notice(self, message: str, attention: bool = False) -> Findings:
        within = ", ".join(f"{key} '{name}'" for key, name in self.given.items())
        return Findings(notices=(Notice("attention" if attention else "note", "impute", f"In {within}: {message}"),))
