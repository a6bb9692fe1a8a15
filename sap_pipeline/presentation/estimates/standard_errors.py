"""Robust standard errors in the methods section."""

from sap_pipeline.plan.analyses.models.standard_errors import LeastSquaresErrors, Sandwich, Unit
from sap_pipeline.presentation.prose import Prose, Reference, cited
from sap_pipeline.presentation.references import PUSTEJOVSKY_TIPTON

_MACKINNON_WHITE = Reference(
    "MacKinnon and White 1985",
    "MacKinnon JG, White H. Some heteroskedasticity-consistent covariance matrix estimators with improved finite "
    "sample properties. J Econom 1985;29:305-325.",
)
_CORRECTIONS = {
    "mancl_derouen": Reference(
        "Mancl and DeRouen 2001",
        "Mancl LA, DeRouen TA. A covariance estimator for GEE with improved small-sample properties. "
        "Biometrics 2001;57:126-134.",
    ),
    "kauermann_carroll": Reference(
        "Kauermann and Carroll 2001",
        "Kauermann G, Carroll RJ. A note on the efficiency of sandwich covariance matrix estimation. "
        "J Am Stat Assoc 2001;96:1387-1396.",
    ),
    "fay_graubard": Reference(
        "Fay and Graubard 2001",
        "Fay MP, Graubard BI. Small-sample adjustments for Wald-type tests using sandwich estimators. "
        "Biometrics 2001;57:1198-1206.",
    ),
}


def least_squares_prose(errors: LeastSquaresErrors) -> Prose:
    if errors == "model":
        return Prose()
    if errors == "cr2":
        text = "Standard errors are cluster-robust (CR2), with Satterthwaite's degrees of freedom {}."
        return cited(text, PUSTEJOVSKY_TIPTON)
    return cited(f"Standard errors are robust to unequal variances, of type {errors.upper()} {{}}.", _MACKINNON_WHITE)


def sandwich_prose(errors: Sandwich, unit: Unit) -> Prose:
    text = f"Limits and p-values are Wald's, from sandwich standard errors by {unit}"
    if errors == "sandwich":
        return Prose(f"{text} and the normal distribution.")
    return cited(
        f"{text} with a small-sample correction {{}}. The t distribution has as many degrees of freedom as there are "
        f"{unit}s, less the coefficients of terms that are constant within them.",
        _CORRECTIONS[errors],
    )
