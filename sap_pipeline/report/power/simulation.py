"""A simulation's assumptions, power, sizes and estimation."""

from collections.abc import Iterator

from sap_pipeline.errors import listed
from sap_pipeline.methods.registry import reporting_of
from sap_pipeline.plan.power.truth import foreign_keys, occasions
from sap_pipeline.plan.quantities import quantity_of
from sap_pipeline.presentation.blocks import Block, Facts, Paragraph, Table
from sap_pipeline.presentation.formats import (
    NOTHING,
    decimals_for,
    fixed,
    lower_first,
    percent,
    plain,
    sentence_case,
    stated,
    stated_percent,
    titled,
)
from sap_pipeline.presentation.quantities import CLAIMS
from sap_pipeline.report.by_method import model_in_words
from sap_pipeline.report.power.curves import curve_blocks
from sap_pipeline.report.power.method import method_paragraphs
from sap_pipeline.report.power.study import LABELS, Point, SimulationStudy, points, spelt_out
from sap_pipeline.results.power import Criterion


def answer(study: SimulationStudy) -> str:
    first, scenarios = study.criteria[0], points(study.axes)
    found = [study.value("power", first, arm, point) for point in scenarios for arm in study.simulated.arms]
    powers = sorted(power for power in found if power is not None)
    claim = f"power to show {_what_is_shown(first)} ({study.sides(first)})"
    if len(scenarios) == 1:
        each = (percent(power) + study.versus(arm) for power, arm in zip(found, study.simulated.arms, strict=True))
        return f"{claim} is {listed(each)}."
    text = f"across {len(scenarios):,} scenarios, {claim} runs from {percent(powers[0])} to {percent(powers[-1])}."
    if "participants" in study.axes and study.simulated.arms == (None,):
        point = {key: values[0] for key, values in study.axes.items() if key != "participants"}
        size, target = study.value("participants_for_power", first, None, point), stated_percent(study.spec.power)
        reach = f"the smallest size tried that reaches {target} is {plain(size)}"
        reach = reach if size else f"no size tried reaches {target}"
        text += " " + sentence_case((f"with {study.describe(point)}, " if point else "") + reach) + "."
    return text


def blocks(study: SimulationStudy) -> list[Block]:
    arms = study.simulated.arms
    return [
        *map(Paragraph, method_paragraphs(study)),
        Facts(_analysis(study)),
        _assumptions(study),
        *curve_blocks(study),
        *(_sizes(study, arm) for arm in arms if "participants" in study.axes),
        *(_powers(study, arm) for arm in arms),
        *(table for arm in arms for table in _estimation(study, arm)),
    ]


def _analysis(study: SimulationStudy) -> list[tuple[str, str]]:
    plan, outcome = study.plan, study.spec.subject(study.plan)
    inference = reporting_of(study.analysis).inference
    unit = f" ({plan.design.time_unit})" if plan.design.time_unit else ""
    has_times = plan.design.has_visits and study.outcome.kind.by_visit
    pairs = [
        ("Outcome", plan.label_of(outcome)),
        *([(f"Times{unit}", ", ".join(map(stated, occasions(plan, outcome).times)))] if has_times else []),
        ("Analysis", sentence_case(model_in_words(study.analysis) or titled(study.spec.analysis, study.analysis))),
        *([("Inference", sentence_case(inference(study.analysis)))] if inference else []),
    ]
    return pairs + [(sentence_case(study.sides(criterion)), _claim(study, criterion)) for criterion in study.criteria]


def _claim(study: SimulationStudy, criterion: Criterion) -> str:
    hypothesis = criterion.hypothesis
    margin = f", margin {stated(hypothesis.margin)}" if hypothesis.margin else ""
    margin += f", margin {stated(hypothesis.margin_sd)} baseline SDs" if hypothesis.margin_sd else ""
    return f"{sentence_case(_what_is_shown(criterion))} in {_target(study, criterion)}{margin}"


def _what_is_shown(criterion: Criterion) -> str:
    return "an effect in either direction" if criterion.either_way else CLAIMS[criterion.hypothesis.type]


def _target(study: SimulationStudy, criterion: Criterion) -> str:
    quantity, visit = str(criterion.hypothesis.quantity), criterion.hypothesis.visit
    name = "standardised difference" if quantity == "d_between" else lower_first(quantity_of(quantity).label)
    if visits := study.analysis.averages.get(str(visit)):
        return f"the {name} averaged over {listed(map(study.plan.design.label, visits), len(visits))}"
    return f"the {name}" + study.plan.design.at(visit)


