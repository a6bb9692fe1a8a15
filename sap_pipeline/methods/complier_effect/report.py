"""`complier_effect` in the report."""

from sap_pipeline.methods.complier_effect.keys import ComplierEffect
from sap_pipeline.plan.analyses.imputations.multiple import Chained
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates import standard
from sap_pipeline.presentation.estimates.standard_errors import least_squares_prose
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome, comparisons_table, hypotheses_table
from sap_pipeline.presentation.formats import fixed, percent
from sap_pipeline.presentation.main_report import TopicBlocks
from sap_pipeline.presentation.prose import Prose, Reference, expression_in_words, terms_in_words
from sap_pipeline.presentation.view import View

_ANGRIST = Reference(
    "Angrist and others 1996",
    "Angrist JD, Imbens GW, Rubin DB. Identification of causal effects using instrumental variables. "
    "J Am Stat Assoc 1996;91:444-455.",
)


def model(spec: ComplierEffect) -> str:
    return f"two-stage least squares, with arm as the instrument and terms for {terms_in_words(spec.fixed)}"


def prose(view: View[ComplierEffect]) -> Prose:
    spec, tense = view.spec, view.tense
    text = (
        f"The complier average causal effect {tense.was} estimated by two-stage least squares {_ANGRIST}, with terms "
        f"for {terms_in_words(spec.fixed)} in the first stage, and receipt in place of arm in the second. "
        f"Receipt means {expression_in_words(view.plan, spec.received)}. The effect is that among people who take the "
        "treatment if, and only if, they are offered it. It rests on four assumptions besides randomisation: the offer "
        "changes receipt, as the first stage's F statistic shows; the offer affects the outcome only through receipt, "
        "so it does nothing for those who fall short of this definition (the exclusion restriction); nobody takes the "
        "treatment only when not offered it (monotonicity); and one person's treatment does not affect another's "
        "outcome. The data cannot verify the last three."
    )
    if isinstance(view.plan.imputations.get(spec.imputation or ""), Chained):
        text += f" Receipt, and its product with arm, {tense.were} predictors in the imputation."
    return Prose(text, (_ANGRIST,)) + least_squares_prose(spec.standard_errors)


def answers(view: View[ComplierEffect]) -> list[str]:
    found = standard.answers(view)
    caveat = "This is the effect among compliers, and assumes that being offered the treatment does nothing by itself."
    return [*found[:-1], f"{found[-1]} {caveat}"] if found else []


def estimand(view: View[ComplierEffect]) -> str:
    receipt = expression_in_words(view.plan, view.spec.received)
    return (
        f"The effect of receiving the treatment ({receipt}), in those who receive it if, and only if, they are "
        "offered it. This is not the intention-to-treat effect."
    )


def blocks(view: View[ComplierEffect]) -> list[Block]:
    return [hypotheses_table(view), comparisons_table(view), _first_stage(view)]


def main(view: View[ComplierEffect]) -> TopicBlocks:
    return {"adherence": [_first_stage(view)]}


def _first_stage(view: View[ComplierEffect]) -> Table:
    def rows_of(outcome: str) -> Rows:
        rows: Rows = []
        for receipt in view.pick(outcome=outcome, quantity="received"):
            place = {"outcome": outcome, "arm": receipt.arm, "visit": receipt.visit}
            share, strength = (
                view.one(quantity="complier_share", **place),
                view.value(quantity="first_stage_f", **place),
            )
            statistic = "∞" if share and share.se == 0 and share.estimate else fixed(strength, 1)
            labels = [view.label(receipt.visit), view.label(receipt.arm)]
            rows.append([*labels, fixed(receipt.n, 0), percent(receipt.estimate), view.shown(share), statistic])
        return rows

    header = ["Visit", "Arm", "n", "Received it", "Compliers, % (95% CI)", "First-stage F"]
    note = (
        f"Receipt means {expression_in_words(view.plan, view.spec.received)}. The share of compliers is the adjusted "
        f"difference in receipt from {view.reference()}. An F below 10 marks a weak instrument."
    )
    return Table(f"{view.title}: receipt of the treatment", header, by_outcome(view, rows_of), [note], 2)
