"""The `multiplicity` section."""

from typing import Literal

from pydantic import Field

from sap_pipeline.plan.section import Labels, Section

_WORDS = {
    "holm": "Holm's procedure",
    "fixed_sequence": "a fixed sequence",
    "bonferroni": "Bonferroni's procedure",
    "hochberg": "Hochberg's procedure",
    "dunnett": "Dunnett's procedure",
    "false_discovery_rate": "Benjamini and Hochberg's procedure",
}


class Family(Section):
    """Hypotheses that are tested together."""

    method: Literal["holm", "fixed_sequence", "bonferroni", "hochberg", "dunnett", "false_discovery_rate"]
    """A fixed sequence stops at the first hypothesis not shown. Dunnett's takes one analysis of one outcome."""
    analyses: Labels = Field(min_length=1)
    """The analyses whose first hypothesis belongs to the family, for each outcome and comparison, in order."""

    @property
    def in_words(self) -> str:
        return _WORDS[self.method]
