"""What stands in a table's shell, before there are data. An x is a digit to come."""

from sap_pipeline.plan.design import Design

COUNT, SHARE, MEAN, LIMITS, P = "xx", "xx/xx (xx%)", "x.x (x.x)", "x.x (x.x to x.x)", "x.xx"


def arm_columns(design: Design) -> list[str]:
    """A plan need not list its arms."""
    return list(map(design.label, design.arms)) or [design.label(design.control), "Each other arm"]
