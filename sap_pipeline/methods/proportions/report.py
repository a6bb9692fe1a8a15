"""`proportions` in the report."""

import itertools
from collections.abc import Iterator

from sap_pipeline.errors import listed
from sap_pipeline.methods.proportions.keys import Proportions
from sap_pipeline.modelling.risks.score_tests import SPARSE
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates.outcome_lines import main_lines
from sap_pipeline.presentation.estimates.risks import effects_tables, risk_answers
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome, hypotheses_table
from sap_pipeline.presentation.formats import NOTHING, fixed, p_value, percent
from sap_pipeline.presentation.main_report import ArmCell, OutcomeLine
from sap_pipeline.presentation.prose import Prose, Reference, cited
from sap_pipeline.presentation.references import MIETTINEN_NURMINEN
from sap_pipeline.presentation.view import View
from sap_pipeline.results.analysed import OBSERVED_DATA
from sap_pipeline.results.estimates import Estimate, pick

_SCORE_LIMITS = {
    "newcombe": Reference(
        "Newcombe 1998",
        "Newcombe RG. Interval estimation for the difference between independent proportions: comparison of eleven "
        "methods. Stat Med 1998;17:873-890.",
    ),
    "miettinen_nurminen": MIETTINEN_NURMINEN,
}
_MANTEL_HAENSZEL = Reference(
    "Mantel and Haenszel 1959",
    "Mantel N, Haenszel W. Statistical aspects of the analysis of data from retrospective studies of disease. "
    "J Natl Cancer Inst 1959;22:719-748.",
)

answers = risk_answers


def prose(view: View[Proportions]) -> Prose:
    spec, tense = view.spec, view.tense
    text = Prose()
    if spec.strata:
        stratified = f"Comparisons {tense.were} stratified by {listed(spec.strata)}, with Mantel-Haenszel weights"
        text = Prose(f"{stratified} {_MANTEL_HAENSZEL}.", (_MANTEL_HAENSZEL,))
    tests = (
        f"Observed counts {tense('were also', 'will also be')} compared by Pearson's chi-square test, without "
        "continuity correction, and for two categories by Fisher's exact test."
    )
    stratified_test = " The stratified test is Cochran, Mantel and Haenszel's, also uncorrected." if spec.strata else ""
    return text + _limits_prose(view) + Prose(tests + stratified_test)


def _limits_prose(view: View[Proportions]) -> Prose:
    spec = view.spec
    if spec.interval != "wald":
        but = " The odds ratio has Wald limits, with the Robins-Breslow-Greenland variance." if spec.strata else ""
        text = (
            f"Proportions have Wilson's limits. Comparisons have score limits {{}}, and the tests that match them.{but}"
        )
        return cited(text, _SCORE_LIMITS[spec.interval])
    if spec.strata:
        text = (
            "Limits are Wald's, with the variances of Sato for the risk difference, of Greenland and Robins for the "
            "risk ratio, and of Robins, Breslow and Greenland for the odds ratio."
        )
    else:
        text = "Proportions and their differences have unpooled Wald limits."
    if any(spec.comparisons(view.plan, name) for name in spec.outcome):
        text += (
            f" The limits of ratios are made on the log scale. Where a cell of the table holds fewer than {SPARSE} "
            "people, a claim also needs the support of score limits."
        )
    return Prose(text)


def model(spec: Proportions) -> str:
    strata = f", stratified by {listed(spec.strata)}," if spec.strata else ""
    return f"proportions{strata} with {'Wald' if spec.interval == 'wald' else 'score'} limits"


def blocks(view: View[Proportions]) -> list[Block]:
    effects = effects_tables(view, f"With {view.spec.limits_in_words}.")
    return [hypotheses_table(view), _shares(view), *effects, _strata(view), _tests(view)]


def outcome_lines(view: View[Proportions]) -> list[OutcomeLine]:
    return [line for name in view.outcomes for line in main_lines(view, name) or _category_lines(view, name)]


def _category_lines(view: View[Proportions], outcome: str) -> Iterator[OutcomeLine]:
    """A line for each category of an outcome that is not binary, with its observed counts and its differences."""
    observed = OBSERVED_DATA if view.spec.imputation else {}
    for share in pick(view.rows, outcome=outcome, quantity="proportion", arm=view.arms[0]):
        if set(share.given) == {"category"} and share.visit in view.compared_visits(outcome):
            place, cells = {"outcome": outcome, "visit": share.visit}, {}
            for arm in view.arms:
                own, count = _share_and_count(view, arm=arm, given=share.given | observed, **place)
                text = (
                    f"{fixed(count.estimate, 0)} ({percent(own.estimate, 0)})" if own and own.n and count else NOTHING
                )
                cells[arm] = ArmCell(own.n if own else None, text)
            differences = view.pick(quantity="risk_difference", given=share.given, **place)
            when = ", ".join([*_when(view, share.visit), str(share.given["category"])])
            yield OutcomeLine(outcome, "number (%)", cells, differences, when=when)


