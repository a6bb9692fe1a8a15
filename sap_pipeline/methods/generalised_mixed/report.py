"""`generalised_mixed` in the report."""

from sap_pipeline.methods.generalised_mixed.keys import GeneralisedMixed
from sap_pipeline.plan.analyses.models.risks import link_in_words
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates.ratios import (
    POOLED_TESTS,
    effects_in_words,
    fitting_prose,
    nested_test_cells,
    ratio_answers,
    ratio_blocks,
)
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome
from sap_pipeline.presentation.formats import fixed, plain, sentence_case
from sap_pipeline.presentation.prose import Prose
from sap_pipeline.presentation.view import View

answers = ratio_answers


def _family(spec: GeneralisedMixed) -> str:
    return f"{'an' if spec.family == 'inverse_gaussian' else 'a'} {spec.family_name} model"


def model(spec: GeneralisedMixed) -> str:
    return f"{_family(spec)} with {effects_in_words(spec)}"


def prose(view: View[GeneralisedMixed]) -> Prose:
    spec = view.spec
    link, information = spec.link_used, "expected" if spec.by_scoring else "observed"
    text = fitting_prose(view, f"{sentence_case(_family(spec))} with {link_in_words(link)}", information)
    if any(view.plan.outcomes[name].exposure for name in spec.outcome):
        text += Prose(f"The logarithm of exposure {view.tense.was} an offset.")
    if spec.fixed.covariates:
        text += Prose(f"Estimates for each arm average the categories of covariates on the {link} scale.")
    if spec.family == "poisson" and spec.standard_errors == "model":
        text += Prose(
            f"Overdispersion {view.tense.was} tested by the likelihood ratio against a negative binomial model."
        )
        text += POOLED_TESTS if spec.imputation else Prose()
    return text


def blocks(view: View[GeneralisedMixed]) -> list[Block]:
    note = "Estimates are for random effects of zero, and are not population averages." if view.spec.has_effects else ""
    return [*ratio_blocks(view, note), _averages(view), _overdispersion(view), _dispersion(view)]


def _averages(view: View[GeneralisedMixed]) -> Table:
    def rows_of(outcome: str) -> Rows:
        cells = {(row.visit, row.arm): row for row in view.pick(outcome=outcome, quantity="average_probability")}
        visits = dict.fromkeys(visit for visit, _ in cells)
        return [[view.label(visit), *(view.shown(cells.get((visit, arm))) for arm in view.arms)] for visit in visits]

    caption = f"{view.title}: percentages (95% CI) averaged over the random effects"
    return Table(caption, ["Visit", *map(view.label, view.arms)], by_outcome(view, rows_of))


def _overdispersion(view: View[GeneralisedMixed]) -> Table:
    rows, pooled = [], view.is_pooled
    for test in view.pick(quantity="overdispersion_test"):
        pearson = view.value(outcome=test.outcome, quantity="pearson_dispersion")
        label = view.plan.label_of(str(test.outcome))
        rows.append([label, fixed(pearson), *nested_test_cells(test, pooled)])
    header = ["Outcome", "Pearson chi-square / df", "F" if pooled else "Likelihood-ratio chi-square", "df", "p"]
    note = (
        "Pearson's ratio is about 1, or somewhat less with random effects, if the Poisson model holds. The test "
        "compares it with the negative binomial; p is one-sided, and a small one favours the negative binomial."
    )
    return Table(f"{view.title}: check of overdispersion", header, rows, [note])


def _dispersion(view: View[GeneralisedMixed]) -> Table:
    rows = [
        [view.plan.label_of(str(row.outcome)), plain(round(row.estimate or 0, 12))]
        for row in view.pick(quantity="dispersion")
    ]
    notes = [f"{record.model['Family']}." for record in view.records if record.model][:1]
    return Table(f"{view.title}: dispersion", ["Outcome", "φ"], rows, [f"Family: {note}" for note in notes])
