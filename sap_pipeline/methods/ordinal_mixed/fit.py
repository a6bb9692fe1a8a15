"""The fit of `ordinal_mixed`."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sap_pipeline import limits
from sap_pipeline.errors import listed
from sap_pipeline.methods.ordinal_mixed.categories import Categories, categories_of
from sap_pipeline.methods.ordinal_mixed.keys import OrdinalMixed
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Margins, Names, Refit, Series, Task
from sap_pipeline.modelling.frames.design_matrix import DesignMatrix, basis_of
from sap_pipeline.modelling.frames.frame import Frame, regression_frame
from sap_pipeline.modelling.integrated import IntegratedDetail, common_fit, likelihood_ratio_test, run_engine
from sap_pipeline.modelling.responses import ODDS, checked_frame
from sap_pipeline.modelling.size_limits import review_quadrature
from sap_pipeline.plan.language.formulas import Formula, Term
from sap_pipeline.results.estimates import Estimate, Given, pick
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.generalised.cuts import chosen_categories, cut_rows, standing_cuts
from sap_pipeline.stats.generalised.probabilities import chances, delta_variance
from sap_pipeline.stats.linear import Linear
from sap_pipeline.trial.trial import Trial

PARTIAL: Given = {"model": "partial_proportional_odds"}


def fit(task: Task[OrdinalMixed], trial: Trial) -> Fit:
    spec = task.spec
    frame, _, findings = checked_frame(task, trial, "cumulative")
    categories = categories_of(frame, spec.collapse_below)
    frame = replace(frame, response=categories.codes(frame.response))
    varying = _varying_frame(frame, spec)
    detail = run_engine(task, frame, "cumulative", by_cut=varying.matrix, categories=len(categories.labels))
    fitted, common = detail.fitted, _over_cuts(detail)
    shared_names, names_by_cut = _names(spec)
    margins = frame.margins(common, shared_names, task.reported_visits)
    by_cut = varying.margins(common, shared_names, task.reported_visits)[0]
    if spec.freed and not task.subgroup:
        margins += _margins_by_cut(fitted.linear, categories, replace(margins[0], names=names_by_cut), by_cut)
    found = common_fit(task, detail, margins, _in_words(spec, categories))
    series = dict(found.series)
    if task.errors and not task.subgroup:
        series |= _probabilities(detail, categories, margins[0], by_cut)
    if spec.freed and task.errors:
        series[Key("cuts_meet")] = Series(fitted.touching.astype(float))
    if task.tests:
        for label, size in zip(categories.labels, categories.sizes, strict=True):
            series[Key("category_size", given=(("category", label),))] = Series(np.array([float(size)]))
        findings += task.notice(categories.note) if categories.note else Findings()
    joint = frame.term_tests(common) if task.tests else {}
    return replace(found, series=series, joint=joint, findings=findings + found.findings)


def review(task: Task[OrdinalMixed], trial: Trial) -> Findings:
    frame = regression_frame(task, trial)
    if len(np.unique(frame.response[frame.used])) > limits.ORDINAL_CATEGORIES:
        categories_of(frame, task.spec.collapse_below)  # refuses them, unless they are merged
    return review_quadrature(task, trial)


def conclude(analysed: Analysed[OrdinalMixed]) -> Findings:
    """The tests of proportional odds."""
    task, spec, detail = analysed.task, analysed.task.spec, analysed.draws.first.detail
    assert isinstance(detail, IntegratedDetail)
    if spec.proportional_odds is None:
        return Findings()
    if detail.model.categories < 3:
        return task.notice("With two categories there is one cut, so proportional odds cannot fail.")
    rows, alpha, found = [], spec.proportional_odds.alpha, Findings()
    for name in spec.fixed.variables:
        if not any(name in term for term in spec.freed):
            row = Estimate(task.name, task.subject, "proportional_odds_test", given={"term": name}, alpha=alpha)
            rows.append(row := likelihood_ratio_test(analysed, _relaxed(spec, [name]), fit, row))
            if row.p is None:
                found += task.notice(f"The test of proportional odds for {name} is {row.note}.", attention=True)
    if names := rejected(rows):
        refit = spec.proportional_odds.if_rejected == "refit"
        sequel = "As planned, it was relaxed in a second model." if refit else "The model was not changed."
        found += task.notice(f"Proportional odds is rejected for {listed(names)}. {sequel}", attention=True)
    return Findings(tuple(rows)) + found


def refits(task: Task[OrdinalMixed], rows: Sequence[Estimate]) -> list[Refit[OrdinalMixed]]:
    """The partial proportional-odds model. It rests on the pooled tests, so all imputed data sets get the same one."""
    rule, names = task.spec.proportional_odds, rejected(rows)
    if rule is None or rule.if_rejected != "refit" or not names:
        return []
    return [Refit(replace(task, spec=_relaxed(task.spec, names)), PARTIAL, "with partial proportional odds")]


def rejected(rows: Sequence[Estimate]) -> list[str]:
    """The covariates that fail their test."""
    tests = pick(rows, quantity="proportional_odds_test")
    return [str(row.given["term"]) for row in tests if row.p is not None and row.p < (row.alpha or 0)]


def _relaxed(spec: OrdinalMixed, names: Sequence[str]) -> OrdinalMixed:
    wider = spec.model_copy(update={"non_proportional": (*spec.non_proportional, *names)})
    return wider.model_copy(update={"hypothesis": ()}) if wider.arm_varies_by_cut else wider


def _varying_frame(frame: Frame, spec: OrdinalMixed) -> Frame:
    """The frame of what varies by cut. A freed interaction brings its margins, so that no coding matters."""
    terms: list[Term] = [frozenset()]
    for names in spec.freed:
        choices = [[None, *(f for f in frame.variables if f.variable == name)] for name in sorted(names)]
        terms += [frozenset(filter(None, chosen)) for chosen in itertools.product(*choices)]
    formula = Formula(tuple(sorted(dict.fromkeys(terms), key=len)), "")
    design = DesignMatrix(formula, frame.design.levels, frame.design.widths, frame.design.centres)
    grid = frame.response.shape[1:]
    matrix = design.matrix({factor: basis_of(factor, frame.variables[factor]) for factor in formula.factors})
    shape = np.broadcast_shapes(matrix.shape, (1, *grid, design.size))
    return replace(frame, design=design, matrix=np.broadcast_to(matrix, shape))


def _over_cuts(detail: IntegratedDetail) -> Linear:
    """The fit as one of the formula's own columns. An effect that varies by cut is averaged over the cuts."""
    linear, size = detail.fitted.linear, detail.frame.design.size
    span = linear.span
    assert span is not None
    return replace(
        linear, span=replace(span, basis=span.basis[:size], unseen=span.unseen[:size], scale=span.scale[:size])
    )


