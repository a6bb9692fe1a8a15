"""Design matrices from a formula, with the replicate axis.

Categories are coded by R's rule: treatment contrasts where the term without them is in the model, and otherwise a
column for each level (Chambers and Hastie 1992, section 2.4.1).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from sap_pipeline import limits
from sap_pipeline.errors import AnalysisError
from sap_pipeline.plan.language.formulas import Factor, Formula, Term
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.design.splines import piecewise, restricted_cubic
from sap_pipeline.trial.trial import Column


@dataclass(frozen=True)
class DesignMatrix:
    formula: Formula
    levels: Mapping[Factor, tuple[str, ...]]  # of the factors that are categories
    widths: Mapping[Factor, int]  # the levels of a category, or the columns of a number's basis
    centres: Mapping[Factor, float] = field(default_factory=dict)  # subtracted from these numbers; see `aliasing.py`

    def matrix(self, bases: Mapping[Factor, Floats]) -> Floats:
        """(..., p) from each factor's basis (..., width); leading axes broadcast."""
        leading = np.broadcast_shapes(*(basis.shape[:-1] for basis in bases.values()))
        result = np.empty((*leading, self.size))
        for term, columns in self.columns.items():
            parts = [bases[factor][..., self._skips(term, factor) :] for factor in sorted(term)]
            result[..., columns] = reduce(_row_products, parts) if parts else 1.0
        return result

    @property
    def columns(self) -> dict[Term, slice]:
        """Each term's columns."""
        spans, start = {}, 0
        for term in self.formula.terms:
            width = int(np.prod([float(self.widths[factor] - self._skips(term, factor)) for factor in term]))
            spans[term], start = slice(start, start + width), start + width
        if start > limits.DESIGN_COLUMNS:
            raise AnalysisError(f"the formula makes {start} columns. Is an id or a number being used as a category?")
        return spans

    @property
    def size(self) -> int:
        return int(max(columns.stop for columns in self.columns.values()))

    def term_rows(self, tested: Term) -> Floats:
        """Type III contrasts (q, p), as in SAS: other categories are averaged, and other numbers are at zero."""
        own = {factor: np.eye(self.widths[factor]) for factor in tested}
        own = {factor: rows[1:] - rows[0] if self._skips(tested, factor) else rows for factor, rows in own.items()}
        others = {factor: self.average(factor)[None] for factor in self.levels}
        others |= {factor: basis_of(factor, Column(np.array([-centre]))) for factor, centre in self.centres.items()}
        result = np.zeros((int(np.prod([len(rows) for rows in own.values()])), self.size))
        for term, columns in self.columns.items():
            if tested <= term and term - tested <= others.keys():
                parts = [(own if f in own else others)[f][:, self._skips(term, f) :] for f in sorted(term)]
                result[:, columns] = reduce(np.kron, parts)
        return result

    def average(self, category: Factor) -> Floats:
        return np.full(self.widths[category], 1 / self.widths[category])

    def _skips(self, term: Term, factor: Factor) -> int:
        """1 if a category's first level is the reference in this term."""
        return int(factor in self.levels and term - {factor} in self.formula.terms)


def basis_of(factor: Factor, column: Column) -> Floats:
    """Indicators of a category, or a number's columns, on a new last axis. Missing values give NaN."""
    values = column.values
    if column.levels is not None:
        return np.where(np.isnan(values)[..., None], np.nan, values[..., None] == np.arange(len(column.levels)))
    if factor.function == "piecewise":
        return piecewise(values, factor.numbers)
    if factor.function == "rcs":
        return restricted_cubic(values, factor.numbers)
    if factor.function == "poly":
        return np.asarray(values[..., None] ** np.arange(1, factor.numbers[0] + 1))
    if factor.function and ((values <= 0) if factor.function == "log" else (values < 0)).any():
        raise AnalysisError(f"{factor} is undefined, because '{factor.variable}' has values of zero or less")
    return (np.log(values) if factor.function == "log" else np.sqrt(values) if factor.function else values)[..., None]


def _row_products(left: Floats, right: Floats) -> Floats:
    product = left[..., :, None] * right[..., None, :]
    return product.reshape(*product.shape[:-2], left.shape[-1] * right.shape[-1])
