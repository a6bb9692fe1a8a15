"""All that a table shows of its trial, settled part by part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sap_pipeline.commands.init import words
from sap_pipeline.commands.init.choices import Chooser
from sap_pipeline.commands.init.columns import Column, columns_of
from sap_pipeline.commands.init.event_times import event_times
from sap_pipeline.commands.init.exports import Settings, keeping, simplified
from sap_pipeline.commands.init.layout import Layout, find_layout
from sap_pipeline.commands.init.measures import (
    Measure,
    find_measures,
    is_background,
    outcome_evidence,
    wide_families,
    with_bare_baseline,
)
from sap_pipeline.commands.init.occasions import baseline_evidence, timed, unit_in
from sap_pipeline.reading.cells import match, natural_order
from sap_pipeline.reading.table import Table

_MOST_OUTCOMES = 12
_SOME_EVIDENCE = 1  # in points; a column's place in the file gives less


@dataclass(frozen=True)
class Survey:
    table: Table
    settings: Settings  # the keys that read the file as this table
    layout: Layout
    visits: Mapping[str, float]  # empty for one assessment
    time_unit: str | None
    baseline: str | None
    outcomes: Sequence[Measure]  # the primary one first
    event: str | None  # the status that is the primary outcome's event
    background: Sequence[Column]


def survey(table: Table, codes: Mapping[str, Mapping[str, float]], chooser: Chooser) -> Survey:
    table, settings = simplified(table, chooser)
    layout = find_layout(columns_of(table, codes), len(table.rows), chooser)
    if kind := _kind_of_event(layout):
        table, settings = keeping(table, settings, kind.header, natural_order(kind.values)[0])
        layout = layout.of_rows(columns_of(table, codes), len(table.rows))
        del chooser.made["visit"]
    wide = wide_families(layout)
    if layout.visit:
        visits, time_unit = timed(layout.visit.labels, layout.visit.header)
    else:
        visits, time_unit = timed(list(dict.fromkeys(visit for columns in wide.values() for visit in columns)))
    measures = find_measures(layout, wide, list(visits))
    baseline = None
    if len(visits) > 1:
        has_own_column = any(own.baseline or (not own.repeated and own.says(words.BASELINE)) for own in measures)
        starts_later = time_unit is not None and min(visits.values()) > 1
        evidence = baseline_evidence(visits, is_unlikely=has_own_column or starts_later)
        baseline = chooser.choose("baseline", evidence, list(visits)[:-1]).value
    outcomes = _outcomes(measures, outcome_evidence(measures, layout, baseline), chooser)
    event = None
    if outcomes and (pair := outcomes[0].event_time):
        event = chooser.choose("event", pair.event_evidence, pair.status.labels).value
        time_unit = time_unit or unit_in(f"{pair.time.header} {pair.time.description}")
    used = {column for own in outcomes for column in (*own.columns, own.baseline)}
    background = [own.columns[0] for own in measures if own.columns[0] not in used and is_background(own, layout)]
    chooser.refuse_unused()
    return Survey(table, settings, layout, visits, time_unit, baseline, outcomes, event, background)


def _kind_of_event(layout: Layout) -> Column | None:
    """What tells a person's rows apart, where each has a time and a status of its own and is thus no visit."""
    if layout.visit is None or layout.is_crossover or (layout.visit.says(words.VISIT) and not _is_type(layout.visit)):
        return None
    return layout.visit if any(layout.varies(pair.time) for pair in event_times(layout.rest)) else None


def _is_type(column: Column) -> bool:
    return "type" in column.header.casefold()


def _outcomes(measures: Sequence[Measure], evidence: Mapping[str, float], chooser: Chooser) -> list[Measure]:
    # A flag may name a measure by any of its headers.
    by_name = {column.header: own for own in measures for column in own.columns} | {own.name: own for own in measures}
    parameter = chooser.made.get("outcome")  # of an ADaM table, whose values are then the outcome
    name = match("AVAL", by_name) or match("AVALC", by_name) if parameter else None
    name = name or chooser.choose("outcome", evidence, by_name).value
    if name is None:
        return []
    primary = by_name[name]
    likely = sorted((own for own in evidence if evidence[own] >= _SOME_EVIDENCE), key=lambda own: -evidence[own])
    others = [] if parameter else [own for own in likely if own != primary.name][: _MOST_OUTCOMES - 1]
    return [with_bare_baseline(primary, measures), *(own for own in measures if own.name in others)]
