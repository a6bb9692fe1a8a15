"""The choices of robust standard errors."""

from typing import Literal

from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.study import Study

LeastSquaresErrors = Literal["model", "hc0", "hc1", "hc2", "hc3", "cr2"]
Sandwich = Literal["sandwich", "mancl_derouen", "kauermann_carroll", "fay_graubard"]
Unit = Literal["participant", "cluster"]

_CORRECTIONS = {
    "mancl_derouen": "Mancl-DeRouen",
    "kauermann_carroll": "Kauermann-Carroll",
    "fay_graubard": "Fay-Graubard",
}


def check_least_squares_errors(errors: LeastSquaresErrors, refs: Checker[Study]) -> None:
    if errors == "cr2" and refs.plan.design.cluster is None:
        fix = "Add 'cluster: <column>' to the design, or use 'hc2' for independent participants."
        refs.at("standard_errors").fail("'cr2' is by cluster, and the design names none.", fix)


def least_squares_in_words(errors: LeastSquaresErrors) -> str:
    if errors == "cr2":
        return "CR2 sandwich by cluster, with its Satterthwaite df"
    return f"t, from {'classical' if errors == 'model' else f'robust ({errors.upper()})'} standard errors"


def generalised_inference(errors: Literal["model"] | Sandwich, unit: Unit, information: str) -> str:
    return (
        f"normal (Wald), from the {information} information" if errors == "model" else sandwich_in_words(errors, unit)
    )


def sandwich_in_words(errors: Sandwich, unit: Unit) -> str:
    if errors == "sandwich":
        return f"normal (Wald), sandwich by {unit}"
    return f"t, sandwich by {unit} with the {_CORRECTIONS[errors]} correction"
