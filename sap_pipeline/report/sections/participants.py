"""Who was randomised and analysed, and what they were like at baseline."""

from collections.abc import Sequence

from sap_pipeline.presentation.blocks import Section, Table
from sap_pipeline.presentation.formats import bracketed, decimals_for, fixed, percent, words
from sap_pipeline.presentation.precision import Precision
from sap_pipeline.report.sections.consort import consort_figure
from sap_pipeline.report.sections.flow import Count, Flow, flow_of
from sap_pipeline.results.estimates import BASELINE, FLOW, Estimate, first, pick
from sap_pipeline.results.results import Results

_INDENT = "\u2003"


def participants_section(results: Results) -> Section:
    flow = flow_of(results)
    return Section("Participants", [consort_figure(results, flow), _flow(results, flow), _baseline(results)])


def _flow(results: Results, flow: Flow) -> Table:
    plan = results.plan

    def line(count: Count, indent: str = "") -> list[str]:
        return [indent + count.label, *(fixed(count.by_arm.get(arm), 0) for arm in (*results.arms, None))]

    counts = [*(count for step in flow.screening for count in step), flow.randomised, *flow.invalid]
    counts += [*flow.allocation, *flow.follow_up, *flow.analysis, *flow.populations]
    rows = [row for count in counts for row in (line(count), *(line(reason, _INDENT) for reason in count.reasons))]
    followed = first(results.estimates, analysis=FLOW, quantity="followed_up")
    notes = (
        [f"Someone was assessed at a visit if they have a value of {plan.label_of(str(followed.outcome))}."]
        if followed
        else []
    )
    if plan.exclusions and plan.populations:
        notes.append("Populations do not include those who were excluded.")
    return Table("Participant flow", ["", *map(plan.design.label, results.arms), "Total"], rows, notes)


def _baseline(results: Results) -> Table:
    plan, found = results.plan, pick(results.estimates, analysis=BASELINE)
    groups, precision = (*results.arms, None), Precision(results)
    rows: list[Sequence[str]] = []
    for name in dict.fromkeys(str(row.outcome) for row in found):
        own, spec = pick(found, outcome=name), plan.report.baseline.get(name)
        label = (spec and spec.label) or (_outcome_label(results, name) if name in plan.outcomes else words(name))
        by_group = [pick(own, arm=arm) for arm in groups]
        categories = {str(row.given["category"]): row.given for row in pick(by_group[-1], quantity="count")}
        cells = {name: [_count(pick(group, given=given)) for group in by_group] for name, given in categories.items()}
        if [category.casefold() for category in categories] == ["no", "yes"]:
            rows.append([f"{label}, n/N (%)", *list(cells.values())[1]])
        elif categories:
            rows.append([f"{label}, n/N (%)", *[""] * len(groups)])
            rows += [[_INDENT + category, *texts] for category, texts in cells.items()]
        elif first(own, quantity="mean") or first(own, quantity="median"):
            kind = "mean (SD)" if first(own, quantity="mean") else "median (quartiles)"
            decimals = precision.of_outcome(name) if name in plan.outcomes else None
            rows.append([f"{label}, {kind}", *(_centre(group, by_group[-1], decimals) for group in by_group)])
        else:
            rows.append([label, *[""] * len(groups)])
        missing = [row.estimate for row in pick(own, quantity="missing")]
        if any(missing):
            rows.append([f"{_INDENT}Missing", *(fixed(count, 0) for count in missing)])
    sizes = {row.arm: fixed(row.estimate, 0) for row in pick(results.estimates, analysis=FLOW, quantity="included")}
    header = ["", *(f"{plan.design.label(arm) if arm else 'Total'} (n = {sizes[arm]})" for arm in groups)]
    notes = ["N, participants with a value. SD, standard deviation."]
    if plan.exclusions:
        notes.append("Excluded participants are left out.")
    return Table("Baseline characteristics", header, rows, [" ".join(notes)])


def _count(rows: list[Estimate]) -> str:
    count, share = rows
    return f"{fixed(count.estimate, 0)}/{fixed(count.n, 0)} ({percent(share.estimate, 0)})"


def _centre(rows: list[Estimate], everyone: list[Estimate], decimals: int | None) -> str:
    """`decimals` are those of an outcome's means. The median of a skewed variable may need more."""
    value, total = ({row.quantity: row.estimate for row in group} for group in (rows, everyone))
    spread = total["sd"] if "sd" in total else (total["upper_quartile"] or 0) - (total["lower_quartile"] or 0)
    if decimals is None or "mean" not in value:
        decimals = max(decimals or 0, decimals_for([spread and spread / 5]))
    if "mean" in value:
        return f"{fixed(value['mean'], decimals)} ({fixed(value['sd'], decimals)})"
    median, lower, upper = (fixed(value[name], decimals) for name in ("median", "lower_quartile", "upper_quartile"))
    return f"{median} ({lower} to {upper})"


def _outcome_label(results: Results, name: str) -> str:
    unit = results.plan.outcomes[name].unit
    return bracketed(results.plan.label_of(name), "" if unit in (None, "points") else str(unit))
