"""The tables that most analyses share: values by arm, comparisons, changes and hypotheses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.quantities import BETWEEN, LEVELS, WITHIN, quantity_of
from sap_pipeline.presentation.blocks import Table, Under
from sap_pipeline.presentation.estimates.comparisons import definitions
from sap_pipeline.presentation.estimates.verdicts import (
    contrast_in_words,
    held_to_main,
    hypothesis_rows,
    margins_printed,
    short_verdict,
)
from sap_pipeline.presentation.formats import NOTHING, fixed, level_of, p_value, percent, scale_of, stated
from sap_pipeline.presentation.quantities import name_of
from sap_pipeline.presentation.view import View, heading_of
from sap_pipeline.results.analysed import OBSERVED_DATA
from sap_pipeline.results.estimates import WITHHELD, Estimate, Given

Rows = list[Sequence[str]]


@dataclass(frozen=True)
class _Column:
    header: str
    quantity: str
    text: Callable[[Estimate], str]
    given: Given = field(default_factory=dict)


def by_outcome(view: View[Analysis], rows_of: Callable[[str], Rows]) -> Rows:
    """Each outcome's rows under its heading."""
    found = {outcome: rows_of(outcome) for outcome in view.outcomes}
    return [row for name, rows in found.items() if rows for row in ([heading_of(view.plan, name)], *rows)]


def shows_effect_sizes(view: View[Analysis]) -> bool:
    spec = view.spec
    asked = any(h.margin_sd is not None or h.quantity == "d_between" for h in spec.hypothesis)
    return bool(spec.standardiser or spec.bootstrap or asked)


def column_name(quantity: str) -> str:
    return (
        f"{name_of(quantity)}{', % points' if quantity_of(quantity).unit(None) == 'percentage points' else ''} (95% CI)"
    )


def level_quantity(view: View[Analysis]) -> str:
    return next((name for name in LEVELS if view.one(quantity=name)), "mean")


def levels_caption(view: View[Analysis]) -> str:
    quantity = level_quantity(view)
    conditional = " for an average participant" if quantity == "probability" else ""
    return f"{view.title}: estimated {name_of(quantity).lower()}s{conditional}"


def levels_table(view: View[Analysis]) -> Table:
    quantity = level_quantity(view)

    def rows_of(outcome: str) -> Rows:
        found = view.pick(outcome=outcome, quantity=quantity)
        cells = {(row.visit, row.arm): row for row in found}
        rows: Rows = []
        for visit in dict.fromkeys(row.visit for row in found):
            texts = [view.label(visit)]
            for arm in view.arms:
                observed = view.observed(outcome, arm, visit).get("observed")
                texts += [fixed(observed.estimate if observed else None, 0), view.shown(cells.get((visit, arm)))]
            rows.append(texts)
        return rows

    header = ["Visit", *(Under(view.label(arm), own) for arm in view.arms for own in ("n", "Estimate (95% CI)"))]
    notes = [
        f"n, values observed{'; the others were imputed' if view.spec.imputation else ''}. CI, confidence interval."
    ]
    if quantity == "probability":
        notes.append("These hold the covariates at their average. They are not the arms' risks, which can be far off.")
    return Table(levels_caption(view), header, by_outcome(view, rows_of), notes)


def comparisons_table(view: View[Analysis], main_only: bool = False) -> Table:
    """Where values were imputed, the fit to the observed data stands beside the main comparison."""
    quantities = _shown(view, BETWEEN)
    targets = {target[0] for outcome in view.outcomes if (target := view.target(outcome))}
    # With baseline in the response, the plain difference is shown only where the plan asks about it.
    superseded = {quantity_of(quantity).of_values for quantity in quantities} - targets
    quantities = [
        quantity for quantity in quantities if (quantity in targets if main_only else quantity not in superseded)
    ]
    if view.spec.is_sensitivity:
        quantities = [quantity for quantity in quantities if not _judged_in_full(view, quantity)]
    against_margin = any(row.margin for row in held_to_main(view) or hypothesis_rows(view))
    columns = [column for quantity in quantities for column in _estimate_columns(view, quantity)]
    caption = f"{view.title}: comparisons between arms"
    arm = view.compared[0] if len(view.compared) == 1 else None
    but = "" if arm or view.compared == view.treated_arms else ", unless named otherwise"
    contrasts = dict.fromkeys(contrast_in_words(view, quantity, arm) for quantity in quantities)
    notes = [f"Comparisons are {', or '.join(contrasts)}{but}.", *definitions(view)]
    if any(column.header == "p" for column in columns):
        notes.append(f"p-values are two-sided{', against no difference and not the margin' * against_margin}.")
    if view.common_effects:
        notes.append("The model has no interaction of arm with time, so it gives one comparison for all visits.")
    if twins := [quantity for quantity in quantities if quantity in targets and _has_observed_fit(view, quantity)]:
        caption += ", with imputed and observed data side by side"
        columns = _beside_observed(view, columns, twins)
        if view.is_pooled:
            what = "a ratio's logarithm" if quantity_of(twins[0]).is_ratio else "the estimate"
            notes.append(f"FMI, fraction of missing information. MCE, Monte Carlo error of {what}.")
    table = _contrasts_table(view, columns, view.compared, view.contrast_visits)
    notes += [*_notes(view, quantities), *sparse_notes(table)]
    return replace(table, caption=caption, notes=notes, key=comparisons_key(view))


