"""Which analysis a sensitivity analysis belongs to."""

from sap_pipeline.plan.analyses.analysed_study import AnalysedStudy
from sap_pipeline.plan.analyses.common import Analysis


def main_analysis_of(plan: AnalysedStudy, name: str) -> str | None:
    """None unless it is a sensitivity analysis. By default: the most alike of those that analyse the same outcome."""
    spec = plan.analyses[name]
    if name in plan.primary_analyses or not spec.is_sensitivity:
        return None
    if spec.sensitivity_of:
        return spec.sensitivity_of

    def likeness(other: str) -> tuple[bool, ...]:
        main = plan.analyses[other]
        alike = (getattr(main, key) == getattr(spec, key) for key in ("arms", "population", "estimand"))
        return other in plan.primary_analyses, *alike

    candidates = [
        other for other, main in plan.analyses.items() if not main.is_sensitivity and _shares_outcome(spec, main)
    ]
    return max(candidates, key=likeness, default=None)


def sensitivity_analyses(plan: AnalysedStudy, name: str) -> dict[str, Analysis]:
    return {other: spec for other, spec in plan.analyses.items() if main_analysis_of(plan, other) == name}


def counterpart(spec: Analysis, main: Analysis, outcome: str | None) -> tuple[str | None, ...]:
    """The sensitivity analysis's outcomes that stand for this one of `main`: itself, or else any of another name."""
    if outcome in spec.subjects:
        return (outcome,)
    return spec.subjects if len(main.subjects) == 1 else ()


def _shares_outcome(spec: Analysis, main: Analysis) -> bool:
    if None in (*spec.subjects, *main.subjects):  # one that reads several outcomes together must match in all
        return spec.subjects == main.subjects and spec.outcomes_used == main.outcomes_used
    return not set(spec.subjects).isdisjoint(main.subjects)
