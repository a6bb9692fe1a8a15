"""The tables of adverse events, and their empty shells."""

from collections.abc import Iterable, Sequence

from sap_pipeline.methods.adverse_events.keys import KIND, RATE_YEARS, WORST, AdverseEvents
from sap_pipeline.methods.adverse_events.listing import EventRows, Line
from sap_pipeline.presentation.blocks import INDENT, Block, Table, Under
from sap_pipeline.presentation.formats import fixed, percent, sentence_case, stated_percent, with_limits
from sap_pipeline.presentation.shells import COUNT, LIMITS, arm_columns
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Given

_PEOPLE, _EVENTS, _DIFFERENCE = "People (%)", "Events", "Risk difference (95% CI)"
_RATE = f"Events per {RATE_YEARS} person-years (95% CI)"


def overview(rows: EventRows) -> Table:
    view, blank = rows.view, [""] * len(rows.compared)
    body = [_counts(rows, line) for line in _overall(view.spec)]
    if rows.severities:
        body.append(["People by their worst severity"])
    for level in rows.severities:
        cells = [cell for arm in rows.arms for cell in (_people(rows, arm, {WORST: level}), "")]
        body.append([INDENT + _severity(level), *cells, *blank])
    return Table(f"{view.title}: overview", _header(rows), body, _notes(view))


def by_term(rows: EventRows, kind: str | None = None, threshold: float = 0.0) -> Table:
    """If the threshold leaves nothing out, this is the table without one, under the same caption."""
    view, lines = rows.view, list(rows.lines(kind, threshold))
    is_whole = len(rows.finest(kind, threshold)) == len(rows.finest(kind))
    notes = [*_notes(view), "The commonest come first."]
    if not is_whole and view.spec.group and view.spec.term:
        notes.append("A group's line also counts its terms that are not listed.")
    what = f"all {kind} events" if kind else "all events" if is_whole else _common(threshold)
    return Table(f"{view.title}: {what}", _header(rows), [_counts(rows, line) for line in lines], notes)


def by_severity(rows: EventRows) -> Table:
    """A line for each severity that is someone's worst, so that the table stays narrow with many arms."""
    body: list[Sequence[str]] = []
    for line in rows.lines():
        label = line.label
        for level in rows.severities:
            given = line.given | {WORST: level}
            if any(rows.count("affected", arm, given) for arm in rows.arms):
                body.append([label, _severity(level), *(_people(rows, arm, given) for arm in rows.arms)])
                label = ""
    header = ["", "Worst severity", *(_arm(rows, arm) for arm in rows.arms)]
    notes = ["People (%). Each counts once for a term or group, at their worst recorded severity."]
    return Table(f"{rows.view.title}: worst severity", header, body, notes, text_columns=2)


def overall_rates(rows: EventRows) -> Table:
    return _rates(rows, "rates", _overall(rows.view.spec))


def rates_by_term(rows: EventRows) -> Table:
    return _rates(rows, "rates of all events", rows.lines())


def _rates(rows: EventRows, what: str, lines: Iterable[Line]) -> Table:
    view = rows.view
    arms = [arm for arm in rows.arms if rows.row("person_years", arm, {})]
    header = ["", *(Under(_RATE, view.label(arm)) for arm in arms), *_compared(rows, "Rate ratio (95% CI)")]
    body = [
        [
            line.label,
            *(with_limits(rows.row("event_rate", arm, line.given), 1) for arm in arms),
            *(with_limits(rows.row("rate_ratio", name, line.given), 2) for name in rows.compared),
        ]
        for line in (lines if arms else ())
    ]
    years = "; ".join(f"{view.label(arm)}, {fixed(rows.count('person_years', arm, {}), 1)}" for arm in arms)
    notes = [f"Person-years at risk: {years}. Every event counts, and the limits allow for events that recur."]
    return Table(f"{view.title}: {what}", header, body, notes)


def shells(view: View[AdverseEvents]) -> list[Block]:
    spec, arms = view.spec, arm_columns(view.plan.design)
    compared = [] if spec.lacks_comparison(view.plan.design) else list(view.contrasts)
    named = len(compared) > 1
    differences = [Under(_DIFFERENCE, view.versus(name)) for name in compared] if named else [_DIFFERENCE]
    header = ["", *(Under(f"{arm} (n = xx)", own) for arm in arms for own in (_PEOPLE, _EVENTS)), *differences]
    cells = [*["xx (xx%)", COUNT] * len(arms), *[LIMITS] * len(differences)]
    overall = [line.label for line in _overall(spec)]

    body: list[Sequence[str]] = [[label, *cells] for label in overall]
    if spec.severity:
        body.append(["People by their worst severity"])
        worst = [*["xx (xx%)", ""] * len(arms), *[""] * len(differences)]
        body += [[INDENT + _severity(level), *worst] for level in spec.severity_levels or ["Each grade"]]
    classes = ["Each group"] * bool(spec.group) + [INDENT * bool(spec.group) + "Each term"] * bool(spec.term)
    listed = _common(spec.threshold) if spec.threshold else "all events"
    rate_header = ["", *(Under(_RATE, arm) for arm in arms), "Rate ratio (95% CI)"]
    rates = [[label, *[LIMITS] * (len(arms) + 1)] for label in overall if spec.time_at_risk]
    return [
        Table(f"{view.title}: overview", header, body, _notes(view)),
        Table(f"{view.title}: {listed}", header, [[label, *cells] for label in classes]),
        Table(f"{view.title}: rates", rate_header, rates),
    ]


def _overall(spec: AdverseEvents) -> list[Line]:
    return [Line("Any event", {}), *(Line(sentence_case(kind), {KIND: kind}) for kind in spec.kinds)]


def _common(threshold: float) -> str:
    return f"events in at least {stated_percent(threshold)} of any arm"


def _severity(level: str) -> str:
    return f"Grade {level}" if level.isdigit() else sentence_case(level)


def _arm(rows: EventRows, arm: str) -> str:
    return f"{rows.view.label(arm)} (n = {fixed(rows.count('participants', arm, {}), 0)})"


def _compared(rows: EventRows, title: str) -> list[str]:
    return [Under(title, rows.view.versus(name)) for name in rows.compared]


def _header(rows: EventRows) -> list[str]:
    counts = [Under(_arm(rows, arm), own) for arm in rows.arms for own in (_PEOPLE, _EVENTS)]
    return ["", *counts, *_compared(rows, _DIFFERENCE)]


def _people(rows: EventRows, arm: str, given: Given) -> str:
    affected = rows.count("affected", arm, given)
    return f"{fixed(affected, 0)} ({percent(rows.share(arm, given))})" if affected else "0"


def _counts(rows: EventRows, line: Line) -> list[str]:
    cells = [line.label]
    for arm in rows.arms:
        cells += [_people(rows, arm, line.given), fixed(rows.count("events", arm, line.given), 0)]
    return cells + [with_limits(rows.row("risk_difference", name, line.given), 1) for name in rows.compared]


def _notes(view: View[AdverseEvents]) -> list[str]:
    by = "the treatment received" if view.spec.treatment_received else "randomised arm"
    clusters = " allow for clusters, and" if view.spec.clustered else ""
    counts = f"{view.population}, by {by}. A person counts once in each line, however many events they have."
    limits = f"Differences are in percentage points. Their limits{clusters} are not adjusted for the number of lines."
    return [counts] if view.spec.lacks_comparison(view.plan.design) else [counts, limits]