def _names(spec: OrdinalMixed) -> tuple[Names, Names]:
    """The contrasts that all cuts share, and those that each has for itself."""
    timed = [term for term in spec.freed if term & {"visit", "time"}]
    varies = (spec.arm_varies_by_cut, bool(timed), any("arm" in term for term in timed))
    names = list(zip((ODDS.difference, ODDS.change, ODDS.difference_in_change), varies, strict=True))
    shared, own = ([name if by_cut == wanted else None for name, by_cut in names] for wanted in (False, True))
    return Names(None, shared[0], shared[1], shared[2], log=True), Names(None, own[0], own[1], own[2], log=True)


def _margins_by_cut(linear: Linear, categories: Categories, common: Margins, by_cut: Margins) -> tuple[Margins, ...]:
    count = len(categories.labels)
    return tuple(
        Margins(
            linear,
            {cell: cut_rows(row, by_cut.rows[cell], cut, count) for cell, row in common.rows.items()},
            common.names,
            {arm: cut_rows(row, by_cut.baseline[arm], cut, count) for arm, row in common.baseline.items()},
            given=(("above", label),),
        )
        for cut, label in enumerate(categories.labels[:-1])
    )


def _probabilities(
    detail: IntegratedDetail, categories: Categories, common: Margins, by_cut: Margins
) -> dict[Key, Series]:
    """Each category's probability, as the difference between those of reaching it and of passing it."""
    frame, fitted, count = detail.frame, detail.fitted, len(categories.labels)
    standing = standing_cuts(chosen_categories(frame.response, frame.trial.weights, count))
    inside, cuts = (standing >= 0) & (standing < count - 1), standing.clip(0, count - 2)
    series = {}
    for cell, row in common.rows.items():
        rows: Floats = cut_rows(row[:, None], by_cut.rows[cell][:, None], cuts, count)
        visits = np.full(count + 1, frame.visits.index(cell[1]))
        outside = frame.outside_clusters([cell[0]] * (count + 1))
        for quantity in ("probability", "average_probability")[: 1 + bool(fitted.shares)]:
            reached, gradient = chances(fitted, rows, visits, averaged=quantity != "probability", outside=outside)
            chance = -np.diff(np.where(inside, reached, standing < 0), axis=1)
            variance = delta_variance(fitted, np.diff(np.where(inside[..., None], gradient, 0.0), axis=1))
            for k, label in enumerate(categories.labels):
                own = Series(np.maximum(chance[:, k], 0), variance[:, k], n=common.sizes[cell], bounds=(0, 1))
                series[Key(quantity, *cell, (("category", label),))] = own
    return series


def _in_words(spec: OrdinalMixed, categories: Categories) -> dict[str, str]:
    odds = f"proportional odds except for {listed(spec.non_proportional)}" if spec.freed else "proportional odds"
    return {"Family": f"cumulative logit, {odds}", "Categories": "; ".join(categories.labels)}
