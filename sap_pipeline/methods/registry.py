"""Every `method:` of an analysis."""

from typing import Any

from sap_pipeline.methods.adverse_events import ADVERSE_EVENTS
from sap_pipeline.methods.agreement import AGREEMENT
from sap_pipeline.methods.ancova import ANCOVA
from sap_pipeline.methods.complier_effect import COMPLIER_EFFECT
from sap_pipeline.methods.economics.budget_impact import BUDGET_IMPACT
from sap_pipeline.methods.economics.cost_effectiveness import COST_EFFECTIVENESS
from sap_pipeline.methods.gee import GEE
from sap_pipeline.methods.generalised_mixed import GENERALISED_MIXED
from sap_pipeline.methods.linear_mixed import LINEAR_MIXED
from sap_pipeline.methods.logistic import LOGISTIC
from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.omega import OMEGA
from sap_pipeline.methods.ordinal_mixed import ORDINAL_MIXED
from sap_pipeline.methods.proportions import PROPORTIONS
from sap_pipeline.methods.rank_test import RANK_TEST
from sap_pipeline.methods.summary_measure import SUMMARY_MEASURE
from sap_pipeline.methods.survival.cox import COX
from sap_pipeline.methods.survival.cumulative_incidence import CUMULATIVE_INCIDENCE
from sap_pipeline.methods.survival.fine_gray import FINE_GRAY
from sap_pipeline.methods.survival.kaplan_meier import KAPLAN_MEIER
from sap_pipeline.methods.weighted_gee import WEIGHTED_GEE
from sap_pipeline.plan.analyses.common import Analysis

METHODS: tuple[Method[Any], ...] = (
    LINEAR_MIXED,
    ANCOVA,
    SUMMARY_MEASURE,
    PROPORTIONS,
    LOGISTIC,
    GENERALISED_MIXED,
    ORDINAL_MIXED,
    GEE,
    WEIGHTED_GEE,
    COMPLIER_EFFECT,
    KAPLAN_MEIER,
    COX,
    CUMULATIVE_INCIDENCE,
    FINE_GRAY,
    ADVERSE_EVENTS,
    RANK_TEST,
    AGREEMENT,
    OMEGA,
    COST_EFFECTIVENESS,
    BUDGET_IMPACT,
)
_BY_KEYS = {method.keys: method for method in METHODS}


def fitting_of(spec: Analysis) -> Fitting[Analysis]:
    return _BY_KEYS[type(spec)].fitting()


def reporting_of(spec: Analysis) -> Reporting[Analysis]:
    return _BY_KEYS[type(spec)].reporting()
