"""The appendix on each model as it was fitted."""

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.language.formulas import Factor, term_name
from sap_pipeline.presentation.blocks import Facts, Section, Table
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome
from sap_pipeline.presentation.formats import NOTHING, decimals_for, fixed, p_value
from sap_pipeline.presentation.view import View, views_of
from sap_pipeline.report.by_method import diagnostics_of
from sap_pipeline.results.estimates import pick
from sap_pipeline.results.results import Results

_MODEL_ROWS = ("joint_test", "log_likelihood")
_VARIANCES = {
    "sd_intercept": "intercept SD",
    "sd_slope": "slope SD",
    "correlation": "correlation",
    "sd_residual": "residual SD",
}


def models_section(results: Results) -> Section:
    views = [view for view in views_of(results) if any(row.quantity in _MODEL_ROWS for row in view.rows)]
    parts = ((view.title, [_facts(view), _fits(view), _terms(view), *diagnostics_of(view)]) for view in views)
    return Section("Models and diagnostics", [Section(title, blocks, folded=True) for title, blocks in parts])


def _facts(view: View[Analysis]) -> Facts:
    """The model as fitted. Where a fallback made outcomes differ, each version names its outcomes."""
    versions: dict[str, dict[str, list[str]]] = {}
    for record in view.records:
        for key, text in record.model.items():
            versions.setdefault(key, {}).setdefault(text, []).append(view.plan.label_of(str(record.outcome)))
    return Facts(
        [
            (key, text + (f" ({', '.join(outcomes)})" if len(texts) > 1 else ""))
            for key, texts in versions.items()
            for text, outcomes in texts.items()
        ]
    )


def _fits(view: View[Analysis]) -> Table:
    rows = []
    for record in (record for record in view.records if record.outcome in view.outcomes):
        own = [row for row in pick(view.rows, outcome=record.outcome) if set(row.given) <= {"random"}]
        value = {row.quantity: row.estimate for row in pick(own, arm=None, visit=None)}
        spreads: dict[str, list[float]] = {}
        for row in (row for row in own if row.quantity in _VARIANCES and row.estimate is not None):
            whose = row.given.get("random", view.label(row.arm))
            spreads.setdefault(f"{whose} {_VARIANCES[row.quantity]}".strip(), []).append(row.estimate or 0)
        decimals = decimals_for([max(map(max, spreads.values()), default=0) / 10])
        shown = (
            f"{name} {_range(values, 2 if 'correlation' in name else decimals)}" for name, values in spreads.items()
        )
        sizes = [fixed(value.get(name), 0) for name in ("participants", "observations")]
        rows.append(
            [
                view.plan.label_of(str(record.outcome)),
                "; ".join(shown) or NOTHING,
                *sizes,
                fixed(value.get("log_likelihood")),
                fixed(record.iterations, 0),
            ]
        )
    header = ["Outcome", "Variance components", "People", "Values", "Log likelihood", "Iterations"]
    notes = ["All but the iterations are means over the imputed data sets."] if view.is_pooled else []
    return Table(f"{view.title}: the fit", header, rows, notes, 2)


def _range(values: list[float], decimals: int) -> str:
    return " to ".join(dict.fromkeys(fixed(end, decimals) for end in (min(values), max(values))))


def _within_interactions(view: View[Analysis]) -> set[str]:
    """The terms that a larger one holds, unless only arm and visit are added. Those are averaged over.

    A number is held at zero instead, where the test may mean nothing: that of visit beside baseline x visit is for
    someone with a baseline score of zero.
    """
    terms = view.spec.formulas[0].terms if view.spec.formulas else ()

    def is_category(factor: Factor) -> bool:
        return factor.variable in ("arm", "visit") or factor.function == "category"

    return {
        term_name(term)
        for term in terms
        for larger in terms
        if term < larger and not all(map(is_category, larger - term))
    }


def _terms(view: View[Analysis]) -> Table:
    misleading = _within_interactions(view)

    def rows_of(outcome: str) -> Rows:
        return [
            [
                str(row.given["term"]).replace(":", " × ") + view.plan.design.at(row.visit),
                fixed(row.estimate),
                fixed(row.df_numerator, 0),
                fixed(row.df, 1) if row.df or row.estimate is None else "∞",
                p_value(row.p),
            ]
            for row in pick(view.rows, outcome=outcome, quantity="joint_test")
            if set(row.given) == {"term"} and row.given["term"] not in misleading
        ]

    notes = ["Type III Wald tests."]
    if misleading:
        notes.append(
            "A term that interacts with a covariate or with time is left out, as it is tested where that is zero."
        )
    header = ["Term", "F", "Numerator df", "Denominator df", "p"]
    return Table(f"{view.title}: joint tests of terms", header, by_outcome(view, rows_of), notes)
