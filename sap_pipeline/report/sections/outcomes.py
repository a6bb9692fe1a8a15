"""One table of all outcomes, as a journal prints it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.quantities import REDUCTIONS
from sap_pipeline.presentation.blocks import INDENT, Table, Under
from sap_pipeline.presentation.estimates.tables import standardiser
from sap_pipeline.presentation.estimates.verdicts import hypothesis_rows, margins_printed
from sap_pipeline.presentation.formats import NOTHING, fixed, level_of, p_value, titled, uncapitalised, with_limits
from sap_pipeline.presentation.main_report import OutcomeLine
from sap_pipeline.presentation.quantities import CLAIMS, in_sentence, name_of
from sap_pipeline.presentation.view import View, heading_of
from sap_pipeline.report.by_method import outcome_lines_of
from sap_pipeline.results.estimates import Estimate, first

_SIGNS = "*†‡§¶"
_TESTS = {
    "non_inferiority": "p is one-sided, against the margin",
    "equivalence": "p is the larger of two one-sided tests against the margins",
}


@dataclass
class _Group:
    """One outcome in one analysis."""

    view: View[Analysis]
    lines: list[OutcomeLine]

    @property
    def comparisons(self) -> list[Estimate]:
        return [row for line in self.lines for row in line.comparisons]


@dataclass
class _Footnotes:
    signs: dict[str, str] = field(default_factory=dict)

    def mark(self, text: str) -> str:
        times, position = divmod(len(self.signs), len(_SIGNS))
        return self.signs.setdefault(text, _SIGNS[position] * (times + 1))


def outcomes_table(caption: str, views: Sequence[View[Analysis]], key: str) -> Table:
    groups, footnotes = _groups(views), _Footnotes()
    lines = [line for group in groups for line in group.lines]
    if not lines:
        return Table(caption, [], [])
    lead = groups[0].view
    arms = [arm for arm in lead.results.arms if any(arm in line.by_arm for line in lines)]
    remarks = [_remarks(group) for group in groups]
    shared = [text for text in remarks[0] if all(text in own for own in remarks)]
    definitions = set(filter(None, map(_effect_size, groups)))
    if len(definitions) == 1:
        shared += definitions - set(shared)
    rows: list[Sequence[str]] = []
    for group, own in zip(groups, remarks, strict=True):
        marks = " ".join(footnotes.mark(text) for text in own if text not in shared)
        rows.append([f"{_heading(group, groups)} {marks}".strip()])
        rows += [row for line in group.lines for row in _rows(group, line, arms, footnotes)]
    header = ["", *(Under(lead.label(arm), own) for arm in arms for own in ("n", "Observed"))]
    header += ["Comparison (95% CI)", "Effect size d (95% CI)", "p"]
    filled = [any(row[column] for row in rows if row[1:]) for column in range(len(header))]
    rows = [list(compress(row, filled)) if row[1:] else row for row in rows]
    notes = [_reading_note(groups), *shared, *(f"{sign}\u00a0{text}" for text, sign in footnotes.signs.items())]
    return Table(caption, list(compress(header, filled)), rows, notes, int(filled[0]), key)


def _groups(views: Sequence[View[Analysis]]) -> list[_Group]:
    """An analysis that compares nothing adds only the visits that its outcome still lacks."""
    groups: list[_Group] = []
    for view in views:
        by_outcome: dict[str, list[OutcomeLine]] = {}
        for line in outcome_lines_of(view):
            by_outcome.setdefault(line.outcome, []).append(line)
        for lines in by_outcome.values():
            group = _Group(view, lines)
            earlier = next((each for each in groups if _describes_the_same(each, group)), None)
            if earlier is None or group.comparisons:
                groups.append(group)
            else:
                shown = {line.when for line in earlier.lines}
                earlier.lines += [line for line in lines if line.when not in shown]
    return groups


def _describes_the_same(one: _Group, other: _Group) -> bool:
    def basis(group: _Group) -> tuple[str | None, ...]:
        return group.lines[0].outcome, group.lines[0].summary, group.view.spec.population, group.view.spec.estimand

    return basis(one) == basis(other)


def _heading(group: _Group, groups: Sequence[_Group]) -> str:
    view, outcome = group.view, group.lines[0].outcome
    parts = [group.lines[0].summary]
    if group.comparisons:
        main = group.comparisons[0]
        parts.append(in_sentence(main.quantity) + (" in percentage points" if main.measure.scale == "share" else ""))
    for row in (row for row in hypothesis_rows(view, outcome) if row.margin):
        margins = margins_printed(view, row)
        parts.append(f"{CLAIMS[row.quantity]} margin{'s' * bool(margins[1:])} {' and '.join(margins)}")
    if sum(other.lines[0].outcome == outcome for other in groups) > 1:
        parts.append(f"from '{view.title}'")
    elif view.name in view.results.post_hoc:
        parts.append("post hoc")
    role = "Primary" if view.name in view.plan.primary_analyses else "Exploratory" * (view.spec.role == "exploratory")
    return f"{role}{'. ' * bool(role)}{heading_of(view.plan, outcome)}: {'; '.join(dict.fromkeys(parts))}"


def _remarks(group: _Group) -> list[str]:
    """What a reader must know about these rows, and cannot see in them."""
    view, plan, spec = group.view, group.view.plan, group.view.spec
    remarks = [line.note for line in group.lines if line.note]
    if spec.population and plan.populations[spec.population].where:
        remarks.append(f"Population: {uncapitalised(view.population)}.")
    handlings = plan.estimands[spec.estimand].events if spec.estimand else {}
    timed = not all(plan.outcomes[line.outcome].kind.by_visit for line in group.lines)
    for name, handling in handlings.items():
        event, failure = uncapitalised(titled(name, plan.events[name])), handling.strategy == "composite"
        if handling.strategy == "treatment_policy":
            continue
        if timed:
            remarks.append(f"Follow-up ends at {event}{', which counts as a failure' if failure else ''}.")
        else:
            fate = "count as failures" if failure else "are set aside, and are not in n"
            remarks.append(f"Values from {event} on {fate}.")
    outcome = group.lines[0].outcome
    if any(view.observed_count(outcome, arm, visit, "filled_in") for arm in view.arms for visit in plan.design.visits):
        remarks.append("n and the observed values include those that the data set's derived rows fill in.")
    if spec.imputation and group.comparisons:
        remarks.append(f"Comparisons include imputed {'covariates' if timed else 'values'}.")
    return list(dict.fromkeys(filter(None, (*remarks, _effect_size(group)))))


def _effect_size(group: _Group) -> str:
    sizes = [row for line in group.lines for row in line.effect_sizes]
    kinds = listed(dict.fromkeys(row.interval for row in sizes if row.interval))
    return f"d is the comparison over {standardiser(group.view)}{kinds and f', with {kinds} limits'}." if sizes else ""


def _rows(group: _Group, line: OutcomeLine, arms: list[str], footnotes: _Footnotes) -> list[list[str]]:
    """The first comparison shares the row of the observed values, unless several pairs of arms are compared."""
    view, observed = group.view, [line.when]
    for arm in arms:
        cell = line.by_arm.get(arm)
        observed += [fixed(cell.n, 0), cell.text] if cell else [NOTHING * bool(line.by_arm)] * 2
    main = group.comparisons[0] if group.comparisons else None
    several = len({row.arm for row in group.comparisons}) > 1 or len(view.results.arms) > 2
    rows, sizes = [[*observed, "", "", ""]], {row.arm: row for row in line.effect_sizes}
    for position, row in enumerate(line.comparisons):
        size = view.shown(sizes.pop(row.arm)) if row.arm in sizes else ""
        estimate, p = _estimate_and_p(view, row, footnotes)
        is_main = main is not None and row.quantity == main.quantity
        label = ", ".join(filter(None, (view.versus(row.arm) * several, "" if is_main else _named(row))))
        if position or label:
            rows.append([INDENT + label, *[""] * 2 * len(arms), estimate, size, p if is_main else ""])
        else:
            rows[0][-3:] = estimate, size, p
    return rows + _change_rows(view, line.changes, len(arms))


def _change_rows(view: View[Analysis], changes: Sequence[Estimate], arms: int) -> list[list[str]]:
    """The first has the effect size and p."""
    size, rows = first(changes, quantity="d_within"), list[list[str]]()
    for row in (row for row in changes if row is not size):
        tested = ["", ""] if rows else [view.shown(size) if size else "", p_value(row.p)]
        rows.append(
            [f"{INDENT}{_named(row)} within {view.label(row.arm)}", *[""] * 2 * arms, _shown(view, row), *tested]
        )
    return rows


def _shown(view: View[Analysis], row: Estimate) -> str:
    return with_limits(row, 1) if row.quantity in REDUCTIONS.values() else view.shown(row)


def _named(row: Estimate) -> str:
    if row.quantity in REDUCTIONS.values():
        return "% reduction"
    return name_of(row.quantity) + (", % points" if row.measure.scale == "share" else "")


def _estimate_and_p(view: View[Analysis], row: Estimate, footnotes: _Footnotes) -> tuple[str, str]:
    """A comparison that has a hypothesis gets that hypothesis's interval and p-value."""
    judged = first(hypothesis_rows(view, row.outcome), tested=row.quantity, arm=row.arm, visit=row.visit)
    if judged is None or judged.met is None:
        return _shown(view, row), p_value(row.p)
    remarks = [] if level_of(judged) == level_of(row) else [f"the interval is the {level_of(judged)}"]
    remarks += [_TESTS[judged.quantity]] if judged.quantity in _TESTS else []
    remarks += [] if judged.p_adjusted is None else ["p is adjusted for multiplicity"]
    mark = footnotes.mark(f"As the hypothesis requires, {listed(remarks)}.") if remarks else ""
    estimate = view.shown(row) if level_of(judged) == level_of(row) else view.shown(judged) + mark
    return estimate, p_value(judged.p if judged.p_adjusted is None else judged.p_adjusted) + mark


def _reading_note(groups: Sequence[_Group]) -> str:
    note = "n, participants with an observed value."
    pairs = dict.fromkeys(group.view.versus(row.arm) for group in groups for row in group.comparisons)
    if not pairs:
        return note
    which = next(iter(pairs)) if len(pairs) == 1 else "the first arm named against the second"
    return f"{note} Comparisons are {which}, from the planned analysis, and need not equal the observed difference."
