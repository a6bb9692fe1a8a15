"""How the rows that describe an analysis's data, and those that judge its robustness, are identified."""

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.estimates import Given

AT_BASELINE: Given = {"at": "baseline"}  # the baseline as analysed, which may be a column or a mean of visits
OBSERVED_DATA: Given = {"data": "observed"}  # the same model, without imputation


def data_set_of(spec: Analysis) -> Given:
    """The `given` of the `(analysed)` rows for this analysis."""
    return {key: name for key in ("population", "estimand", "imputation") if (name := getattr(spec, key))}
