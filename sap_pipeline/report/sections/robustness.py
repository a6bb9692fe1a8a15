"""How far a result holds: its sensitivity analyses, its fit to the observed data and its tipping point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sap_pipeline.errors import listed
from sap_pipeline.methods.registry import reporting_of
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.sensitivity import sensitivity_analyses
from sap_pipeline.plan.quantities import same_measure
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.estimates import tipping_summary
from sap_pipeline.presentation.estimates.forest import Line, Panel, favoured, forest_figure, margin_marks
from sap_pipeline.presentation.estimates.verdicts import (
    hypothesis_rows,
    interval_in_words,
    margin_bounds,
    short_verdict,
)
from sap_pipeline.presentation.formats import level_of, lower_first, p_value, sentence_case
from sap_pipeline.presentation.main_report import Robustness
from sap_pipeline.presentation.quantities import CLAIMS, in_sentence, name_of
from sap_pipeline.presentation.view import View, view_of
from sap_pipeline.results.analysed import as_own
from sap_pipeline.results.estimates import ROBUSTNESS, Estimate, pick

FOREST = "robustness"


@dataclass(frozen=True)
class Answer:
    """What one fit says of a claim."""

    view: View[Analysis]
    row: Estimate
    conclusion: str  # empty if it could not be judged

    @property
    def is_observed_fit(self) -> bool:
        return "data" in self.row.given

    @property
    def name(self) -> str:
        if self.is_observed_fit:
            return "the fit to the observed data alone"
        return f"'{self.view.title}'"


@dataclass(frozen=True)
class Claim:
    """One hypothesis about one comparison."""

    main: Answer
    others: Sequence[Answer]

    @property
    def against(self) -> list[Answer]:
        return [each for each in self.others if each.conclusion not in ("", self.main.conclusion)]

    @property
    def agreeing(self) -> list[Answer]:
        return [each for each in self.others if each.conclusion and each.conclusion == self.main.conclusion]


def claims_of(view: View[Analysis]) -> list[Claim]:
    groups: dict[tuple[object, ...], list[Estimate]] = {}
    for row in pick(view.results.estimates, analysis=ROBUSTNESS):
        if row.given["of"] == view.name:
            groups.setdefault((row.outcome, row.arm, row.given.get("hypothesis")), []).append(as_own(row))

    def answer(row: Estimate) -> Answer:
        own = view if row.analysis == view.name else view_of(view.results, row.analysis)
        return Answer(own, row, "" if row.met is None else _conclusion(view, own, row))

    rows = list(groups.values()) or [[row] for row in hypothesis_rows(view)]
    return [Claim(answer(main), list(map(answer, others))) for main, *others in rows if main.met is not None]


def _conclusion(main: View[Analysis], view: View[Analysis], row: Estimate) -> str:
    return short_verdict(view, row) if main.spec.hypothesis else interval_in_words(view, row)


def robustness_of(view: View[Analysis]) -> Robustness:
    """Claims that fare alike share their sentences."""
    if own := reporting_of(view.spec).robustness:
        return own(view, [view_of(view.results, name) for name in sensitivity_analyses(view.plan, view.name)])
    claims, groups = claims_of(view), dict[str, list[Claim]]()
    for claim in claims:
        groups.setdefault(_in_words(claim), []).append(claim)
    sentences = [
        f"For {listed((distinction(claim, claims) for claim in own), len(own))}, {lower_first(text)}"
        if len(groups) > 1
        else text
        for text, own in groups.items()
        if text
    ]
    doubts = [_doubt(claim, claims) for claim in claims if claim.against]
    return Robustness(" ".join(sentences), doubts)


def _in_words(claim: Claim) -> str:
    sentences = [f"The conclusion changes in {_named(claim.against)}."] if claim.against else []
    if claim.agreeing:
        sentences.append(f"{'It' if sentences else 'The conclusion'} is the same in {_counted(claim)}.")
    sentences += [
        f"{sentence_case(each.name)} could not be judged: {each.row.note}."
        for each in claim.others
        if not each.conclusion
    ]
    return " ".join(filter(None, (*sentences, tipping_summary.headline(claim.main.view, claim.main.row))))


def _named(answers: Sequence[Answer]) -> str:
    return listed((f"{each.name} ({lower_first(each.conclusion)})" for each in answers), len(answers))


def _counted(claim: Claim) -> str:
    names = [each.name for each in claim.agreeing if each.is_observed_fit]
    planned = [each.name for each in claim.agreeing if not each.is_observed_fit]
    if len(planned) < 3:
        return listed([*names, *planned])
    everyone = len(planned) == sum(not each.is_observed_fit for each in claim.others)
    return listed([*names, f"{'all' if everyone else 'the other'} {len(planned)} sensitivity analyses"])


def _doubt(claim: Claim, claims: Sequence[Claim]) -> str:
    which = f"for {text}, " if (text := distinction(claim, claims)) else ""
    return f"{which}the conclusion ({lower_first(claim.main.conclusion)}) changes in {_named(claim.against)}."


def distinction(claim: Claim, claims: Sequence[Claim]) -> str:
    """What sets a claim apart from its analysis's others."""
    view = claim.main.view
    aspects: list[Callable[[Estimate], str]] = [
        lambda row: view.plan.label_of(str(row.outcome)),
        lambda row: view.versus(row.arm),
        lambda row: view.label(row.visit),
        lambda row: CLAIMS[row.quantity],
        lambda row: f"the {in_sentence(str(row.tested))}",
        lambda row: f"the {level_of(row)}",
    ]
    varying = [aspect for aspect in aspects if len({aspect(each.main.row) for each in claims}) > 1]
    return ", ".join(aspect(claim.main.row) for aspect in varying)


