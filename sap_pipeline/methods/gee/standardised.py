"""Standardised risks from `gee`, so that a binary outcome has absolute and relative effects whatever the link."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.methods.gee.keys import Gee
from sap_pipeline.modelling.fit import Margins, Task
from sap_pipeline.modelling.frames.frame import Frame
from sap_pipeline.modelling.marginal import in_each_arm
from sap_pipeline.modelling.risks.margins import on_each_scale
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.stats.arrays import Floats, divide, einsum
from sap_pipeline.stats.marginal.gee import MarginalFit, predicted
from sap_pipeline.stats.marginal.links import LINKS
from sap_pipeline.stats.risks.standardisation import Risks


def standardised_margins(
    task: Task[Gee], frame: Frame, fitted: MarginalFit, conditional: tuple[Margins, ...]
) -> Iterator[Margins]:
    """For each of the model's own margins. The covariance is the delta method's, which takes covariates as fixed."""
    linear, link, arms = fitted.linear, task.spec.link_of(task.plan, task.outcome), list(present_arms(frame.trial))
    assert linear.span is not None
    designs = in_each_arm(frame)
    known = np.isfinite(designs[:, 0]).all(axis=3)
    designs = np.nan_to_num(designs)
    risks = predicted(fitted, link, designs.reshape(len(designs), -1, frame.design.size))
    risks = risks.reshape(-1, *designs.shape[1:4])  # (R, arms, n, T)
    measures = task.spec.standardised_comparisons(task.plan, task.outcome)
    for margins, people in zip(conditional, _populations(frame), strict=True):
        shares = divide(people * known, (people * known).sum(axis=1, keepdims=True))[:, None]
        own = np.where(shares == 0, 0.0, risks)
        gradient = einsum("...nt,...ntp->...tp", LINKS[link].slope(own) * shares, designs) @ linear.span.basis
        gradient = gradient.reshape(len(gradient), -1, gradient.shape[3])
        averaged = Risks((own * shares).sum(axis=2).reshape(len(own), -1), gradient @ linear.covariance @ gradient.mT)
        picks = np.eye(gradient.shape[1]).reshape(len(arms), len(frame.visits), 1, -1)
        rows = {(arm, visit): picks[arms.index(arm), frame.visits.index(visit)] for arm, visit in margins.rows}
        yield from on_each_scale(replace(margins, rows=rows), averaged, measures, linear.degrees_of_freedom)


def _populations(frame: Frame) -> Iterator[Floats]:
    """(R or 1, n, 1 or T) copies of those with a value at any visit: everybody, or each subgroup in turn."""
    people = frame.used.any(axis=2, keepdims=True) * frame.trial.weights[:, :, None]
    if frame.subgroup is None:
        yield people
        return
    for code in range(frame.design.widths[frame.subgroup]):
        yield people * (frame.variables[frame.subgroup].values == code)
