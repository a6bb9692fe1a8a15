"""An analysis's conclusions in words, without the numbers that the table of outcomes has."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.quantities import WITHIN
from sap_pipeline.presentation.estimates.verdicts import (
    hypothesis_rows,
    interval_in_words,
    lost_to_multiplicity,
    main_rows,
    short_verdict,
)
from sap_pipeline.presentation.formats import level_of, lower_first, sentence_case
from sap_pipeline.presentation.quantities import CLAIMS
from sap_pipeline.presentation.view import View
from sap_pipeline.report.by_method import outcome_lines_of
from sap_pipeline.results.estimates import Estimate

_MOST_VISITS = 3


def conclusions(view: View[Analysis]) -> str:
    """Outcomes with the same conclusion are named together, and so are visits and comparisons that fare alike."""
    judged = hypothesis_rows(view)
    found: dict[tuple[tuple[str, str], str], dict[str, list[str]]] = {}
    for row in judged or _compared(view):
        conclusion = short_verdict(view, row) if row.tested else interval_in_words(view, row)
        outcomes = found.setdefault((_comparison(view, row), view.at(row)), {}).setdefault(conclusion, [])
        outcomes.append(view.plan.label_of(str(row.outcome)))
    visits: dict[tuple[str, str], dict[str, list[str]]] = {}
    for (comparison, at), by_conclusion in found.items():
        visits.setdefault(comparison, {}).setdefault(_grouped(by_conclusion), []).append(at)
    alike: dict[tuple[str, str], list[str]] = {}
    for (who, rule), own in visits.items():
        text = " ".join(sentence_case(_timed(times) + text) for text, times in own.items())
        alike.setdefault((rule, text), []).append(who)
    sentences = [f"{'; '.join(who)}{rule}. {text}" for (rule, text), who in alike.items()]
    lost = [(row, text) for row in judged if (text := lost_to_multiplicity(view, row))]
    return " ".join([*sentences, *(f"{view.plan.label_of(str(row.outcome))}: {text}" for row, text in lost)])


def _compared(view: View[Analysis]) -> list[Estimate]:
    """The main comparison at each tabulated visit, if those are few. Without one, the change within arms."""
    rows = []
    for outcome in view.outcomes:
        lines = [line for line in outcome_lines_of(view) if line.outcome == outcome and line.comparisons]
        # No one category speaks for its outcome.
        lines = [line for line in lines if "category" not in line.comparisons[0].given]
        # Nor do measures that might disagree, such as a hazard ratio and a restricted mean.
        target = view.target(outcome)
        lines = [line for line in lines if target and line.comparisons[0].quantity == target[0]] or lines
        for line in lines if len(lines) <= _MOST_VISITS else lines[-1:]:
            rows += [row for row in line.comparisons if row.quantity == line.comparisons[0].quantity]
        if not lines:
            rows += [row for row in main_rows(view, outcome) if row.quantity in WITHIN]
    return rows


def _comparison(view: View[Analysis], row: Estimate) -> tuple[str, str]:
    """Who is compared, and by what rule."""
    who = f"{view.label(row.arm)} against baseline" if row.quantity in WITHIN else view.versus(row.arm)
    who = who if who.startswith(view.label(row.arm)) else sentence_case(who)  # a label keeps its own case
    if not row.tested:
        return who, f", by the {level_of(row)}"
    rule = f", {CLAIMS[row.quantity]} by the {level_of(row)}" if view.spec.hypothesis[1:] else ""
    return who, rule + ("" if row.p_adjusted is None else ", after adjustment for multiplicity")


def _timed(times: list[str]) -> str:
    """'at Week 12 and 6 months, '."""
    opening, *later = (at.strip() for at in times)
    return f"{listed([opening, *(at.removeprefix('at ') for at in later)])}, " if opening else ""


def _grouped(by_conclusion: dict[str, list[str]]) -> str:
    def named(conclusion: str, names: list[str]) -> str:
        negative = conclusion.startswith("No ") or " not " in conclusion
        if len(by_conclusion) == 1 and len(names) > 2:
            return f"{'any of the' if negative else 'all'} {len(names)} outcomes"
        return listed(names, len(names))

    return "; ".join(f"{lower_first(text)} for {named(text, names)}" for text, names in by_conclusion.items()) + "."
