"""The cost-effectiveness plane, the acceptability curve and the tornado plot."""

from typing import TYPE_CHECKING, Any

from sap_pipeline.methods.economics.cost_effectiveness.plane import (
    DOMINANT,
    DOMINATED,
    LESS_FOR_LESS,
    MORE_FOR_MORE,
    Cloud,
)
from sap_pipeline.methods.economics.cost_effectiveness.words import (
    Economic,
    effect_name,
    effect_unit,
    in_currency,
    setting_text,
    sum_of,
    varied_rows,
)
from sap_pipeline.methods.economics.money import price
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.drawing import GREY, INK, legend, series_label, series_style, wrapped
from sap_pipeline.presentation.formats import percent, titled, true_minus
from sap_pipeline.results.estimates import pick

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_POINTS = 1000
_CORNERS = {MORE_FOR_MORE: (1, 1), DOMINANT: (1, 0), LESS_FOR_LESS: (0, 0), DOMINATED: (0, 1)}


def money_ticks(axis: "Axis") -> None:
    axis.set_major_formatter(lambda value, _: true_minus(price(round(value, 9))))


def uncertainty(view: Economic) -> list[Figure]:
    clouds = [cloud for cloud in view.results.findings.figure_data_of(Cloud) if cloud.analysis == view.name]
    threshold = max(view.spec.willingness_to_pay, default=0)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        plane, curve = figure.subplots(1, 2)
        _plane(view, plane, clouds, threshold)
        _curve(view, curve)
        if len(clouds) > 1:
            legend(figure, curve)

    caption = (
        f"{view.title}: the cost-effectiveness plane and the acceptability curve, against "
        f"{view.reference()}. The plane shows up to {_POINTS:,} bootstrap samples and the estimate"
    )
    if threshold:
        caption += f"; below its dashed line an arm is cost-effective at {sum_of(view, price(threshold))}"
        caption += f" per {effect_unit(view)}"
    shares = " Percentages are the shares of all samples in each quadrant." if len(clouds) == 1 else ""
    return [Figure(f"{caption}.{shares}", draw, 3.3)] if clouds else []


def _plane(view: Economic, axes: "Axes", clouds: list[Cloud], threshold: float) -> None:
    for cloud in clouds:
        style = series_style(view.results.arms.index(cloud.arm))
        axes.plot(cloud.effect[:_POINTS], cloud.cost[:_POINTS], ".", color=style["color"], ms=3, mew=0, alpha=0.4)
        cost, effect = (view.one(quantity=f"incremental_{name}", arm=cloud.arm) for name in ("cost", "effect"))
        if cost and effect:
            axes.plot(effect.estimate or 0, cost.estimate or 0, style["marker"], color=INK, mec="white", ms=6, zorder=5)
    # The origin is in the middle, so that each corner lies in its own quadrant.
    across, up = (1.1 * max(map(abs, ends)) for ends in (axes.get_xlim(), axes.get_ylim()))
    axes.set(xlim=(-across, across), ylim=(-up, up), title="Cost-effectiveness plane")
    axes.axhline(0, color=GREY, lw=0.8)
    axes.axvline(0, color=GREY, lw=0.8)
    if threshold:
        axes.plot([-across, across], [-threshold * across, threshold * across], "--", color=INK, lw=0.8)
    for row in pick(view.rows, quantity="quadrant_share") if len(clouds) == 1 else ():
        right, top = _CORNERS[str(row.given["quadrant"])]
        alignment = {"ha": "right" if right else "left", "va": "top" if top else "bottom"}
        box = {"color": "white", "pad": 1}
        axes.text(
            0.02 + 0.96 * right,
            0.02 + 0.96 * top,
            percent(row.estimate, 0),
            alignment,
            transform=axes.transAxes,
            bbox=box,
        )
    axes.set_xlabel(wrapped(f"Incremental effect: {effect_name(view)}", 45))
    axes.set_ylabel(in_currency(view, "Incremental cost"))
    axes.locator_params(axis="x", nbins=5)
    money_ticks(axes.yaxis)


def _curve(view: Economic, axes: "Axes") -> None:
    for arm in view.treated_arms:
        rows = pick(view.rows, quantity="acceptability", arm=arm)
        values = [float(row.given["willingness_to_pay"]) for row in rows]
        marked = [index for index, value in enumerate(values) if value in view.spec.willingness_to_pay]
        style: dict[str, Any] = series_style(view.results.arms.index(arm)) | {"markevery": marked, "clip_on": False}
        axes.plot(values, [row.estimate or 0 for row in rows], label=series_label(view.label(arm)), **style)
    axes.axhline(0.5, color=GREY, lw=0.6, ls=":")
    axes.set(ylim=(0, 1), xmargin=0, title="Acceptability curve", ylabel="Probability cost-effective")
    axes.set_xlabel(wrapped(in_currency(view, f"Willingness to pay per {effect_unit(view)}"), 45))
    axes.locator_params(axis="x", nbins=5)
    money_ticks(axes.xaxis)


def tornado(view: Economic, arm: str) -> list[Figure]:
    planned, bars = view.one(quantity="incremental_cost", arm=arm), []
    if planned is None or (centre := planned.estimate) is None:
        return []
    for name, variation in view.spec.sensitivity.items():
        ends = sorted(
            (row.estimate or 0, setting_text(row)) for row in varied_rows(view, name, "incremental_cost", arm)
        )
        if ends:
            bars.append((max(ends[-1][0], centre) - min(ends[0][0], centre), titled(name, variation), ends))
    bars.sort(key=lambda bar: bar[0])

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = figure.subplots()
        for position, (_, _, ends) in enumerate(bars):
            for side, (value, setting) in ((-1, ends[0]), (1, ends[-1])):
                if side * (value - centre) >= 0:
                    axes.barh(position, value - centre, 0.6, left=centre, color=series_style(side > 0)["color"])
                    place: dict[str, Any] = {
                        "ha": "left" if side > 0 else "right",
                        "va": "center",
                        "textcoords": "offset points",
                    }
                    axes.annotate(setting, (value, position), (3 * side, 0), size=7.5, **place)
        axes.axvline(centre, color=INK, lw=0.8)
        axes.set_yticks(range(len(bars)), [wrapped(label, 36) for _, label, _ in bars])
        axes.use_sticky_edges = False
        axes.set(xmargin=0.15, xlabel=in_currency(view, "Incremental cost"))
        money_ticks(axes.xaxis)

    caption = (
        f"{view.title}: tornado plot, {view.versus(arm)}. Each bar runs from the planned estimate to that at the "
        "setting beside it."
    )
    return [Figure(caption, draw, 0.9 + 0.36 * len(bars))] if bars else []
