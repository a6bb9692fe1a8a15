"""What score methods say about a claim, for one trial's table or for those of many simulated trials at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sap_pipeline.plan.analyses.models.risks import RiskInterval
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.inference.distributions import Claim, Verdict, two_sided_p, upper_tail
from sap_pipeline.stats.risks.score import MiettinenNurminen, Newcombe, ScoreMethod
from sap_pipeline.stats.risks.tables import Measure, TwoByTwo

SPARSE = 5  # Wald limits are doubted where a cell of the 2 x 2 table holds fewer people


@dataclass(frozen=True)
class ScoreTest:
    table: TwoByTwo
    measure: Measure
    claim: Claim
    margin: float | None  # a ratio for a ratio
    alpha: float
    sign: int  # `harm_sign`'s

    @property
    def methods(self) -> dict[RiskInterval, ScoreMethod]:
        """Those that apply. Newcombe's has no strata, and a score for an odds ratio is biased in small ones."""
        table, measure = self.table, self.measure
        if table.size.shape[-1] == 1:
            return {"miettinen_nurminen": MiettinenNurminen(table, measure), "newcombe": Newcombe(table, measure)}
        return {} if measure == "odds_ratio" else {"miettinen_nurminen": MiettinenNurminen(table, measure)}

    def verdict(self, method: ScoreMethod) -> Verdict:
        if self.margin is None:
            statistic = method.statistic(0.0)
            p = two_sided_p(statistic, 1.0, np.inf)
            return Verdict(p, (p < self.alpha) & (self.sign * statistic <= 0), 1 - self.alpha)
        margin = self.margin if self.measure == "risk_difference" else np.log(self.margin)
        sides = (-1, 1) if self.claim == "equivalence" else (self.sign,)
        p = np.max([upper_tail(-side * method.statistic(side * margin), np.inf) for side in sides], axis=0)
        return Verdict(p, p < self.alpha, 1 - 2 * self.alpha)

    def doubts_wald(self) -> Bools:
        """Where a claim by Wald limits is withheld: a cell is sparse, and some score method does not support it."""
        sparse = self.table.smallest_cell < SPARSE
        methods = self.methods.values() if sparse.any() else ()
        return np.asarray(sparse & np.any([self.verdict(method).p >= self.alpha for method in methods], axis=0))


def implied_events(risk: ArrayLike, size: ArrayLike) -> Floats:
    """A model's risk may pass 0 or 1, and rounding error must not make a cell sparse."""
    return np.asarray(np.round(np.clip(risk, 0, 1) * np.asarray(size), 9))
