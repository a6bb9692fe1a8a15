"""`agreement` in the report."""

from dataclasses import replace

from sap_pipeline.errors import listed
from sap_pipeline.methods.agreement.keys import Agreement
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.formats import fixed, percent, with_limits
from sap_pipeline.presentation.prose import Prose, Reference, cited
from sap_pipeline.presentation.view import View

_COHEN = Reference(
    "Cohen 1960", "Cohen J. A coefficient of agreement for nominal scales. Educ Psychol Meas 1960;20:37-46."
)
_GWET = Reference(
    "Gwet 2008",
    "Gwet KL. Computing inter-rater reliability and its variance in the presence of high agreement. "
    "Br J Math Stat Psychol 2008;61:29-48.",
)


def prose(view: View[Agreement]) -> Prose:
    return cited(
        f"Two raters {view.tense.were} compared by their observed agreement, with Wilson limits, and by unweighted "
        "kappa {} and AC1 {}, with large-sample limits. The limits allow for repeated ratings of one "
        "participant.",
        _COHEN,
        _GWET,
    )


def blocks(view: View[Agreement]) -> list[Block]:
    value = {row.quantity: row.estimate for row in view.pick(arm=None)}
    pairs = f"{fixed(value['observations'], 0)} ({percent(value['share_rated_twice'], 0)})"
    row = [view.plan.label_of(view.outcomes[0]), pairs, fixed(value["participants"], 0), *_coefficients(view)]
    header = ["Outcome", "Rated twice", "People", "Agreement, % (95% CI)", "Kappa (95% CI)", "AC1 (95% CI)"]
    note = "Kappa can be low when one category is common, even where agreement is high. AC1 is less affected."
    visits = view.spec.reported_visits(view.plan, view.outcomes[0])
    pooled = [f"Ratings at {listed(map(view.label, visits), 20)} are taken together."] if visits[1:] else []
    return [Table(f"{view.title}: agreement between two raters", header, [row], [*pooled, note])]


def answers(view: View[Agreement]) -> list[str]:
    agreement, kappa, ac1 = _coefficients(view)
    return [
        f"{view.plan.label_of(view.outcomes[0])}: the raters' percentage agreement was {agreement}, kappa was {kappa} "
        f"and AC1 was {ac1}, with 95% limits."
    ]


def _coefficients(view: View[Agreement]) -> list[str]:
    share = view.one(quantity="agreement")
    percentage = with_limits(share and replace(share, quantity="proportion"), 1)
    return [percentage, *(with_limits(view.one(quantity=name), 2) for name in ("kappa", "ac1"))]
