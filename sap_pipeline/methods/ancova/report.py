"""`ancova` in the methods section."""

from sap_pipeline.methods.ancova.keys import Ancova
from sap_pipeline.presentation.estimates.standard import scale_prose
from sap_pipeline.presentation.estimates.standard_errors import least_squares_prose
from sap_pipeline.presentation.prose import Prose, terms_in_words
from sap_pipeline.presentation.view import View


def prose(view: View[Ancova]) -> Prose:
    terms = terms_in_words(view.spec.fixed)
    opening = view.plan.design.if_visits("At each visit a", "A")
    text = f"{opening} linear model with terms for {terms} {view.tense.was} fitted by least squares."
    return Prose(text) + least_squares_prose(view.spec.standard_errors) + scale_prose(view)


def model(spec: Ancova) -> str:
    scale = " of the logarithm" if spec.transform else ""
    return f"a linear model{scale} with terms for {terms_in_words(spec.fixed)}"
