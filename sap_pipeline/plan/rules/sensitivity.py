"""What `sensitivity_of` may name."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.sensitivity import counterpart
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.model import Plan


def check_sensitivity_of(spec: Analysis, refs: Checker[Plan]) -> None:
    if spec.role not in (None, "sensitivity"):
        refs.fail(f"Its role is '{spec.role}', so it is no sensitivity analysis.", "Write 'role: sensitivity'.")
    main = refs.entry("analyses", spec.sensitivity_of)
    if main is None:
        return
    if main.is_sensitivity:
        refs.fail(f"'{spec.sensitivity_of}' is itself a sensitivity analysis.", "Name the main analysis.")
    elif not any(counterpart(spec, main, outcome) for outcome in main.subjects):
        message = f"'{spec.sensitivity_of}' has several outcomes, and this analysis has none of them."
        refs.fail(message, f"Analyse one of {listed(main.subjects)}.")
