"""Standardised risks: the average of everyone's predicted risk, had they all been in one arm and then in another."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Floats, divide
from sap_pipeline.stats.inference.degrees_of_freedom import DegreesOfFreedom, LargeSample
from sap_pipeline.stats.linear import Linear


@dataclass(frozen=True)
class Risks:
    """Several groups' risks, or a function of them, in each replicate."""

    risks: Floats  # (R, k); NaN spoils only the contrasts that use it
    covariance: Floats  # (R, k, k)

    def logarithms(self) -> "Risks":
        """By the delta method. A risk of zero has none."""
        positive = np.where(self.risks > 0, self.risks, np.nan)
        return self._transformed(np.log(positive), 1 / positive)

    def log_odds(self) -> "Risks":
        """By the delta method. A risk of 0 or 1 has none."""
        inside = np.where((self.risks > 0) & (self.risks < 1), self.risks, np.nan)
        return self._transformed(np.log(inside / (1 - inside)), 1 / (inside * (1 - inside)))

    def _transformed(self, values: Floats, slopes: Floats) -> "Risks":
        return Risks(values, self.covariance * slopes[:, :, None] * slopes[:, None, :])

    def linear(self, df: DegreesOfFreedom | None = None) -> Linear:
        """The risks as coefficients."""
        absent = np.isnan(self.risks)
        covariance = np.where(absent[:, :, None] | absent[:, None, :], 0.0, self.covariance)
        lost = absent[:, :, None] * np.eye(absent.shape[1])
        return Linear(np.nan_to_num(self.risks), covariance, df or LargeSample(), lost=lost)


def standardise(predictions: Floats, response: Floats, members: Floats) -> Risks:
    """With the covariance of Ye, Bannick, Yi and Shao (2023), which holds even if the model is wrong.

    `predictions` (R, k, n) are each participant's under each arm, `response` is (R or 1, n), and `members`
    (R or 1, k, n) counts the copies of each participant in their own arm. The model must have a term for arm.

    The variance of an arm's residuals is expanded, so that the predictions' part comes from everybody, as in RobinCar
    and beeca. That can be negative in a very small arm, where the residuals' own variance stands in. The covariance
    assumes simple randomisation, and is conservative after a stratified one.
    """
    everyone = members.sum(axis=1, keepdims=True)
    sizes, total = members.sum(axis=2), everyone.sum(axis=2, keepdims=True)
    predictions, response = np.where(everyone > 0, predictions, 0.0), np.nan_to_num(response)[:, None]
    risks = divide((predictions * everyone).sum(axis=2, keepdims=True), total)
    centred = predictions - risks
    among_predictions = divide((centred * everyone) @ centred.mT, total - 1)

    def deviations(values: Floats) -> Floats:
        """From each arm's own mean, (R, k, n)."""
        return values - divide((values * members).sum(axis=2), sizes)[:, :, None]

    own = deviations(response)
    of_response = divide((own**2 * members).sum(axis=2), sizes - 1)
    # Firth's method gives an arm without events a risk above zero, which must not seem to be known exactly.
    of_response = np.where(of_response == 0, (risks * (1 - risks))[:, :, 0], of_response)
    with_response = divide((own * members) @ centred.mT, sizes[:, :, None] - 1)  # in arm a, with predictions for b
    of_residuals = of_response + np.diagonal(among_predictions - 2 * with_response, axis1=1, axis2=2)
    if (of_residuals < 0).any():
        direct = divide((deviations(response - predictions) ** 2 * members).sum(axis=2), sizes - 1)
        of_residuals = np.where(of_residuals < 0, direct, of_residuals)
    covariance = divide(with_response + with_response.mT - among_predictions, total)
    diagonal = np.arange(members.shape[1])
    covariance[:, diagonal, diagonal] += divide(of_residuals, sizes)
    return Risks(np.where(sizes > 0, risks[:, :, 0], np.nan), covariance)
