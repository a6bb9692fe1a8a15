"""How long dummy participants are followed, so that every time that the plan names has someone at risk."""

from sap_pipeline.plan.design import DAYS
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.tree import parts

_BEYOND = 2.0  # times the latest that the plan names


def longest_follow_up(plan: Plan) -> float:
    """In the design's time unit. If the plan names no time, it is a year."""
    named = [part for path, part in parts(plan.analyses) if isinstance(part, float) and path[1] in ("times", "horizon")]
    year = DAYS["years"] / DAYS[plan.design.time_unit or "days"]
    return max(_BEYOND * max(named, default=0), *plan.design.visits.values()) or year
