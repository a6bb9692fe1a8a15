"""Whether a variable belongs to a person, a visit or a record. It is decided here, and stages ask `Column.level`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import DataError, PlanError, counted
from sap_pipeline.plan.checker import Use
from sap_pipeline.plan.data.tables import Measured
from sap_pipeline.plan.language.expressions import BUILT_IN_NAMES, Node
from sap_pipeline.plan.outcomes.outcome import OVER_VISITS
from sap_pipeline.plan.readings import Readings
from sap_pipeline.plan.study import Study
from sap_pipeline.results.findings import Notice
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.trial.naming import named_cells
from sap_pipeline.trial.trial import Column, Level, Trial

_TOGETHER = 0.7  # share of people whose values begin at one visit, as they do where a form is first filled in


def with_level(
    trial: Trial, name: str, column: Column, has_row: Bools, uses: set[Use], readings: Readings
) -> tuple[Column, Notice | None]:
    """The column at its level, and a notice if that was in doubt.

    `column` has the level of the tables that it came from, and `has_row` (n, T) marks their rows. The plan's word
    under `measured` decides. Without it, all are the person's where there is one visit. Otherwise a table of visits
    holds a person's value only as a covariate that never varies within a person and says nothing by its timing.
    """
    plan = trial.plan
    if len(trial.visits) == 1:
        return replace(column, level="person"), None
    if stated := stated_level(plan, name):
        return _as_stated(trial, name, column, stated), None
    wide = any(name in spec.wide for spec in plan.data.values())
    if uses != {"covariate"} or wide or not column.by_visit or (own := column.per_person()) is None:
        return column, None
    seen, later = ~np.isnan(column.values[0]), trial.index(plan.design.follow_up)
    start = np.setdiff1d(np.arange(len(trial.visits)), later[later > 0])
    if seen.sum() == seen[:, start].sum():
        return own, None
    if name in readings.totalled or seen.sum(axis=1).max() == 1:
        return column, None

    holders = seen.any(axis=1)
    is_flag = len(np.unique(own.values[0, holders])) == 1
    entries = _Entries(seen[holders], has_row[holders], seen[holders][:, start].any(axis=1).mean() > 0.5)
    if name in readings.by_visit and is_flag and (entries.patchy or not entries.from_start):
        return column, Notice("note", "read", f"'{name}' is a flag, and holds only at the visits where it is entered.")
    if name in readings.by_visit and entries.begin_later:
        return column, _doubt(name, "holds only at the visits where it is entered", "once")
    if entries.begin_later and any(path[0] == "analyses" for own, _, path in plan.needs.columns if own == name):
        return own, _doubt(name, "was taken as the person's, also before it was entered", "at_each_visit")
    return own, None


@dataclass(frozen=True)
class _Entries:
    """Where a column's values stand, for the m people who have any."""

    seen: Bools  # (m, T)
    has_row: Bools  # (m, T)
    from_start: bool  # most have one at baseline or the first visit

    @property
    def patchy(self) -> bool:
        return bool((self.has_row & ~self.seen).any())

    @property
    def begin_later(self) -> bool:
        """Whether most follow a blank in the person's first row, or they begin at all sorts of visits."""
        onset = self.seen.argmax(axis=1)
        after_blank = (onset > self.has_row.argmax(axis=1)).mean() > 0.5
        return bool(after_blank or (not self.from_start and np.bincount(onset).max() < _TOGETHER * len(onset)))


def _doubt(name: str, reading: str, other: Measured) -> Notice:
    message = (
        f"'{name}' never varies within a person, but its values begin after the first visit. It {reading}. If that is "
        f"wrong, give its table 'measured: {{{name}: {other}}}'."
    )
    return Notice("attention", "read", message)


def stated_level(plan: Study, name: str) -> Measured | None:
    """What a table's `measured` says of a column."""
    table, header = plan.home_of(name)
    specs = [plan.data[table]] if table else plan.data.values()
    return next((spec.measured[header] for spec in specs if header in spec.measured), None)


def _as_stated(trial: Trial, name: str, column: Column, stated: Measured) -> Column:
    plan, header = trial.plan, trial.plan.home_of(name)[1]
    path = next(("data", key, "measured", header) for key, spec in plan.data.items() if header in spec.measured)
    if stated == "at_each_visit" and not column.by_visit:
        message = f"'{header}' is in a table with one row for each participant."
        raise PlanError(plan.problem(path, message, "List its columns under 'wide', or write 'once'."))
    if stated == "at_each_visit" or not column.by_visit:
        return column
    if stated == "at_baseline" and column.levels is None:
        return Column.of_person(trial.at_baseline(column.values), None, column.is_date)
    if stated == "at_baseline":
        column = replace(column, values=column.values[:, :, trial.index(plan.design.baseline)])
    if (own := column.per_person()) is None:
        differing = (column.values[0] < np.fmax.reduce(column.values[0], axis=1, keepdims=True)).any(axis=1)
        message = f"'{header}' differs between the rows of participant {named_cells(trial, differing[:, None])}."
        fix = "Correct the data, or write 'at_baseline'." if stated == "once" else "Correct the data."
        raise DataError(plan.problem(path, message, fix))
    return own


def level_of_names(trial: Trial, names: Iterable[str]) -> Level:
    """Of what is computed from these outcomes and columns, at each visit."""
    return "visit" if any(trial.variable(name).by_visit for name in names) else "person"


def level_of_expression(trial: Trial, node: Node) -> Level:
    if node.operation == "name" and is_built_in(trial, str(node.value)):
        return "person" if node.value == "arm" else "visit"
    if node.operation == "name":
        return trial.columns["time"].level if node.value == "time" else trial.variable(str(node.value)).level
    inner = () if node.operation in OVER_VISITS else node.arguments
    levels = {level_of_expression(trial, each) for each in inner}
    return "visit" if "visit" in levels else "record" if "record" in levels else "person"


def is_built_in(trial: Trial, name: str) -> bool:
    """Whether a name in an expression is the design's own. One visit has no times, so `time` can then be a column.

    Among records, a column of their own called `visit` or `time` comes first.
    """
    if name in trial.columns and trial.columns[name].level == "record":
        return False
    return name in BUILT_IN_NAMES and not (name == "time" and len(trial.visits) == 1 and name in trial.columns)


def carried_values(trial: Trial, as_read: Mapping[str, Column], columns: Mapping[str, Column]) -> Iterator[Notice]:
    """Where `with_level` gave a derived outcome an input that was not recorded at that visit."""
    plan = trial.plan
    for outcome, spec in plan.outcomes.items():
        inputs = [name for name in dict.fromkeys(spec.same_visit_inputs) if name not in plan.outcomes]
        carried = [name for name in inputs if name in columns and as_read[name].by_visit and not columns[name].by_visit]
        for name in (name for name in carried if stated_level(plan, name) is None):
            seen = ~np.isnan(as_read[name].values[0])
            if filled := int((~seen & seen.any(axis=1)[:, None])[:, trial.index(plan.visits_of(outcome))].sum()):
                # A height taken once, beside a weight at each visit, makes no outcome value by itself.
                varying = any(
                    n in plan.outcomes or (n in columns and columns[n].by_visit) for n in spec.same_visit_inputs
                )
                harmless = varying and seen.sum(axis=1).max() == 1
                message = (
                    f"'{name}' never varies within a person, so their value was also used at "
                    f"{counted(filled, 'visit')} without one. To leave those missing, give its table "
                    f"'measured: {{{name}: at_each_visit}}'."
                )
                yield Notice("note" if harmless else "attention", "read", message, outcome=outcome)
