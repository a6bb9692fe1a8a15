"""The tables that most analyses share: values by arm, comparisons, changes and hypotheses."""

from collections.abc import Callable, Sequence

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.quantities import BETWEEN, LEVELS, WITHIN, quantity_of
from sap_pipeline.presentation.blocks import Table
from sap_pipeline.presentation.estimates.verdicts import (
    contrast_in_words,
    hypothesis_rows,
    margins_printed,
    short_verdict,
)
from sap_pipeline.presentation.formats import NOTHING, fixed, level_of, p_value, stated
from sap_pipeline.presentation.quantities import name_of
from sap_pipeline.presentation.view import View, heading_of
from sap_pipeline.results.estimates import Estimate

Rows = list[Sequence[str]]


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


def levels_table(view: View[Analysis]) -> Table:
    quantity = next((name for name in LEVELS if view.one(quantity=name)), "mean")

    def rows_of(outcome: str) -> Rows:
        found = view.pick(outcome=outcome, quantity=quantity)
        cells = {(row.visit, row.arm): row for row in found}
        return [
            [
                view.label(visit),
                " / ".join(fixed(row.n if row else None, 0) for row in own),
                *map(view.shown, own),
            ]
            for visit in dict.fromkeys(row.visit for row in found)
            for own in [[cells.get((visit, arm)) for arm in view.arms]]
        ]

    header = ["Visit", "n", *map(view.label, view.arms)]
    counted = "in the imputed data" if view.spec.imputation else "with a value at the visit"
    by_arm = " by arm" if len(view.arms) > 1 else ""
    caption = f"{view.title}: estimated {name_of(quantity).lower()}s (95% CI){by_arm}"
    note = f"n, people in each arm {counted}. CI, confidence interval."
    return Table(caption, header, by_outcome(view, rows_of), [note])


def comparisons_table(view: View[Analysis]) -> Table:
    quantities = _shown(view, BETWEEN)
    targets = {target[0] for outcome in view.outcomes if (target := view.target(outcome))}
    # With baseline in the response, the plain difference is shown only where the plan asks about it.
    quantities = [q for q in quantities if f"{q}_in_change" not in quantities or q in targets]
    several = len(view.treated_arms) > 1
    header = ["Visit", *(["Arm"] if several else []), *(text for q in quantities for text in _columns(q))]
    rows = by_outcome(view, lambda outcome: _contrast_rows(view, outcome, quantities, view.treated_arms, several))
    arm = "each arm" if several else listed(map(view.label, view.treated_arms))
    contrast = contrast_in_words(view, next(iter(quantities), ""), arm)
    notes = [f"Comparisons are {contrast}. p-values are two-sided.", *_notes(view, quantities)]
    return Table(f"{view.title}: comparisons between arms", header, rows, notes, 1 + several)


def changes_table(view: View[Analysis]) -> Table:
    quantities = _shown(view, WITHIN)
    several = len(view.arms) > 1
    header = ["Visit", *(["Arm"] if several else []), *(text for q in quantities for text in _columns(q))]
    rows = by_outcome(view, lambda outcome: _contrast_rows(view, outcome, quantities, view.arms, several))
    notes = _notes(view, quantities)
    if quantities == ["d_within"]:
        notes.append("The change is the estimated mean minus the overall baseline mean.")
    return Table(f"{view.title}: change from baseline within arms", header, rows, notes, 1 + several)


def hypotheses_table(view: View[Analysis]) -> Table:
    """Empty where it would only repeat rows of the comparisons table."""
    judged = hypothesis_rows(view)
    judged = [] if all(_repeats_comparison(view, row) for row in judged) else judged
    levels = {level_of(row) for row in judged}
    columns: dict[str, Callable[[Estimate], str]] = {
        "Comparison": lambda row: view.with_arm(f"{name_of(str(row.tested))}, {view.label(row.visit)}", row.arm),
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
    return Table(f"{view.title}: hypotheses", list(columns), rows, notes, 2)


def _repeats_comparison(view: View[Analysis], row: Estimate) -> bool:
    usual = row.quantity == "superiority" and row.alpha == 0.05 and row.p_adjusted is None
    return usual and (row.tested, row.visit) == view.target(str(row.outcome))


def _shown(view: View[Analysis], group: tuple[str, ...]) -> list[str]:
    return [
        q
        for q in group
        if view.one(quantity=q) and (shows_effect_sizes(view) or quantity_of(q).scale != "standardised")
    ]


def _columns(quantity: str) -> tuple[str, ...]:
    return (column_name(quantity),) if quantity_of(quantity).scale == "standardised" else (column_name(quantity), "p")


def _contrast_rows(view: View[Analysis], outcome: str, quantities: list[str], arms: list[str], named: bool) -> Rows:
    found = {quantity: view.pick(outcome=outcome, quantity=quantity) for quantity in quantities}
    cells = {(row.quantity, row.visit, row.arm): row for rows in found.values() for row in rows}
    rows: Rows = []
    for visit in view.compared_visits(outcome):
        for arm in arms:
            own = {quantity: cells.get((quantity, visit, arm)) for quantity in quantities}
            texts = [view.label(visit), *([view.label(arm)] if named else [])]
            for quantity, row in own.items():
                texts += [view.shown(row), p_value(row.p if row else None)][: len(_columns(quantity))]
            if any(own.values()):
                rows.append(texts)
    return rows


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