def robustness_forest(views: Sequence[View[Analysis]]) -> list[Figure]:
    """One plot for all primary claims. There is none where it would show only bare estimates."""
    claims = [claim for view in views for claim in claims_of(view)]
    if not any(claim.others or claim.main.row.margin for claim in claims):
        return []
    caption = "How far each primary result holds." if claims[1:] else "How far the primary result holds."
    if any(claim.others for claim in claims):
        caption += " Every line is judged by the primary hypothesis, and a diamond marks another conclusion."
    if any(claim.main.row.p_adjusted is not None for claim in claims):
        caption += " Verdicts and p-values allow for multiplicity, except at the tipping point; the limits do not."
    return forest_figure(caption, list(map(_panel, claims)), FOREST)


def _panel(claim: Claim) -> Panel:
    view, main = claim.main.view, claim.main.row
    lines = [_line(claim, "Primary analysis", claim.main)]
    lines += [
        _line(claim, "Observed data alone" if each.is_observed_fit else each.view.title, each) for each in claim.others
    ]
    shifts = [Answer(view, row, _conclusion(view, view, row)) for row in tipping_summary.shifted_rows(view, main)]
    if shifts:
        tipped = next((each for each in shifts if each.conclusion != claim.main.conclusion), shifts[-1])
        lines.append(_line(claim, tipping_summary.shift_label(view, tipped.row), tipped))
    title = view.with_arm(view.plan.label_of(str(main.outcome)) + view.at(main), main.arm)
    column = f"{name_of(str(main.tested))} ({level_of(main)})"
    return Panel(lines, title, column, margin_marks(view, main, margin_bounds(view, main)), favoured(view, [main]))


def _line(claim: Claim, label: str, answer: Answer) -> Line:
    row, main = answer.row, claim.main.row
    if not answer.conclusion:
        return Line(label, verdict="Not judged")
    quantity, p = row.tested or row.quantity, p_value(row.p if row.p_adjusted is None else row.p_adjusted)
    on_axis = row.outcome == main.outcome and same_measure(quantity, str(main.tested))
    differs, text = answer.conclusion != claim.main.conclusion, answer.view.shown(row)
    if not on_axis:
        label = f"{label} ({in_sentence(quantity)}; not drawn)"
    return Line(label, row if on_axis else None, text, answer.conclusion, differs, p)
