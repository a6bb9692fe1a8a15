"""Who was randomised and analysed, and what they were like at baseline."""

from collections.abc import Sequence

from sap_pipeline.presentation.blocks import INDENT, Paragraph, Section, Table
from sap_pipeline.presentation.formats import bracketed, decimals_for, fixed, percent, sentence_case
from sap_pipeline.presentation.links import see
from sap_pipeline.presentation.precision import Precision
from sap_pipeline.presentation.view import variable_label
from sap_pipeline.report.sections.consort import consort_figure
from sap_pipeline.report.sections.flow import Count, assessed_in_words, flow_of
from sap_pipeline.results.estimates import BASELINE, FLOW, Estimate, pick
from sap_pipeline.results.results import Results, once

_DISPOSITION = "disposition"
_SUMMARIES = {
    "mean (SD)": ("{} ({})", ("mean", "sd")),
    "median (quartiles)": ("{} ({} to {})", ("median", "lower_quartile", "upper_quartile")),
    "median (range)": ("{} ({} to {})", ("median", "minimum", "maximum")),
}


def participants_section(results: Results) -> Section:
    pointer = Paragraph(
        see("The supplement tabulates the flow of participants, with every reason.", _DISPOSITION), "note"
    )
    return Section("Participants", [consort_figure(results, flow_of(results)), pointer, _baseline(results)])


def disposition_section(results: Results) -> Section:
    plan, flow = results.plan, flow_of(results)

    def line(count: Count, indent: str = "") -> list[str]:
        return [indent + count.label, *(fixed(count.by_arm.get(arm), 0) for arm in (*results.arms, None))]

    phases = {
        "Enrolment": [*(count for step in flow.screening for count in step), flow.randomised, *flow.invalid],
        "Allocation": flow.allocation,
        "Follow-up": flow.follow_up,
        "Analysis": [*flow.analysis, *flow.populations],
    }
    rows = []
    for phase, counts in ((phase, counts) for phase, counts in phases.items() if counts):
        rows.append([phase])
        for count in counts:
            rows += [line(count), *(line(reason, INDENT) for reason in count.reasons)]
    notes = list(filter(None, [assessed_in_words(results)]))
    if plan.exclusions and plan.populations:
        notes.append("Populations do not include those who were excluded.")
    header = ["", *map(plan.design.label, results.arms), "Total"]
    return Section("Disposition", [Table("Disposition of participants", header, rows, notes, key=_DISPOSITION)])


def _baseline(results: Results) -> Table:
    plan, found = results.plan, pick(results.estimates, analysis=BASELINE)
    groups, precision = (*results.arms, None), once(results, Precision)
    rows: list[Sequence[str]] = []
    for name in dict.fromkeys(str(row.outcome) for row in found):
        own, spec = pick(found, outcome=name), plan.report.baseline.get(name)
        label = (spec and spec.label) or (
            _outcome_label(results, name) if name in plan.outcomes else variable_label(plan, name)
        )
        by_group = [pick(own, arm=arm) for arm in groups]
        categories = {str(row.given["category"]): row.given for row in pick(by_group[-1], quantity="count")}
        cells = {name: [_count(pick(group, given=given)) for group in by_group] for name, given in categories.items()}
        if [category.casefold() for category in categories] == ["no", "yes"]:
            rows.append([f"{label}, n/N (%)", *list(cells.values())[1]])
        elif categories:
            rows.append([f"{label}, n/N (%)", *[""] * len(groups)])
            rows += [[INDENT + category, *texts] for category, texts in cells.items()]
        else:
            rows += _numbers(label, by_group, precision.of_outcome(name) if name in plan.outcomes else None)
        missing = [row.estimate for row in pick(own, quantity="missing")]
        if any(missing):
            rows.append([f"{INDENT}Missing", *(fixed(count, 0) for count in missing)])
    sizes = {row.arm: fixed(row.estimate, 0) for row in pick(results.estimates, analysis=FLOW, quantity="included")}
    header = ["", *(f"{plan.design.label(arm) if arm else 'Total'} (n = {sizes[arm]})" for arm in groups)]
    notes = ["N, participants with a value. SD, standard deviation."]
    if plan.exclusions:
        notes.append("Excluded participants are left out.")
    return Table("Baseline characteristics", header, rows, [" ".join(notes)])


def _count(rows: list[Estimate]) -> str:
    count, share = rows
    return f"{fixed(count.estimate, 0)}/{fixed(count.n, 0)} ({percent(share.estimate, 0)})"


def _numbers(label: str, by_group: list[list[Estimate]], decimals: int | None) -> list[list[str]]:
    """`decimals` are those of an outcome's means. The median of a skewed variable may need more."""
    values = [{row.quantity: row.estimate for row in group} for group in by_group]
    total = values[-1]
    spread = total["sd"] if "sd" in total else (total.get("upper_quartile") or 0) - (total.get("lower_quartile") or 0)
    if decimals is None or "mean" not in total:
        decimals = max(decimals or 0, decimals_for([spread and spread / 5]))
    rows = [
        [name, *(pattern.format(*(fixed(own[each], decimals) for each in quantities)) for own in values)]
        for name, (pattern, quantities) in _SUMMARIES.items()
        if set(quantities) <= total.keys()
    ]
    if len(rows) == 1:
        return [[f"{label}, {rows[0][0]}", *rows[0][1:]]]
    return [[label, *[""] * len(values)], *([INDENT + sentence_case(name), *cells] for name, *cells in rows)]


def _outcome_label(results: Results, name: str) -> str:
    unit = results.plan.outcomes[name].unit
    return bracketed(results.plan.label_of(name), "" if unit in (None, "points") else str(unit))
