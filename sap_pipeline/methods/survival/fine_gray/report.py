"""`fine_gray` in the methods section."""

from sap_pipeline.methods.survival.fine_gray.keys import FineGray
from sap_pipeline.methods.survival.prose import covariates_prose, strategies_prose
from sap_pipeline.presentation.prose import Prose, Reference, terms_in_words
from sap_pipeline.presentation.view import View

FINE_GRAY = Reference(
    "Fine and Gray 1999",
    "Fine JP, Gray RJ. A proportional hazards model for the subdistribution of a competing risk. "
    "J Am Stat Assoc 1999;94:496-509.",
)


def prose(view: View[FineGray]) -> Prose:
    text = (
        f"A proportional hazards model of the subdistribution {FINE_GRAY}, with terms for "
        f"{terms_in_words(view.spec.fixed)}, {view.tense.was} fitted. People with a competing event stay at risk, "
        "weighted by the chance of escaping censoring, so a ratio above 1 means a higher cumulative incidence. "
        f"Standard errors are {view.spec.standard_errors} estimates by {view.spec.clustered_by}."
    )
    return Prose(text, (FINE_GRAY,)) + covariates_prose(view) + strategies_prose(view)


def model(spec: FineGray) -> str:
    return f"Fine and Gray's model, with terms for {terms_in_words(spec.fixed)}"
