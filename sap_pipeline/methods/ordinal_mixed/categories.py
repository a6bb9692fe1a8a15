"""The categories of an ordinal response, after any merging."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline import limits
from sap_pipeline.errors import AnalysisError, listed
from sap_pipeline.modelling.frames.frame import Frame
from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.stats.generalised.cuts import merge_rare


@dataclass(frozen=True)
class Categories:
    labels: tuple[str, ...]
    lowest: Floats  # (K,) the lowest value of each
    sizes: Ints  # (K,) observed values in each
    note: str  # what was merged or never chosen; empty if nothing

    def codes(self, response: Floats) -> Floats:
        return np.where(np.isnan(response), np.nan, np.searchsorted(self.lowest[1:], response, side="right"))


def categories_of(frame: Frame, collapse_below: int | None) -> Categories:
    """Merging goes by the observed values, so it is one decision for all imputed data sets and resamples."""
    trial, outcome = frame.trial, frame.trial.plan.outcomes[frame.outcome]
    observed = (trial.observed or trial).outcomes[frame.outcome].values[0][:, trial.index(frame.visits)]
    observed = np.round(observed[frame.used[0] & ~np.isnan(observed)])
    names = {value: label for label, value in outcome.level_values.items()}
    declared = list(names)
    if outcome.range and not names and outcome.range[1] - outcome.range[0] < limits.ORDINAL_CATEGORIES:
        declared = list(np.arange(np.ceil(outcome.range[0]), np.floor(outcome.range[1]) + 1))

    def name(value: float) -> str:
        return names.get(value, f"{value:z.0f}")

    values = np.union1d(observed, declared) if collapse_below else np.unique(frame.response[frame.used])
    sizes = np.bincount(np.searchsorted(values, observed), minlength=len(values))
    group = merge_rare(sizes, collapse_below or 0)
    members = [values[group == code] for code in np.unique(group)]
    if len(members) < 2:
        cause = f"after merging those with fewer than {collapse_below} values" if collapse_below else "in use"
        raise AnalysisError(f"'{frame.outcome}' has only one category {cause}")
    if len(members) > limits.ORDINAL_CATEGORIES:
        raise AnalysisError(f"'{frame.outcome}' has {len(members)} categories. Merge some, or treat it as continuous")
    labels = tuple(" to ".join(dict.fromkeys((name(own[0]), name(own[-1])))) for own in members)
    note = ""
    if len(members) < len(values):
        note = (
            f"Categories with fewer than {collapse_below} observed values were merged with a neighbour, "
            f"which left these: {'; '.join(labels)}."
        )
        if trial.pooling:
            note += " The same categories serve every imputed data set."
    elif unused := [name(value) for value in declared if value not in values]:
        note = f"Nobody is in category {listed(unused)}. The other categories keep their labels."
    return Categories(labels, np.array([own[0] for own in members]), np.bincount(group, sizes).astype(int), note)
