"""One figure for each explored outcome, with a panel for each plot that the plan asks for."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.view import heading_of
from sap_pipeline.report.appendices import exploration_panels as panels
from sap_pipeline.report.appendices.exploration_panels import Explored
from sap_pipeline.results.results import Results

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_PANELS = {
    "boxes": (panels.boxes, "Boxes span the quartiles, and whiskers reach up to 1.5 box lengths beyond."),
    "histograms": (panels.histograms, "Histograms lie on their side, with the arms stacked."),
    "means": (panels.means, ""),
    "sd": (panels.sds, ""),
    "dropout": (panels.by_dropout, "A dropout has no value at the last visit."),
    "correlations": (panels.correlations, "Correlations are Pearson's, with the arms together."),
    "patterns": (panels.patterns, "In the patterns a filled cell is a value and an empty one is missing."),
}
_NOT_FOR = {"nominal": {"courses", *_PANELS} - {"patterns"}, "binary": {"courses", "boxes", "sd"}}
_OVER_TIME = {"correlations", "dropout"}


def outcome_figure(results: Results, name: str) -> list[Figure]:
    """Plots that would say nothing about an outcome of this type, or with one visit, are left out."""
    plan, spec = results.plan, results.plan.report.explore
    assert spec is not None
    plots = set(spec.plots) - _NOT_FOR.get(plan.outcomes[name].type, set())
    plots -= _OVER_TIME if len(plan.visits_of(name)) == 1 else set()
    data, notes = Explored(results, name), []
    drawers: list[Callable[[Axes], None]] = []
    if "courses" in plots:
        drawers += [partial(panels.courses, data, arm) for arm in results.arms]
        notes.append("Thin lines are participants, and the black line is a local linear smooth.")
        if any(len(values) > panels.MOST_LINES for values in data.courses.values.values()):
            notes.append(f"At most {panels.MOST_LINES} are drawn for an arm.")
    for plot, (panel, note) in _PANELS.items():
        if plot in plots:
            drawers.append(partial(panel, data))
            notes.append(note)
    if not drawers:
        return []
    columns = 2 if len(drawers) < 5 else 3
    rows = drawing.panel_grid(len(drawers), columns)[0]

    def draw(figure: "matplotlib.figure.Figure") -> None:
        from matplotlib.lines import Line2D

        all_axes = drawing.panels(figure, len(drawers), columns)
        if rows == 1 and plots & {"courses", "boxes", "histograms", "means"}:
            all_axes[0].set_ylabel(drawing.wrapped(heading_of(plan, name), 42))
        for axes, drawer in zip(all_axes, drawers, strict=True):
            axes.tick_params(labelsize=7.5)
            drawer(axes)
        if plots & {"boxes", "histograms", "means", "sd", "dropout"}:
            handles = [Line2D([], [], color=data.colour(arm), linewidth=4) for arm in results.arms]
            drawing.legend_of(figure, handles, [plan.design.label(arm) for arm in results.arms])

    caption = " ".join(filter(None, [f"{heading_of(plan, name)}: the observed data.", *notes]))
    return [Figure(caption, draw, 3.2 if rows == 1 else min(8.6, 0.6 + 2.6 * rows))]
