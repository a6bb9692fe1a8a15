"""A model's diagnostics in the report."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sap_pipeline.methods.linear_mixed.keys import LinearMixed
from sap_pipeline.plan.quantities import BETWEEN
from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Block, Figure, Table
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome
from sap_pipeline.presentation.formats import NOTHING, decimals_for, fixed, titled
from sap_pipeline.presentation.lineups import data_set_shown, lineup_figure
from sap_pipeline.presentation.view import View
from sap_pipeline.presentation.visit_axis import visit_axis
from sap_pipeline.results.estimates import Estimate, pick

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_MOST_LABELLED_VISITS = 15


def blocks(view: View[LinearMixed]) -> list[Block]:
    found: list[Block] = [_other_models(view)]
    for outcome in view.outcomes:
        found += [*_fit_figure(view, outcome), *lineup_figure(view, outcome)]
    return found


def _other_models(view: View[LinearMixed]) -> Table:
    spec = view.spec
    others = spec.diagnostics.compare_with if spec.diagnostics else {}

    def rows_of(outcome: str) -> Rows:
        rows: Rows = []
        for index in pick(view.rows, outcome=outcome, quantity="aic"):
            name, own = str(index.given["model"]), view.pick(outcome=outcome, given=index.given)
            value = {row.quantity: row.estimate for row in own}
            label = (titled(name, others[name])) if name in others else "The reported model"
            effects = "; ".join(view.shown(row) for row in own if row.quantity in BETWEEN) or NOTHING
            indices = [fixed(value.get(key), 1) for key in ("log_likelihood", "aic", "bic")]
            rows.append(
                [
                    label + (f" ({index.note})" if index.note else ""),
                    fixed(value.get("parameters"), 0),
                    *indices,
                    effects,
                ]
            )
        return rows

    header = ["Model", "Parameters", "Log likelihood", "AIC", "BIC", "Main comparison (95% CI)"]
    note = "Fitted by maximum likelihood to the observed data. Lower AIC and BIC are better; BIC counts participants."
    return Table(f"{view.title}: other models", header, by_outcome(view, rows_of), [note])


def _fit_figure(view: View[LinearMixed], outcome: str) -> list[Figure]:
    parts = {
        "residual_mean": (_residuals, "residuals by visit (mean, median and quartiles)"),
        "fitted_mean": (_means, "observed means (points) against fitted means (lines)"),
        "fitted_sd": (
            _covariance,
            "correlations within participants, as fitted (below the diagonal) and in the residuals themselves (above "
            "it), with the fitted SD and then the residuals' on the diagonal",
        ),
    }
    shown = {name: part for name, part in parts.items() if view.one(outcome=outcome, quantity=name)}
    upper = [name for name in shown if name != "fitted_sd"]
    visits = len(view.pick(outcome=outcome, quantity="fitted_sd"))
    heights = ([2.6] if upper else []) + ([min(1.0 + 0.26 * visits, 4.4)] if visits else [])

    def draw(figure: "matplotlib.figure.Figure") -> None:
        layout = ([upper] if upper else []) + ([["fitted_sd"] * max(len(upper), 1)] if visits else [])
        for name, axes in figure.subplot_mosaic(layout, height_ratios=heights).items():  # type: ignore[arg-type]
            shown[str(name)][0](view, outcome, axes)

    contents = "; ".join(text for _, text in shown.values())
    caption = f"{view.plan.label_of(outcome)}: {contents}.{data_set_shown(view, outcome)}"
    return [Figure(caption, draw, sum(heights))] if shown else []


def _values(rows: list[Estimate]) -> list[float]:
    return [np.nan if row.estimate is None else row.estimate for row in rows]


def _residuals(view: View[LinearMixed], outcome: str, axes: "Axes") -> None:
    names = ("mean", "median", "lower_quartile", "upper_quartile")
    mean, median, lower, upper = (view.pick(outcome=outcome, quantity=f"residual_{name}") for name in names)
    times = visit_axis(axes, view.plan.design, [str(row.visit) for row in mean], 10)
    axes.axhline(0, color=drawing.GREY, linewidth=0.8)
    axes.vlines(times, _values(lower), _values(upper), color="#9ecae1", linewidth=4)
    axes.plot(times, _values(median), "_", color=drawing.INK, markersize=6)
    axes.plot(times, _values(mean), "o-", color=drawing.ACCENT, markersize=2.5, linewidth=1)
    axes.set(title="Residuals")


def _means(view: View[LinearMixed], outcome: str, axes: "Axes") -> None:
    for arm in view.arms:
        observed, fitted = (view.pick(outcome=outcome, quantity=q, arm=arm) for q in ("observed_mean", "fitted_mean"))
        times = visit_axis(axes, view.plan.design, [str(row.visit) for row in fitted], 10)
        style = drawing.series_style(view.results.arms.index(arm))
        marker = style.pop("marker")
        axes.plot(times, _values(fitted), label=drawing.series_label(view.label(arm)), **style)
        axes.plot(times, _values(observed), marker, color=style["color"])
    axes.legend(fontsize="small")
    axes.set(title="Observed and fitted means")


def _covariance(view: View[LinearMixed], outcome: str, axes: "Axes") -> None:
    sds, own_sds = (view.pick(outcome=outcome, quantity=name) for name in ("fitted_sd", "empirical_sd"))
    visits = [row.visit for row in sds]
    matrix = np.full((len(visits), len(visits)), np.nan)
    for quantity, half in (("fitted_correlation", matrix), ("empirical_correlation", matrix.T)):
        for row in pick(view.rows, outcome=outcome, quantity=quantity):
            half[visits.index(row.visit), visits.index(str(row.given["other_visit"]))] = row.estimate
    axes.pcolormesh(np.arange(len(visits)), np.arange(len(visits)), matrix, cmap="RdBu", vmin=-2, vmax=2)
    axes.invert_yaxis()
    axes.set_title("Correlations: fitted (lower left) and of the residuals (upper right)")
    if len(visits) > _MOST_LABELLED_VISITS:
        axes.set(xlabel="Visit number", ylabel="Visit number")
        return
    labels, decimals = [view.label(visit) for visit in visits], decimals_for(row.estimate for row in sds) + 1
    axes.set_xticks(
        range(len(visits)), labels, rotation=35 * (len(visits) > 6), ha="right" if len(visits) > 6 else "center"
    )
    axes.set_yticks(range(len(visits)), labels)
    write = partial(axes.text, ha="center", va="center", in_layout=False)
    for t, s in np.argwhere(~np.isnan(matrix)).tolist():
        write(s, t, fixed(matrix[t, s]), size=7)
    for t, pair in enumerate(zip(sds, own_sds, strict=True)):
        for offset, row in zip((-0.22, 0.24), pair, strict=True):
            write(t, t + offset, fixed(row.estimate, decimals), size=6.5, weight="bold")