def _assumptions(study: SimulationStudy) -> Table:
    plan, truth, rows = study.plan, study.spec.truth, []
    in_force = truth.model_fields_set | study.axes.keys()
    in_force |= {"allocation", "missing"} | ({"clusters"} if "cluster_size" in in_force else set())
    in_force |= {"odds_ratio", "hazard_ratio", "dispersion"} | (set() if "means" in in_force else {"slope_difference"})
    in_force -= foreign_keys(study.outcome.kind)
    for key, label in LABELS.items():
        if key in study.axes:
            named = [(study.short(key, value), spelt_out(plan, key, value)) for value in study.axes[key]]
            rows.append((label, "; ".join(short if short == full else f"{short} ({full})" for short, full in named)))
        elif key in in_force and getattr(truth, key) is not None:
            rows.append((label, spelt_out(plan, key, getattr(truth, key))))
    lists = "A list follows the outcome's visits. One percentage applies to each visit after baseline. "
    note = f"{plan.design.if_visits(lists) * study.outcome.kind.by_visit}Comparisons are with the control arm."
    return Table("Assumptions", ("Quantity", "Values"), rows, [note], text_columns=2)


def _cells(study: SimulationStudy, point: Point) -> list[str]:
    return [study.short(key, value) for key, value in point.items()]


def _sizes(study: SimulationStudy, arm: str | None) -> Table:
    axes = {key: values for key, values in study.axes.items() if key != "participants"}

    def cell(criterion: Criterion, point: Point) -> str:
        quantity = f"participants_for_{criterion.quantity}"
        size, between = (study.value(name, criterion, arm, point) for name in (quantity, f"interpolated_{quantity}"))
        return "not reached" if size is None else plain(size) + (f" ({plain(between)})" if between else "")

    return Table(
        f"Smallest size tried that gives {stated_percent(study.spec.power)} power{study.versus(arm)}",
        [*(LABELS[key] for key in axes), *(sentence_case(study.sides(criterion)) for criterion in study.criteria)],
        [[*_cells(study, point), *(cell(criterion, point) for criterion in study.criteria)] for point in points(axes)],
        ["Participants in all arms together. In brackets, the size interpolated between that and the next below it."],
        text_columns=len(axes),
    )


def _powers(study: SimulationStudy, arm: str | None) -> Table:
    header, criteria = [LABELS[key] for key in study.axes], study.criteria
    counts = {"Failed": "failed_fits"} | ({"Fallback": "fallback_fits"} if study.has_fallback else {})

    def cells(point: Point) -> Iterator[str]:
        yield from _cells(study, point)
        for row in (study.row(criterion.quantity, criterion, arm, point) for criterion in criteria):
            yield NOTHING if row is None else f"{percent(row.estimate)} ({fixed(100 * (row.mcse or 0), 1)})"
        yield from (plain(study.value(quantity, criteria[0], arm, point)) for quantity in counts.values())

    note = (
        "In brackets, the Monte Carlo standard error in percentage points. Where the hypothesis is false, the share "
        f"is the type I error. Failed: trials of {study.spec.replicates:,} with no result, which count against power."
    )
    return Table(
        f"Power in each scenario{study.versus(arm)}",
        [*header, *(sentence_case(study.sides(criterion)) for criterion in criteria), *counts],
        [list(cells(point)) for point in points(study.axes)],
        [note + (" Fallback: trials that took a step of the ladder." if study.has_fallback else "")],
        text_columns=len(header),
    )


def _estimation(study: SimulationStudy, arm: str | None) -> Iterator[Table]:
    header, targets = [LABELS[key] for key in study.axes], dict[str, Criterion]()
    for criterion in study.criteria:
        targets.setdefault(_target(study, criterion), criterion)
    note = (
        "Over the trials that gave a result. Bias has its Monte Carlo standard error in brackets. Empirical SE is the "
        "SD of the estimates, and model SE the root mean square of their standard errors. Coverage is of 95% limits."
    )
    for target, criterion in targets.items():
        decimals = decimals_for(study.value("empirical_se", criterion, arm, point) for point in points(study.axes)) + 1
        logged = quantity_of(str(criterion.hypothesis.quantity)).is_ratio
        known = (study.value("true_value", criterion, arm, point) is not None for point in points(study.axes))
        unknown = "" if all(known) else " Where the assumptions give no true value, there is no bias or coverage."
        yield Table(
            f"Estimation of {target}{study.versus(arm)}",
            [*header, "True value", "Bias", "Empirical SE", "Model SE", "Coverage"],
            [
                [*_cells(study, point), *_accuracy(study, criterion, arm, point, decimals)]
                for point in points(study.axes)
            ],
            [note + (" Bias and SEs are on the log scale." if logged else "") + unknown],
            text_columns=len(header),
        )


def _accuracy(study: SimulationStudy, criterion: Criterion, arm: str | None, point: Point, decimals: int) -> list[str]:
    names = ("true_value", "empirical_se", "model_se", "coverage")
    true, spread, se, coverage = (study.value(name, criterion, arm, point) for name in names)
    bias = study.row("bias", criterion, arm, point)
    shown = NOTHING if bias is None else f"{fixed(bias.estimate, decimals)} ({fixed(bias.mcse, decimals)})"
    return [plain(true), shown, fixed(spread, decimals), fixed(se, decimals), percent(coverage)]
