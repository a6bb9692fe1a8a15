"""What the models without random effects share: their data, their independent units, and why a fit failed."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError, counted, listed
from sap_pipeline.modelling.frames.design_matrix import basis_of
from sap_pipeline.modelling.frames.frame import Frame
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.plan.language.formulas import Factor
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.generalised.model import Sample
from sap_pipeline.stats.marginal.observations import Observations

RISK_AT_BOUND = (
    "a fitted risk reaches 0 or 1, which this link can pass, so the likelihood has no ordinary maximum. "
    "'method: logistic' gives standardised risk ratios and differences, and 'method: gee' with 'family: poisson' or "
    "'gaussian' gives conditional ones"
)


def observations_of(frame: Frame, clustered: bool, offset: Floats | None = None) -> Observations:
    """With clusters, or else participants, as the independent units."""
    trial = frame.trial
    sample = Sample(frame.matrix, frame.response, frame.times, trial.counts, offset=offset)
    if clustered:
        sample = replace(sample, cluster=frame.cluster(), cluster_counts=trial.cluster_counts)
    return Observations.of(sample)


def require_units(frame: Frame, data: Observations, clustered: bool, own_df: bool = False) -> None:
    """A sandwich learns the variance from differences between units, and is zero or too small where there are none.

    One with its `own_df`, as CR2, still holds for arms that are compared within clusters that each have a coefficient.
    """
    unit, trial = "cluster" if clustered else "participant", frame.trial
    analysed = frame.used.any(axis=(0, 2))
    lonely = [
        trial.plan.design.label(arm)
        for arm, code in present_arms(trial).items()
        if len(np.unique(data.units.member_of[analysed & (trial.arm == code)])) == 1
    ]
    problem = f"there are too few {unit}s for sandwich standard errors"
    if lonely:
        raise AnalysisError(f"{problem}: only one in {listed(lonely)}, where each arm needs two or more")
    if analysed.any() and absorbs_units(data) and not (own_df and _mixed_units(frame, data) > 1):
        units = counted(len(np.unique(data.units.member_of[analysed])), unit)
        raise AnalysisError(f"{problem}: the formula has a coefficient for each of the {units}. Remove terms from it")


def absorbs_units(data: Observations) -> bool:
    """Whether the formula has a coefficient for each unit, so that each unit's residuals add up to zero."""
    return bool((data.units_df < 1).all())


def _mixed_units(frame: Frame, data: Observations) -> int:
    """How many units have people analysed in more than one arm."""
    analysed = frame.used.any(axis=(0, 2))
    units, _ = np.unique([data.units.member_of[analysed], frame.trial.arm[analysed]], axis=1)
    return int((np.bincount(units) > 1).sum())


def with_arm(frame: Frame, indicators: Floats) -> Floats:
    """The design (R or 1, n, T, p) if people had other arms, given as indicators that broadcast to (R, n, T, arms)."""
    bases = {factor: basis_of(factor, column) for factor, column in frame.variables.items()}
    matrix = frame.design.matrix(bases | {Factor("arm"): indicators})
    return np.broadcast_to(matrix, (len(matrix), *frame.matrix.shape[1:]))


def in_each_arm(frame: Frame) -> Floats:
    """The design (R or 1, arms, n, T, p) with everybody in each arm in turn."""
    return np.stack([with_arm(frame, row[None, None, None]) for row in np.eye(len(present_arms(frame.trial)))], axis=1)
