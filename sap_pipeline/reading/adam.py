"""CDISC ADaM's conventions."""

from collections.abc import Sequence

from sap_pipeline.reading.table import Table

DERIVATION = "DTYPE"  # empty in an observed row, and else how the row was made
PARAMETER_LABEL = "PARAM"
VALUES = ("AVAL", "AVALC")
# A row of these kinds sums up what was measured. Any other, such as LOCF, stands in for what was not.
SUMMARIES = (
    "AVERAGE",
    "MEAN",
    "MEDIAN",
    "MINIMUM",
    "MAXIMUM",
    "SUM",
    "BC",
    "WC",
    "LLOQ",
    "HALFLLOQ",
    "ULOQ",
    "LLOD",
    "ULOD",
)


def derivations(table: Table) -> Sequence[str]:
    """For each row, how it was derived; "" if it was observed."""
    header = table.find(DERIVATION)
    return table.columns[header] if header else [""] * len(table.rows)
