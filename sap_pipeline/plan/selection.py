"""The `exclusions` and `populations` sections."""

from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.language.expressions import ExpressionText
from sap_pipeline.plan.section import Labels, Section


class Exclusion(Section):
    """Participants to remove, by id or by a condition."""

    participants: Labels = ()
    """Their ids. The report gives only their number."""
    where: ExpressionText | None = None
    """A condition that holds for them. Someone for whom it is missing stays in."""
    reason: str | None = None
    """Why, for the report."""

    def check(self, refs: Checker[Definitions]) -> None:
        if bool(self.participants) == bool(self.where):
            refs.fail("An exclusion needs either 'participants' or 'where'.", "Give exactly one of them.")
        refs.at("where").expression(self.where)


class Population(Section):
    """The participants who meet a condition."""

    where: ExpressionText | None = None
    """The condition; without one, everyone. Someone for whom it is missing is left out and counted."""
    label: str | None = None
    """What the report calls it."""

    def check(self, refs: Checker[Definitions]) -> None:
        refs.at("where").expression(self.where)
