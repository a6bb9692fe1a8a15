"""`logistic` in the report."""

from sap_pipeline.methods.logistic.keys import Logistic
from sap_pipeline.presentation.blocks import Block
from sap_pipeline.presentation.estimates.risks import effects_tables, risk_answers
from sap_pipeline.presentation.estimates.tables import hypotheses_table, levels_table
from sap_pipeline.presentation.prose import Prose, Reference, cited, terms_in_words
from sap_pipeline.presentation.view import View

_YE = Reference(
    "Ye and others 2023",
    "Ye T, Bannick M, Yi Y, Shao J. Robust variance estimation for covariate-adjusted unconditional treatment effect "
    "in randomized clinical trials with binary outcomes. Stat Theory Relat Fields 2023;7:159-163.",
)
_FIRTH = Reference("Firth 1993", "Firth D. Bias reduction of maximum likelihood estimates. Biometrika 1993;80:27-38.")

answers = risk_answers


def model(spec: Logistic) -> str:
    kind = "Firth's logistic regression" if spec.likelihood == "firth" else "logistic regression"
    return f"{kind}, with terms for {terms_in_words(spec.fixed)}"


def prose(view: View[Logistic]) -> Prose:
    tense, firth = view.tense, view.spec.likelihood == "firth"
    opening = "At each visit a" if view.plan.design.has_visits else "A"
    terms = terms_in_words(view.spec.fixed)
    how = f"penalised likelihood {_FIRTH}" if firth else "maximum likelihood"
    text = f"{opening} logistic regression with terms for {terms} {tense.was} fitted by {how}."
    return Prose(text, (_FIRTH,) if firth else ()) + cited(
        "Its odds ratio is conditional on the covariates, and has Wald limits. Each arm's standardised risk is the "
        "mean of the risks that the model predicts for all analysed participants under that arm. The difference and "
        "ratio of these risks have a variance that holds even if the model is wrong {}.",
        _YE,
    )


def blocks(view: View[Logistic]) -> list[Block]:
    note = "The difference and ratio are of standardised risks. The odds ratio is conditional on the covariates."
    return [hypotheses_table(view), *effects_tables(view, note), levels_table(view)]
