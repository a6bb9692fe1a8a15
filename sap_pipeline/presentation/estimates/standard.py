"""The results of any method that gives the standard quantities."""

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.models.linear import LinearModel
from sap_pipeline.presentation.blocks import Block
from sap_pipeline.presentation.estimates.clusters import clusters_table
from sap_pipeline.presentation.estimates.figures import effects_forest, trajectories
from sap_pipeline.presentation.estimates.tables import (
    changes_table,
    comparisons_table,
    hypotheses_table,
    levels_table,
    shows_effect_sizes,
    standardiser,
)
from sap_pipeline.presentation.estimates.verdicts import main_rows, result_in_words, verdicts
from sap_pipeline.presentation.prose import Prose
from sap_pipeline.presentation.view import View


def blocks(view: View[Analysis]) -> list[Block]:
    """A sensitivity analysis gets its tables only."""
    tables = [
        hypotheses_table(view),
        comparisons_table(view),
        levels_table(view),
        changes_table(view),
        clusters_table(view),
    ]
    return [*tables] if view.spec.is_sensitivity else [*tables, *trajectories(view), *effects_forest(view)]


def answers(view: View[Analysis]) -> list[str]:
    if judged := verdicts(view):
        return judged
    return [result_in_words(view, row) for outcome in view.outcomes for row in main_rows(view, outcome)]


def scale_prose(view: View[LinearModel]) -> Prose:
    if view.spec.transform:
        return Prose("The model is of the logarithm, so results are geometric means and their ratios.")
    return Prose(f"Effect sizes (d) are the estimates over {standardiser(view)}." if shows_effect_sizes(view) else "")
