"""The standard rows of the table of all outcomes: observed values at each visit, and the main comparison."""

from dataclasses import replace

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.quantities import REDUCTIONS, WITHIN
from sap_pipeline.presentation.estimates.comparisons import definitions
from sap_pipeline.presentation.estimates.risks import on_other_scale
from sap_pipeline.presentation.estimates.tables import shows_effect_sizes, standardiser
from sap_pipeline.presentation.formats import NOTHING, fixed, percent, plain
from sap_pipeline.presentation.main_report import ArmCell, OutcomeLine
from sap_pipeline.presentation.view import ALL_VISITS, View

_SUMMARIES = {"proportion": "number (%)", "median": "median (quartiles)", "mean": "mean (SD)"}


def standard_lines(view: View[Analysis]) -> list[OutcomeLine]:
    return [line for name in view.outcomes for line in main_lines(view, name)]


def main_lines(view: View[Analysis], outcome: str) -> list[OutcomeLine]:
    """With the main comparison, if there is one. That of a binary outcome has the one on the other scale beside it."""
    if (target := view.target(outcome)) is None:
        return []
    other = None if outcome in view.common_effects else on_other_scale(view, outcome, target[0])
    lines = lines_by_visit(view, outcome, *filter(None, (target[0], other, REDUCTIONS.get(target[0]))))
    return _with_changes(view, outcome, lines) if len(view.arms) == 1 else lines


def _with_changes(view: View[Analysis], outcome: str, lines: list[OutcomeLine]) -> list[OutcomeLine]:
    """One arm has nothing to be compared with but its own baseline."""
    quantities = [name for name in (*WITHIN, REDUCTIONS["change_ratio"]) if name != "d_within"]
    quantities += ["d_within"] if shows_effect_sizes(view) else []
    changes = {
        view.label(visit): [
            row for name in quantities for row in view.pick(outcome=outcome, quantity=name, visit=visit)
        ]
        for visit in view.compared_visits(outcome)
    }
    note = f"A change within an arm comes from '{view.title}'"
    note += f", and its d is over {standardiser(view)}." if "d_within" in quantities else "."
    return [replace(line, changes=own, note=note) if (own := changes.get(line.when)) else line for line in lines]


def lines_by_visit(view: View[Analysis], outcome: str, *quantities: str) -> list[OutcomeLine]:
    """A line for baseline, and one for each tabulated visit with its rows of these quantities."""

    def line(visit: str | None, when: str, observed: bool = True, compared: bool = True) -> OutcomeLine:
        place = {"outcome": outcome, "visit": visit}
        comparisons = [row for quantity in quantities if compared for row in view.pick(quantity=quantity, **place)]
        sized = comparisons and shows_effect_sizes(view) and "d_between" not in quantities
        sizes = view.pick(quantity="d_between", **place) if sized else []
        by_arm = {arm: _cell(view, outcome, arm, visit, centre) for arm in view.arms if observed}
        return OutcomeLine(outcome, _SUMMARIES[centre], by_arm, comparisons, sizes, when, " ".join(definitions(view)))

    visits, common, centre = view.compared_visits(outcome), outcome in view.common_effects, _centre(view, outcome)
    averages = view.spec.averages
    lines = [
        line(visit, view.label(visit) if view.plan.design.has_visits else "", visit not in averages, not common)
        for visit in visits
        if not (common and visit in averages)
    ]
    has_baseline = any(view.observed_count(outcome, arm, None) for arm in view.arms)
    if has_baseline and set(visits).isdisjoint(view.plan.design.baseline):
        lines = [
            line(None, "Baseline", compared=False),
            *(replace(each, when=each.when or "Follow-up") for each in lines),
        ]
    if common:
        lines += [line(visit, ALL_VISITS, observed=False) for visit in view.contrast_visits(outcome)]
    return lines


def _centre(view: View[Analysis], outcome: str) -> str:
    if view.plan.outcomes[outcome].kind.summary == "proportion":
        return "proportion"
    return "median" if view.spec.summarised_by_median(view.plan, outcome) else "mean"


def _cell(view: View[Analysis], outcome: str, arm: str, visit: str | None, centre: str) -> ArmCell:
    value = {quantity: row.estimate for quantity, row in view.observed(outcome, arm, visit).items()}
    size, decimals = value.get("observed"), view.precision.of_outcome(outcome)
    if value.get(centre) is None:
        return ArmCell(size, NOTHING)
    if centre == "proportion":
        return ArmCell(size, f"{fixed(value['count'], 0)} ({percent(value['proportion'], 0)})")
    if centre == "mean":
        return ArmCell(size, f"{fixed(value['mean'], decimals)} ({fixed(value['sd'], decimals)})")
    spec = view.plan.outcomes[outcome]
    quartiles = [value[name] for name in ("median", "lower_quartile", "upper_quartile")]
    named = {number: label for label, number in spec.level_values.items()}
    shown = (
        named.get(each or 0, plain(each)) if spec.kind.categorical else fixed(each, decimals) for each in quartiles
    )
    return ArmCell(size, "{} ({} to {})".format(*shown))
