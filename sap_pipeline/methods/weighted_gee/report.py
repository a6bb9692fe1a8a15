"""`weighted_gee` in the report."""

from sap_pipeline.methods.weighted_gee.keys import PREVIOUS, WeightedGee
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates.ratios import ratio_answers, ratio_blocks
from sap_pipeline.presentation.estimates.standard_errors import sandwich_prose
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome
from sap_pipeline.presentation.formats import fixed
from sap_pipeline.presentation.prose import Prose, Reference, terms_in_words
from sap_pipeline.presentation.view import View

ROBINS = Reference(
    "Robins and others 1995",
    "Robins JM, Rotnitzky A, Zhao LP. Analysis of semiparametric regression models for repeated outcomes in the "
    "presence of missing data. J Am Stat Assoc 1995;90:106-121.",
)

answers = ratio_answers


def prose(view: View[WeightedGee]) -> Prose:
    spec, tense = view.spec, view.tense
    previous = f", where '{PREVIOUS}' is the outcome's last earlier value" if PREVIOUS in spec.dropout.variables else ""
    text = (
        f"A population-averaged model with terms for {terms_in_words(spec.fixed)} {tense.was} fitted by generalised "
        f"estimating equations with an independent working correlation. Each value {tense.was} weighted by the "
        f"inverse of the probability of not having dropped out {ROBINS}, from a logistic model with terms for "
        f"{terms_in_words(spec.dropout)}{previous}. A missed visit followed by a value {tense('did', 'will')} not "
        "count as dropout."
    )
    errors = sandwich_prose(spec.standard_errors, spec.clustered_by)
    return Prose(text, (ROBINS,)) + errors + Prose("The errors treat the weights as known.")


def model(spec: WeightedGee) -> str:
    return f"estimating equations weighted for dropout, with terms for {terms_in_words(spec.fixed)}"


def blocks(view: View[WeightedGee]) -> list[Block]:
    return [*ratio_blocks(view, ""), _weights(view)]


def _weights(view: View[WeightedGee]) -> Table:
    def rows_of(outcome: str) -> Rows:
        means, largest = (view.pick(outcome=outcome, quantity=name) for name in ("mean_weight", "largest_weight"))
        return [
            [view.label(mean.arm), view.label(mean.visit), fixed(mean.n, 0), fixed(mean.estimate), fixed(top.estimate)]
            for mean, top in zip(means, largest, strict=True)
            if mean.visit not in view.plan.design.baseline
        ]

    note = (
        "n, people with a value. A weight of 2 means that a value also stands for one similar person who dropped out."
    )
    header = ["Arm", "Visit", "n", "Mean weight", "Largest weight"]
    return Table(f"{view.title}: dropout weights", header, by_outcome(view, rows_of), [note], 2)