def _share_and_count(view: View[Proportions], **place: object) -> tuple[Estimate | None, Estimate | None]:
    return view.one(quantity="proportion", **place), view.one(quantity="count", **place)


def _shares(view: View[Proportions]) -> Table:
    """With the differences in each category. Those of a binary outcome stand beside its ratios."""
    compared = view.compared if any("category" in row.given for row in view.rows) else []

    def rows_of(outcome: str) -> Rows:
        shares = [r for r in pick(view.rows, outcome=outcome, quantity="proportion") if set(r.given) <= {"category"}]
        rows: Rows = []
        for share in pick(shares, arm=view.arms[0]):
            place = {"outcome": outcome, "visit": share.visit, "given": share.given}
            texts = [", ".join([*_when(view, share.visit), *map(str, share.given.values())]) or "Yes"]
            for arm in view.arms:
                own, count = _share_and_count(view, arm=arm, **place)
                texts.append(view.shown(own) if view.is_pooled else _fraction(own, count))
            for arm in compared:
                difference = view.one(quantity="risk_difference", arm=arm, **place)
                texts += [view.shown(difference), p_value(difference.p if difference else None)]
            rows.append(texts)
        return rows

    names = [f"{view.versus(arm)}: difference" if len(compared) > 1 else "Difference" for arm in compared]
    header = [
        "Visit" if view.plan.design.has_visits else "Category",
        *map(view.label, view.arms),
        *(text for name in names for text in (f"{name}, % points (95% CI)", "p")),
    ]
    cells = "pooled percentages (95% CI)" if view.is_pooled else "n/N (%)"
    control = view.reference()
    note = f"Cells are {cells}." + (f" Differences are from {control}, with Wald limits and p-values." if names else "")
    return Table(f"{view.title}: proportions by arm", header, by_outcome(view, rows_of), [note])


def _when(view: View[Proportions], visit: str | None) -> list[str]:
    return [view.label(visit)] if view.plan.design.has_visits else []


def _fraction(share: Estimate | None, count: Estimate | None) -> str:
    if share is None or count is None or share.estimate is None:
        return NOTHING
    return f"{fixed(count.estimate, 0)}/{fixed(share.n, 0)} ({percent(share.estimate)})"


def _strata(view: View[Proportions]) -> Table:
    def rows_of(outcome: str) -> Rows:
        cells: dict[str, dict[str | None, str]] = {}
        for row in pick(view.rows, outcome=outcome, quantity="count"):
            if set(row.given) == {"stratum"}:
                label = ", ".join([*_when(view, row.visit), str(row.given["stratum"])])
                cells.setdefault(label, {})[row.arm] = f"{fixed(row.estimate, view.is_pooled)}/{fixed(row.n, 0)}"
        return [[label, *(own.get(arm, NOTHING) for arm in view.arms)] for label, own in cells.items()]

    note = "Cells are n/N" + (", averaged over the imputed data sets." if view.is_pooled else ".")
    header = [f"Stratum ({listed(view.spec.strata)})", *map(view.label, view.arms)]
    return Table(f"{view.title}: counts by stratum", header, by_outcome(view, rows_of), [note])


def _tests(view: View[Proportions]) -> Table:
    by_arm = {"fisher_exact": "Fisher's p"} | ({"cochran_mantel_haenszel": "Stratified p"} if view.spec.strata else {})
    columns = [
        pair for pair in itertools.product(by_arm, view.compared) if pick(view.rows, quantity=pair[0], arm=pair[1])
    ]
    # Pooled percentages stand in the table above, so the counts that these tests use are printed here.
    counted = view.arms if view.is_pooled and view.one(quantity="count", given=OBSERVED_DATA) else []

    def rows_of(outcome: str) -> Rows:
        rows: Rows = []
        for test in pick(view.rows, outcome=outcome, quantity="chi_square"):
            place = {"outcome": outcome, "visit": test.visit, "given": test.given}
            others = (view.one(quantity=quantity, arm=arm, **place) for quantity, arm in columns)
            statistic = fixed(test.estimate) + ("*" if test.note else "")
            cells = [
                statistic,
                fixed(test.df_numerator, 0),
                p_value(test.p),
                *(p_value(r.p if r else None) for r in others),
            ]
            counts = (_fraction(*_share_and_count(view, arm=arm, **place)) for arm in counted)
            rows.append([view.label(test.visit), *counts, *cells])
        return rows

    header = ["Visit", *(f"{view.label(arm)}, n/N (%)" for arm in counted), "Chi-square", "df", "p"]
    header += [view.with_arm(by_arm[quantity], arm) for quantity, arm in columns]
    notes = ["Pearson's chi-square, without continuity correction."]
    if view.spec.strata:
        notes.append("The stratified test is Cochran, Mantel and Haenszel's. The others ignore the strata.")
    if any(row.note for row in pick(view.rows, quantity="chi_square")):
        notes.append("* An expected count is below 5.")
    return Table(f"{view.title}: tests of the observed counts", header, by_outcome(view, rows_of), notes)
