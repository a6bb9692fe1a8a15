"""`omega` in the report."""

from sap_pipeline.methods.omega.keys import Omega
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.formats import fixed, with_limits
from sap_pipeline.presentation.prose import Prose, Reference, cited
from sap_pipeline.presentation.references import MCDONALD
from sap_pipeline.presentation.view import View

_CRONBACH = Reference(
    "Cronbach 1951",
    "Cronbach LJ. Coefficient alpha and the internal structure of tests. Psychometrika 1951;16:297-334.",
)


def prose(view: View[Omega]) -> Prose:
    return cited(
        f"Internal consistency {view.tense.was} estimated by omega {{}}, from a one-factor model fitted by maximum "
        "likelihood, and by alpha {}, among those who answered every item. The limits use sandwich standard errors.",
        MCDONALD,
        _CRONBACH,
    )


def blocks(view: View[Omega]) -> list[Block]:
    header = ["Scale", "Visit", "n", "Omega (95% CI)", "Alpha (95% CI)"]
    note = "n, participants who answered every item."
    return [Table(f"{view.title}: internal consistency", header, _rows(view), [note], 2)]


def answers(view: View[Omega]) -> list[str]:
    return [
        f"{view.plan.label_of(str(row.outcome))}{view.at(row)}: omega was {with_limits(row, 2)}, with 95% limits."
        for row in view.pick(quantity="omega")
    ]


def _rows(view: View[Omega]) -> list[list[str]]:
    return [
        [
            view.plan.label_of(str(row.outcome)),
            view.label(row.visit),
            fixed(row.n, 0),
            with_limits(row, 2),
            with_limits(view.one(outcome=row.outcome, quantity="alpha", visit=row.visit), 2),
        ]
        for row in view.pick(quantity="omega")
    ]