def _judged_in_full(view: View[Analysis], quantity: str) -> bool:
    """Whether the table of hypotheses has each of its intervals, with a p-value against the margin."""
    judged = {(row.outcome, row.tested, row.arm, row.visit, row.level) for row in _judged(view) if row.margin}
    rows = (row for row in view.pick(quantity=quantity) if row.visit in view.contrast_visits(str(row.outcome)))
    there = all((row.outcome, quantity, row.arm, row.visit, row.level) in judged and not row.interval for row in rows)
    return there and not _has_observed_fit(view, quantity)


def _judged(view: View[Analysis]) -> list[Estimate]:
    return hypothesis_rows(view) or [row for row in held_to_main(view) if row.met is not None]


def comparisons_key(view: View[Analysis]) -> str:
    return f"comparisons of {view.name}"


def changes_table(view: View[Analysis]) -> Table:
    quantities = _shown(view, WITHIN)
    columns = [column for quantity in quantities for column in _estimate_columns(view, quantity)]
    notes = _notes(view, quantities)
    if quantities == ["d_within"]:
        notes.append("The change is the estimated mean minus the overall baseline mean.")
    table = _contrasts_table(view, columns, view.arms, view.compared_visits)
    return replace(table, caption=f"{view.title}: change from baseline within arms", notes=notes)


def hypotheses_table(view: View[Analysis]) -> Table:
    """Empty where it would only repeat the comparisons table. A sensitivity analysis is held to its main one's."""
    judged = _judged(view)
    judged = [] if all(_repeats_comparison(view, row) for row in judged) else judged
    levels = {level_of(row) for row in judged}
    columns: dict[str, Callable[[Estimate], str]] = {
        "Comparison": lambda row: view.with_arm(name_of(str(row.tested)) + view.at(row), row.arm),
        "Verdict": lambda row: short_verdict(view, row),
        f"Estimate ({min(levels) if len(levels) == 1 else 'CI'})": view.shown,
    }
    if len(levels) > 1:
        columns["CI level"] = lambda row: level_of(row).removesuffix(" CI")
    if any(row.margin for row in judged):
        columns["Margin"] = lambda row: " and ".join(margins_printed(view, row)) or NOTHING
    columns["p"] = lambda row: p_value(row.p)
    tests = {
        "superiority": "For superiority p is two-sided.",
        "non_inferiority": "For non-inferiority p is one-sided, against the margin.",
        "equivalence": "For equivalence p is the larger of two one-sided tests against the margins.",
    }
    notes = [tests[kind] for kind in dict.fromkeys(row.quantity for row in judged)]
    if any(row.p_adjusted is not None for row in judged):
        columns["Adjusted p"] = lambda row: p_value(row.p_adjusted)
        notes.append("Where there is an adjusted p, the verdict allows for multiplicity; the limits do not.")
    if sds := dict.fromkeys(stated(h.margin_sd) for h in view.spec.hypothesis if h.margin_sd):
        notes.append(f"The margin is {listed(sds)} times {standardiser(view)}.")
    rows = by_outcome(
        view, lambda outcome: [[cell(row) for cell in columns.values()] for row in judged if row.outcome == outcome]
    )
    whose = "" if view.spec.hypothesis else " of the main analysis"
    return Table(f"{view.title}: hypotheses{whose}", list(columns), rows, notes, 2, hypotheses_key(view))


def hypotheses_key(view: View[Analysis]) -> str:
    return f"hypotheses of {view.name}"


