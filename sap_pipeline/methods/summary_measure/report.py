"""`summary_measure` in the report."""

from sap_pipeline.methods.summary_measure.keys import SummaryMeasure
from sap_pipeline.presentation import references
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates.figures import effects_forest, trajectories
from sap_pipeline.presentation.estimates.standard_errors import least_squares_prose
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome, comparisons_table, hypotheses_table
from sap_pipeline.presentation.formats import fixed
from sap_pipeline.presentation.prose import Prose, cited
from sap_pipeline.presentation.view import View

_SUMMARIES = {
    "value": "value at the visit",
    "change": "change from baseline",
    "slope": "least-squares slope over all their visits, multiplied by the time from baseline",
}


def prose(view: View[SummaryMeasure]) -> Prose:
    summary = cited(
        f"Each participant {view.tense.was} summarised by their {_SUMMARIES[view.spec.summary]} {{}}.",
        references.MATTHEWS,
    )
    if view.spec.clustered:
        return summary + Prose("Each arm's estimate is the mean of those summaries.") + least_squares_prose("cr2")
    if len(view.spec.arms) == 1 or (view.has_run and len(view.results.arms) == 1):
        return summary + Prose("The mean has limits from the t distribution.")
    return summary + cited(f"The arms {view.tense.were} compared by Welch's t test {{}}.", references.WELCH)


def model(spec: SummaryMeasure) -> str:
    test = "the mean" if len(spec.arms) == 1 else "a t test, by cluster," if spec.clustered else "Welch's t test"
    return f"{test} of each participant's {_SUMMARIES[spec.summary].replace('their ', '')}"


def blocks(view: View[SummaryMeasure]) -> list[Block]:
    figures = [] if view.spec.is_sensitivity else [*trajectories(view), *effects_forest(view)]
    return [hypotheses_table(view), comparisons_table(view), _by_arm(view), *figures]


def _by_arm(view: View[SummaryMeasure]) -> Table:
    quantity, name = ("mean", "Mean") if view.spec.summary == "value" else ("change", "Mean change")

    def rows_of(outcome: str) -> Rows:
        found = view.pick(outcome=outcome, quantity=quantity)
        sds = {(r.arm, r.visit): r.estimate for r in view.pick(outcome=outcome, quantity="sd")}
        return [
            [
                view.label(row.visit),
                view.label(row.arm),
                fixed(row.n, 0),
                view.shown(row),
                fixed(sds[row.arm, row.visit], view.precision.of(row)),
            ]
            for row in found
        ]

    header = ["Visit", "Arm", "n", f"{name} (95% CI)", "SD"]
    return Table(
        f"{view.title}: {name.lower()} and SD",
        header,
        by_outcome(view, rows_of),
        ["SD, standard deviation between people.", *(["n includes imputed values."] if view.spec.imputation else [])],
        2,
    )
