"""Survival and incidence curves as a journal prints them: with limits, censoring marks and the numbers at risk."""

from typing import TYPE_CHECKING

from sap_pipeline.methods.survival.curves import Curves
from sap_pipeline.methods.survival.keys import CurveAnalysis
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.drawing import legend, series_label, series_style, time_label, wrapped
from sap_pipeline.presentation.formats import fixed, stated
from sap_pipeline.presentation.main_report import TopicBlocks
from sap_pipeline.presentation.view import View, views_of

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_PLOT_HEIGHT, _LINE_HEIGHT = 2.7, 0.17  # inches


def curve_figures(view: View[CurveAnalysis], name: str, axis: str, rising: bool) -> list[Figure]:
    """One for each outcome. `name` is what the caption calls the curves, and `axis` what their height is."""
    own = [data for data in view.results.findings.figure_data_of(Curves) if data.analysis == view.name]
    return [_figure(view, data, name, axis, rising) for data in own]


def main_figures(view: View[CurveAnalysis], figures: list[Figure]) -> TopicBlocks:
    """None for a sensitivity analysis, or where an earlier analysis draws the same curves."""

    def curves(spec: Analysis) -> tuple[object, ...]:
        return spec.method, spec.subjects, spec.population, spec.estimand, spec.arms

    alike = (each for each in views_of(view.results) if each.rows and not each.spec.is_sensitivity)
    drawn_by = next((each.name for each in alike if curves(each.spec) == curves(view.spec)), None)
    return {"courses": figures} if drawn_by == view.name else {}


def _figure(view: View[CurveAnalysis], data: Curves, name: str, axis: str, rising: bool) -> Figure:
    labels = {arm: view.label(arm) for arm in data.arms}
    styles = {arm: series_style(view.results.arms.index(arm)) for arm in data.arms}
    at_risk = {
        arm: [
            view.value(outcome=data.outcome, quantity="at_risk", arm=arm, given={"time": time}) for time in data.ticks
        ]
        for arm in data.arms
    }
    design, names = view.plan.design, [wrapped(label, 24) for label in labels.values()]
    table_height = _LINE_HEIGHT * (1 + len(names) * max(text.count("\n") + 1 for text in names))
    end = max(steps.times[-1] for steps in data.arms.values()) or 1.0

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes, below = figure.subplots(2, height_ratios=(_PLOT_HEIGHT, table_height))
        for arm, steps in data.arms.items():
            colour, dashes = styles[arm]["color"], styles[arm]["linestyle"]
            axes.fill_between(
                steps.times, 100 * steps.lower, 100 * steps.upper, step="post", color=colour, alpha=0.14, lw=0
            )
            label = series_label(labels[arm])
            axes.step(steps.times, 100 * steps.values, where="post", color=colour, linestyle=dashes, label=label)
            axes.plot(steps.censored[0], 100 * steps.censored[1], "|", color=colour, markersize=5, markeredgewidth=0.8)
        top = min(100.0, 110 * max(steps.upper.max() for steps in data.arms.values())) if rising else 100.0
        axes.set_ylim(0, 1.02 * (top or 100.0))
        axes.set_xticks(data.ticks, [stated(time) for time in data.ticks])
        axes.set(xlabel=time_label(design), ylabel=axis)
        for each in (axes, below):
            each.set_xlim(-0.025 * end, 1.025 * end)
        _numbers_at_risk(
            below, data.ticks, list(at_risk.values()), names, [style["color"] for style in styles.values()]
        )
        legend(figure, axes)

    caption = (
        f"{view.title}: {name} for {view.plan.label_of(data.outcome)}. Bands are pointwise 95% confidence intervals, "
        "and marks show censoring."
    )
    return Figure(caption, draw, _PLOT_HEIGHT + table_height + 0.9)


def _numbers_at_risk(
    axes: "Axes", times: tuple[float, ...], counts: list[list[float | None]], names: list[str], colours: list[str]
) -> None:
    axes.set_ylim(len(names) - 0.5, -1.5)
    axes.set_xticks([])
    axes.set_yticks(range(-1, len(names)), ["Number at risk", *names])
    axes.tick_params(axis="y", length=0, pad=12)
    axes.spines[:].set_visible(False)
    heading, *ticks = axes.get_yticklabels()
    heading.set_fontweight("bold")
    for line, (tick, colour, own) in enumerate(zip(ticks, colours, counts, strict=True)):
        tick.set_color(colour)
        for time, count in zip(times, own, strict=True):
            axes.text(time, line, fixed(count, 0), ha="center", va="center_baseline")
