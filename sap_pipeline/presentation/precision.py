"""Decimals, chosen once for each outcome and kind of quantity, so that a number always looks the same."""

from sap_pipeline.presentation.formats import decimals_for, decimals_of, on_scale, plain, scale_of
from sap_pipeline.presentation.quantities import margin_ends
from sap_pipeline.results.analysed import as_own
from sap_pipeline.results.estimates import OBSERVED, ROBUSTNESS, Estimate
from sap_pipeline.results.results import Results

_MOST_EXTRA = 4


class Precision:
    def __init__(self, results: Results) -> None:
        self._spreads: dict[str | None, list[float]] = {}
        self._errors: dict[tuple[str | None, str], list[float]] = {}
        self._judged: dict[tuple[object, ...], list[Estimate]] = {}
        self._stated: dict[tuple[str | None, str], int] = {}
        plan = results.plan
        margins = {hypothesis.margin for spec in plan.analyses.values() for hypothesis in spec.hypothesis}
        for row in results.estimates:
            if row.analysis == OBSERVED and row.quantity == "sd" and row.estimate:
                self._spreads.setdefault(row.outcome, []).append(row.estimate)
            elif row.tested:
                row = as_own(row) if row.analysis == ROBUSTNESS else row
                self._judged.setdefault(_place(row), []).append(row)
                if row.margin and row.margin in margins:
                    digits, key = len(plain(scale_of(row) * row.margin).partition(".")[2]), (row.outcome, _kind(row))
                    self._stated[key] = max(digits, self._stated.get(key, 0))
            elif row.analysis in plan.analyses and row.lower is not None and row.upper is not None:
                error = scale_of(row) * (row.upper - row.lower) / 4
                self._errors.setdefault((row.outcome, _kind(row)), []).append(error)

    def of_outcome(self, outcome: str | None) -> int:
        """For values in the outcome's unit: enough for a fifth of its SD, and more in a very precise trial."""
        errors = [3 * error for kind in ("level", "contrast") for error in self._errors.get((outcome, kind), ())]
        spreads = [sd / 5 for sd in self._spreads.get(outcome, ())]
        return max((decimals_for(values) for values in (spreads, errors) if any(values)), default=2)

    def of(self, row: Estimate) -> int:
        """A tested estimate gets more where a limit would be rounded onto the value that decides the verdict."""
        usual, judged = self._usual(row), self._judged.get(_place(row), ())
        enough = (n for n in range(usual, usual + _MOST_EXTRA) if not any(_blurred(each, n) for each in judged))
        return next(enough, usual + _MOST_EXTRA)

    def _usual(self, row: Estimate) -> int:
        kind = _kind(row)
        errors = self._errors.get((row.outcome, kind), [])
        if kind in ("level", "contrast"):
            decimals = self.of_outcome(row.outcome)
        elif kind in ("share", "ratio", "standardised"):
            decimals = max(decimals_of([row]), decimals_for(10 * error for error in errors) if any(errors) else 0)
        else:
            decimals = decimals_for(errors) if any(errors) else decimals_of([row])
        return max(decimals, self._stated.get((row.outcome, kind), 0))


def _kind(row: Estimate) -> str:
    if row.measure.scale == "outcome":
        return "contrast" if row.measure.role in ("within", "between") else "level"
    return row.measure.scale or row.tested or row.quantity


def _place(row: Estimate) -> tuple[object, ...]:
    """The same for a comparison and the hypotheses about it."""
    given = sorted(item for item in row.given.items() if item[0] != "hypothesis")
    return row.analysis, row.outcome, row.tested or row.quantity, row.arm, row.visit, *given


def _blurred(row: Estimate, decimals: int) -> bool:
    bounds = margin_ends(row) or [row.measure.null]
    printed = {on_scale(row, bound, decimals) for bound in bounds}
    return any(on_scale(row, limit, decimals) in printed for limit in (row.lower, row.upper))
