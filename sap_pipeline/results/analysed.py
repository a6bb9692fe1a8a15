"""How the rows that describe an analysis's data, and those that judge its robustness, are identified."""

from dataclasses import replace

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.estimates import Estimate, Given

AT_BASELINE: Given = {"at": "baseline"}  # the baseline as analysed, which may be a column or a mean of visits
OBSERVED_DATA: Given = {"data": "observed"}  # the same model, without imputation


def data_set_of(spec: Analysis) -> Given:
    """The `given` of the `(analysed)` rows for this analysis."""
    return {key: name for key in ("population", "estimand", "imputation") if (name := getattr(spec, key))}


def as_own(row: Estimate) -> Estimate:
    """A `(robustness)` row, as a row of the analysis and outcome that it came from."""
    given = {key: value for key, value in row.given.items() if key not in ("of", "analysis", "outcome")}
    outcome = str(row.given.get("outcome", row.outcome))
    return replace(row, analysis=str(row.given["analysis"]), outcome=outcome, given=given)