def _repeats_comparison(view: View[Analysis], row: Estimate) -> bool:
    usual = row.quantity == "superiority" and row.alpha == 0.05 and row.p_adjusted is None
    return usual and (row.tested, row.visit) == view.target(str(row.outcome))


def _shown(view: View[Analysis], group: tuple[str, ...]) -> list[str]:
    return [
        q
        for q in group
        if view.one(quantity=q) and (shows_effect_sizes(view) or quantity_of(q).scale != "standardised")
    ]


def _estimate_columns(view: View[Analysis], quantity: str) -> list[_Column]:
    estimate = _Column(column_name(quantity), quantity, view.shown)
    if quantity_of(quantity).scale == "standardised":
        return [estimate]
    return [estimate, _Column("p", quantity, p_cell)]


def p_cell(row: Estimate | None) -> str:
    """Marked where no claim may be made from it. `sparse_notes` explains the mark."""
    return NOTHING if row is None else p_value(row.p) + ("*" if row.note == WITHHELD else "")


def sparse_notes(table: Table) -> list[str]:
    marked = any(cell.endswith("*") for row in table.rows for cell in row[table.text_columns :])
    return ["* A cell of the table of counts is sparse, and score limits show no difference."] if marked else []


def _has_observed_fit(view: View[Analysis], quantity: str) -> bool:
    return view.one(quantity=quantity, given=OBSERVED_DATA) is not None


def _beside_observed(view: View[Analysis], columns: list[_Column], twins: list[str]) -> list[_Column]:
    def monte_carlo_error(row: Estimate) -> str:
        return fixed(row.mcse and scale_of(row) * row.mcse, view.precision.of(row) + 1)

    pooling = [
        _Column("FMI", twins[0], lambda row: percent(row.fmi, 0)),
        _Column("MCE", twins[0], monte_carlo_error),
    ]
    imputed = [*columns, *(pooling if view.is_pooled else ())]
    observed = [replace(column, given=OBSERVED_DATA) for column in columns if column.quantity in twins]
    return [
        replace(column, header=Under(data, column.header))
        for data, own in (("Imputed", imputed), ("Observed data", observed))
        for column in own
    ]


def _contrasts_table(
    view: View[Analysis], columns: list[_Column], arms: list[str], visits_of: Callable[[str], Sequence[str | None]]
) -> Table:
    """Without its caption and notes."""
    several, kind = len(arms) > 1, "Arm" if set(arms) <= set(view.arms) else "Comparison"

    def rows_of(outcome: str) -> Rows:
        found = (view.pick(outcome=outcome, quantity=column.quantity, given=column.given) for column in columns)
        cells = [{(row.visit, row.arm): row for row in rows} for rows in found]
        rows: Rows = []
        for visit, arm in product(visits_of(outcome), arms):
            own = [column.get((visit, arm)) for column in cells]
            if lead := next(filter(None, own), None):
                texts = [column.text(row) if row else NOTHING for column, row in zip(columns, own, strict=True)]
                rows.append([view.when(lead), *([view.label(arm)] if several else []), *texts])
        return rows

    header = ["Visit", *([kind] if several else []), *(column.header for column in columns)]
    return Table("", header, by_outcome(view, rows_of), text_columns=1 + several)


def standardiser(view: View[Analysis]) -> str:
    """What an effect size is divided by."""
    if view.spec.standardiser == "pooled_baseline_sd" and len(view.spec.arms) != 1:
        return "the baseline SD pooled within arms"
    return f"the baseline SD of {listed(map(view.label, view.spec.arms)) or 'all participants'}"


def _notes(view: View[Analysis], quantities: list[str]) -> list[str]:
    notes = ["Ratios are of geometric means."] if view.spec.logged else []
    if "ratio_in_change" in quantities:
        notes.append("A ratio of changes is one arm's ratio to baseline over the other's.")
    rows = [row for quantity in quantities for row in view.pick(quantity=quantity)]
    if sizes := [row for row in rows if row.measure.scale == "standardised"]:
        notes.append(f"d is the estimate over {standardiser(view)}, with its sign kept.")
        if not any(row.interval for row in sizes):
            notes.append("Its limits treat that SD as known.")
    for quantity in quantities:
        if kinds := dict.fromkeys(row.interval for row in rows if row.quantity == quantity and row.interval):
            notes.append(f"{name_of(quantity)} has {listed(kinds)} limits.")
    return notes
