"""What a method is asked, and what it answers."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import Contrast
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.model import Plan
from sap_pipeline.results.estimates import Estimate, Given, number
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stats.arrays import Bools, Floats, Ints
from sap_pipeline.stats.linear import Joint, Linear
from sap_pipeline.trial.trial import Trial

Spec = TypeVar("Spec", bound=Analysis, covariant=True)
Cell = tuple[str, str | None]  # an arm and a visit; a time to an event has no visit
GivenItems = tuple[tuple[str, str | float], ...]


@dataclass(frozen=True)
class Task(Generic[Spec]):
    """One analysis of one outcome."""

    plan: Plan
    name: str
    spec: Spec
    subject: str | None  # the outcome, unless the analysis has none of its own
    errors: bool = True  # False where only point estimates are wanted, as in a bootstrap
    tests: bool = True  # False where joint tests and other side results are not wanted
    subgroup: str | None = None  # a column that may modify the effect of arm
    start: Floats | None = None  # `Fit.parameters` of a fit to similar data

    @property
    def outcome(self) -> str:
        assert self.subject is not None
        return self.subject

    @property
    def reported_visits(self) -> tuple[str, ...]:
        return self.spec.reported_visits(self.plan, self.subject)

    def tested(self, hypothesis: Hypothesis | None) -> tuple[str, str | None]:
        return self.spec.tested(self.plan, self.subject, hypothesis)

    def contrasts(self, arms: Collection[str]) -> tuple[Contrast, ...]:
        return self.spec.arm_contrasts(self.plan.design, arms)

    def row(self, key: "Key", estimate: float | None = None, given: Given | None = None) -> Estimate:
        """A row of the estimates table. `given` adds to the key's own."""
        given = dict(key.given) | (given or {})
        return Estimate(self.name, self.subject, key.quantity, key.arm, key.visit, given, number(estimate))

    def notice(self, message: str, attention: bool = False) -> Findings:
        notice = Notice("attention" if attention else "note", "fit", message, self.name, self.subject)
        return Findings(notices=(notice,))


@dataclass(frozen=True)
class Refit(Generic[Spec]):
    """A further model, whose rows add `given` to their own."""

    task: Task[Spec]
    given: Given
    description: str  # completes "The model could not be fitted ..."


class Key(NamedTuple):
    quantity: str
    arm: str | None = None
    visit: str | None = None
    given: GivenItems = ()


@dataclass(frozen=True)
class Series:
    """One quantity in each replicate. Arrays are (R,) or (1,), and NaN where it is not estimable."""

    estimate: Floats
    variance: Floats | None = None
    df: Floats | None = None  # None is infinite
    log: bool = False  # these are logarithms; the table shows ratios
    tested: bool = False  # against zero, for a p-value
    n: Floats | None = None
    bounds: tuple[float, float] = (-np.inf, np.inf)  # that the limits cannot pass


@dataclass(frozen=True)
class Names:
    """What a method calls the standard contrasts; None leaves one out."""

    marginal: str | None = "mean"
    difference: str | None = "difference"
    change: str | None = "change"
    difference_in_change: str | None = "difference_in_change"
    log: bool = False
    bounds: tuple[float, float] = (-np.inf, np.inf)  # of the marginal value


@dataclass(frozen=True)
class Margins:
    """Coefficients, and the row that gives each arm's marginal value at each visit."""

    linear: Linear
    rows: Mapping[Cell, Floats]  # (R or 1, p)
    names: Names = Names()
    baseline: Mapping[str, Floats] = field(default_factory=dict)  # arm -> its row at baseline, if in the response
    sizes: Mapping[Cell, Floats] = field(default_factory=dict)  # the people with a value
    given: GivenItems = ()

    @property
    def by_visit(self) -> dict[str | None, dict[str, Floats]]:
        """Each visit's rows, by arm."""
        found: dict[str | None, dict[str, Floats]] = {}
        for (arm, visit), row in self.rows.items():
            found.setdefault(visit, {})[arm] = row
        return found


@dataclass(frozen=True)
class Fit:
    margins: tuple[Margins, ...] = ()
    series: Mapping[Key, Series] = field(default_factory=dict)  # quantities that are not contrasts of margins
    joint: Mapping[Key, Joint] = field(default_factory=dict)
    failed: Bools | None = None  # (R,)
    failure: str = "the fit did not converge"  # why, for those that failed
    shares: Mapping[str, Floats] = field(default_factory=dict)  # (R,) each random term's share of the total variance
    iterations: Ints | None = None  # (R,)
    decrement: Floats | None = None  # (R,)
    parameters: Floats | None = None  # (R, K)
    model: Mapping[str, str] = field(default_factory=dict)  # the model in words, for the report
    findings: Findings = field(default_factory=Findings)  # about the data as a whole, such as who was left out
    detail: object = None  # the method's own, for `conclude` and diagnostics


@dataclass(frozen=True)
class Draws:
    """An analysis's quantities in all R replicates. Every array here is (R, ...)."""

    series: Mapping[Key, Series]
    joint: Mapping[Key, Joint]
    failed: Bools
    failure: str
    shares: Mapping[str, Floats]
    first: Fit  # of the first chunk of replicates


@dataclass(frozen=True)
class Analysed(Generic[Spec]):
    """A finished analysis, for the steps that build on it."""

    task: Task[Spec]  # after any fallback
    trial: Trial  # as analysed: the population, under the estimand, imputed
    draws: Draws
    rows: tuple[Estimate, ...]
    earlier: tuple[Estimate, ...] = ()  # of the analyses before it
    resamples: Draws | None = None  # of the bootstrap
    workers: Workers = field(default_factory=lambda: Workers(jobs=1))
