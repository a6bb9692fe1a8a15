"""`proportions` in the report."""

from sap_pipeline.methods.proportions.keys import Proportions
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome, hypotheses_table
from sap_pipeline.presentation.formats import NOTHING, fixed, p_value, percent
from sap_pipeline.presentation.prose import Prose
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate, pick


def prose(view: View[Proportions]) -> Prose:
    return Prose(
        "Proportions and their differences have unpooled Wald limits. Observed counts were also compared by Pearson's "
        "chi-square test, without continuity correction, and for two categories by Fisher's exact test."
    )


def model(spec: Proportions) -> str:
    return "proportions with Wald limits"


def blocks(view: View[Proportions]) -> list[Block]:
    return [hypotheses_table(view), _shares(view), _tests(view)]


def _shares(view: View[Proportions]) -> Table:
    def rows_of(outcome: str) -> Rows:
        shares = [r for r in pick(view.rows, outcome=outcome, quantity="proportion") if set(r.given) <= {"category"}]
        rows: Rows = []
        for share in pick(shares, arm=view.arms[0]):
            place = {"outcome": outcome, "visit": share.visit, "given": share.given}
            texts = [", ".join([view.label(share.visit), *map(str, share.given.values())])]
            for arm in view.arms:
                texts.append(_cell(view, *(view.one(quantity=q, arm=arm, **place) for q in ("proportion", "count"))))
            for arm in view.treated_arms:
                difference = view.one(quantity="risk_difference", arm=arm, **place)
                texts += [view.shown(difference), p_value(difference.p if difference else None)]
            rows.append(texts)
        return rows

    several = len(view.treated_arms) > 1
    names = [f"{view.label(arm)}: difference" if several else "Difference" for arm in view.treated_arms]
    header = [
        "Visit",
        *map(view.label, view.arms),
        *(text for name in names for text in (f"{name}, % points (95% CI)", "p")),
    ]
    cells = "pooled percentages (95% CI)" if view.spec.imputation else "n/N (%)"
    control = view.reference()
    note = f"Cells are {cells}." + (f" Differences are from {control}, with Wald limits and p-values." if names else "")
    return Table(f"{view.title}: proportions by arm", header, by_outcome(view, rows_of), [note])


def _cell(view: View[Proportions], share: Estimate | None, count: Estimate | None) -> str:
    if share is None or count is None or share.estimate is None:
        return NOTHING
    if view.spec.imputation:
        return view.shown(share)
    return f"{fixed(count.estimate, 0)}/{fixed(share.n, 0)} ({percent(share.estimate)})"


def _tests(view: View[Proportions]) -> Table:
    def rows_of(outcome: str) -> Rows:
        rows: Rows = []
        for test in pick(view.rows, outcome=outcome, quantity="chi_square"):
            exact = [
                view.one(outcome=outcome, quantity="fisher_exact", arm=arm, visit=test.visit, given=test.given)
                for arm in view.treated_arms
            ]
            statistic = fixed(test.estimate) + ("*" if test.note else "")
            rows.append(
                [
                    view.label(test.visit),
                    statistic,
                    fixed(test.df_numerator, 0),
                    p_value(test.p),
                    *(p_value(row.p if row else None) for row in exact),
                ]
            )
        return rows

    header = [
        "Visit",
        "Chi-square",
        "df",
        "p",
        *(view.with_arm("Fisher's p", arm) for arm in view.treated_arms),
    ]
    small = any(row.note for row in pick(view.rows, quantity="chi_square"))
    notes = [
        "Pearson's chi-square, without continuity correction.",
        *(["* An expected count is below 5."] if small else []),
    ]
    return Table(f"{view.title}: tests of the observed counts", header, by_outcome(view, rows_of), notes)
