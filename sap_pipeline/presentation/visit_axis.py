"""An axis of visits at their times, named by their labels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sap_pipeline.plan.design import Design

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LETTERS = 14


def visit_axis(axes: "Axes", design: Design, visits: Sequence[str], room: int) -> list[float]:
    """The visits' times. The first and last are named, and others where at most `room` names would fit."""
    times = [design.visits[visit] for visit in visits]
    least, named = (times[-1] - times[0]) / room, [len(visits) - 1]
    for position in reversed(range(1, len(visits) - 1)):
        if min(times[named[-1]] - times[position], times[position] - times[0]) >= least:
            named.append(position)
    named = sorted({0, *named})
    name_visits(axes, design, [times[position] for position in named], [visits[position] for position in named])
    return times


def name_visits(axes: "Axes", design: Design, places: Sequence[float], visits: Sequence[str]) -> None:
    """Slanted, so that names have room in a small panel."""
    labels = [short_label(design, visit) for visit in visits]
    axes.set_xticks(places, labels, rotation=45, ha="right", rotation_mode="anchor", size=6.5)


def short_label(design: Design, visit: str) -> str:
    label = design.label(visit) if design.has_visits else ""
    return label if len(label) <= _LETTERS else f"{label[: _LETTERS - 5]}…{label[-4:]}"
