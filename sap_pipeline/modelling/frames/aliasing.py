"""Columns of a design matrix that repeat others: those that only seem to, and those that do."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from sap_pipeline.modelling.frames.design_matrix import DesignMatrix
from sap_pipeline.plan.language.formulas import Factor, Formula, term_name
from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.stats.design.span import span_of
from sap_pipeline.trial.trial import Column

_FAR = 0.02  # (SD / mean) to the power of the degree, below which a number's columns lose digits to the intercept


def centres_of(formula: Formula, variables: Mapping[Factor, Column]) -> dict[Factor, float]:
    """A value to subtract from each number that lies far from zero, such as a calendar year.

    Its square is otherwise a line to working precision. The model stays the same if each term that holds the number
    has its margin without it (Nelder 1977); other formulas are left as they are.
    """
    categories = {factor for factor, column in variables.items() if column.levels is not None}
    constant = {frozenset[Factor]()} if any(term <= categories for term in formula.terms) else set()
    centres = {}
    for factor, column in variables.items():
        margins = {term - {factor} for term in formula.terms if factor in term}
        if factor not in categories and margins <= {*formula.terms, *constant}:
            centres[factor] = centre_of(factor, column.values[0])
    return {factor: centre for factor, centre in centres.items() if centre}


def centre_of(factor: Factor, values: Floats) -> float:
    """The mean of a plain number or polynomial that lies far from zero, and otherwise 0."""
    values, degree = values[~np.isnan(values)], {"": (1.0,), "poly": factor.numbers}.get(factor.function)
    far = degree and len(values) and 0 < values.std() < _FAR ** (1 / degree[0]) * abs(values.mean())
    return float(values.mean()) if far else 0.0


def dropped_terms(
    design: DesignMatrix, rows: Floats, constant: Collection[str], strata: Ints | None = None
) -> Iterator[tuple[str, bool]]:
    """A message for each term that loses columns in the analysed rows (N, p), and whether it needs attention.

    Crossed categories often lose some, to empty cells or to their coding. `constant` covariates have their own notice.
    `strata` (N,) each have an intercept of their own, which absorbs whatever is constant within them.
    """
    if not len(rows):
        return
    if strata is not None:
        rows = _within(strata, rows) + rows.mean(axis=0)
    cause = f"in these data it follows from {'' if strata is None else 'the strata and '}the terms before it"
    kept = np.asarray(span_of(rows.T @ rows / len(rows)).basis.any(axis=1))
    for term, columns in design.columns.items():
        own, name = kept[columns], term_name(term)
        if own.all() or any(factor.variable in constant for factor in term):
            continue
        if not own.any():
            yield f"The term '{name}' was dropped from the model: {cause}.", True
        else:
            message = f"The term '{name}' lost {(~own).sum()} of its {len(own)} columns: {cause}, in part."
            yield message, len(term) == 1 and not term <= design.levels.keys()


def _within(strata: Ints, rows: Floats) -> Floats:
    """Each row less the first of its stratum: exactly zero in a column that is constant within strata."""
    _, first, stratum = np.unique(strata, return_index=True, return_inverse=True)
    return np.asarray(rows - rows[first[stratum]])
