"""What the report calls each quantity, and where it goes."""

from sap_pipeline.plan.quantities import quantity_of
from sap_pipeline.results.estimates import Estimate

CLAIMS = {"superiority": "superiority", "non_inferiority": "non-inferiority", "equivalence": "equivalence"}


def name_of(quantity: str) -> str:
    return quantity_of(quantity).label


def margin_ends(row: Estimate) -> list[float]:
    """A hypothesis's margin below and above no difference, on the quantity's own scale."""
    if row.margin is None:
        return []
    return [1 / row.margin if row.measure.is_ratio else -row.margin, row.margin]


def in_sentence(quantity: str) -> str:
    name = name_of(quantity)
    return name[0].lower() + name[1:]
