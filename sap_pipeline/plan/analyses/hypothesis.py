"""An analysis's `hypothesis`."""

from typing import Literal

from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.section import Alpha, Label, Labels, Positive, Section
from sap_pipeline.plan.study import Study


class Hypothesis(Section):
    """A claim about the analysis's comparisons. It adds a row with its verdict on each."""

    type: Literal["superiority", "non_inferiority", "equivalence"]
    """The claim. Equivalence is judged by two one-sided tests."""
    quantity: Label | None = None
    """The comparison; by default the difference in change where the analysis gives one, or else the difference."""
    visit: Label | None = None
    """The visit, or one of the analysis's `averages`; by default, the last visit."""
    contrast: Labels = ()
    """The arms or contrasts to test, in order. By default all, or in a factorial trial the main effects."""
    margin: Positive | None = None
    """The margin in the quantity's units, or a ratio above 1 for a ratio. The outcome's `better` gives its side."""
    margin_sd: Positive | None = None
    """The margin in baseline SDs, as `standardise_by` defines them."""
    alpha: Alpha | None = None
    """Two-sided for superiority (0.05). One-sided for non-inferiority (0.025) and for equivalence (0.05)."""

    @property
    def significance(self) -> float:
        return self.alpha or (0.025 if self.type == "non_inferiority" else 0.05)

    def check(self, refs: Checker[Study]) -> None:
        margins = (self.margin is not None) + (self.margin_sd is not None)
        if self.type == "superiority" and margins:
            refs.fail("A superiority hypothesis has no margin.", "Remove it, or change 'type'.")
        if self.type != "superiority" and margins != 1:
            refs.fail("This hypothesis needs one margin.", "Give either 'margin' or 'margin_sd'.")
