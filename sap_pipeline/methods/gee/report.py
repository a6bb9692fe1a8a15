"""`gee` in the report."""

from sap_pipeline.methods.gee.keys import Gee
from sap_pipeline.plan.analyses.models.mixed import residual_in_words
from sap_pipeline.plan.analyses.models.risks import link_in_words
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates.ratios import ratio_answers, ratio_blocks
from sap_pipeline.presentation.estimates.risks import effects_tables, risk_answers
from sap_pipeline.presentation.estimates.standard_errors import sandwich_prose
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome, comparisons_table, standardiser
from sap_pipeline.presentation.formats import fixed
from sap_pipeline.presentation.prose import Prose, Reference, terms_in_words
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import pick

_LIANG_ZEGER = Reference(
    "Liang and Zeger 1986",
    "Liang KY, Zeger SL. Longitudinal data analysis using generalized linear models. Biometrika 1986;73:13-22.",
)
_VARIANCES = {"gaussian": "constant", "binomial": "binomial", "poisson": "Poisson", "gamma": "gamma"}


def model(spec: Gee) -> str:
    return f"generalised estimating equations by {spec.clustered_by}, with terms for {terms_in_words(spec.fixed)}"


def prose(view: View[Gee]) -> Prose:
    spec, plan = view.spec, view.plan
    forms = dict.fromkeys(
        f"{link_in_words(spec.link_of(plan, name))} and a {_VARIANCES[spec.family_of(plan, name)]} variance"
        for name in spec.outcome
    )
    form = " or, as suits the outcome, ".join(forms)
    text = (
        f"A population-averaged model with terms for {terms_in_words(spec.fixed)} {view.tense.was} fitted by "
        f"generalised estimating equations {_LIANG_ZEGER}, with {form}. The working correlation is "
        f"{residual_in_words(spec.correlation)}."
    )
    found = Prose(text, (_LIANG_ZEGER,)) + sandwich_prose(spec.standard_errors, spec.clustered_by)
    if any(plan.outcomes[name].exposure for name in spec.outcome):
        found += Prose("The logarithm of exposure is an offset.")
    if any(spec.standardised_comparisons(plan, name) for name in spec.outcome):
        found += Prose(
            "Each arm's risk is the mean of the risks that the model predicts for all analysed participants under that "
            "arm. Comparisons of these risks have limits by the delta method."
        )
    if not spec.imputation:
        found += Prose("The estimates are valid if whether a value is missing depends on the model's terms alone.")
    return found + Prose(
        f"Effect sizes (d) are the estimates over {standardiser(view)}." if spec.standardise_by else ""
    )


def answers(view: View[Gee]) -> list[str]:
    return risk_answers(view) if view.one(quantity="proportion") else ratio_answers(view)


def blocks(view: View[Gee]) -> list[Block]:
    note = "The comparison on the link's scale is the model's own. The others are of standardised risks."
    others = ratio_blocks(view, "")
    if all(view.spec.standardised_comparisons(view.plan, name) for name in view.outcomes):
        others.remove(comparisons_table(view))  # the table of effects holds them all
    return [*effects_tables(view, note), *others, _correlations(view)]


def _correlations(view: View[Gee]) -> Table:
    def rows_of(outcome: str) -> Rows:
        within = f"Any two values of a {view.spec.clustered_by}"
        return [
            [
                f"{view.label(str(row.given['other_visit']))} and {view.label(row.visit)}" if row.visit else within,
                fixed(row.estimate, 3),
            ]
            for row in pick(view.rows, outcome=outcome, quantity="working_correlation")
        ]

    note = "These are correlations of the residuals, so they are conditional on the model's terms."
    return Table(f"{view.title}: working correlation", ["Between", "Correlation"], by_outcome(view, rows_of), [note])
