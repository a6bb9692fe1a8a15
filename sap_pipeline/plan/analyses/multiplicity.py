"""The `multiplicity` section."""

from typing import Literal

from pydantic import Field

from sap_pipeline.plan.section import Labels, Section


class Family(Section):
    """Hypotheses that are tested together."""

    method: Literal["holm", "fixed_sequence"]
    """Holm's step-down procedure, or a fixed sequence that stops at the first hypothesis not shown."""
    analyses: Labels = Field(min_length=1)
    """The analyses whose first hypothesis belongs to the family, for each outcome and arm, in the order of testing."""
