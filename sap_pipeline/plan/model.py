"""The whole plan."""

from pathlib import Path

from pydantic import Field

from sap_pipeline.errors import PlanError
from sap_pipeline.plan.analyses.analysed_study import AnalysedStudy
from sap_pipeline.plan.analyses.multiplicity import Family
from sap_pipeline.plan.power.calculations import AnyPower
from sap_pipeline.plan.reporting.document import Document
from sap_pipeline.plan.reporting.report import Report
from sap_pipeline.plan.section import Name


class Plan(AnalysedStudy):
    """Its analyses are of any method: `loader.WrittenPlan` adds the registry's keys."""

    multiplicity: dict[Name, Family] = {}
    """Families of hypotheses whose error rate is controlled together."""
    report: Report = Field(default_factory=Report)
    """What the report shows beside the analyses."""
    power: dict[Name, AnyPower] = {}
    """Calculations for `sap power`, which needs no data."""
    document: Document = Field(default_factory=Document)
    """Text for `sap document` that only people can write."""

    @property
    def harms_analyses(self) -> tuple[str, ...]:
        """Those that the plan lists under `report.harms`, and those that describe nothing else."""
        return tuple(name for name, spec in self.analyses.items() if spec.describes_harms or name in self.report.harms)

    def label_of(self, name: str) -> str:
        """What the report calls an outcome, an item of one, or a column that has a label in the `report` section."""
        if name in self.outcomes:
            return super().label_of(name)
        for scale, outcome in self.outcomes.items():
            if outcome.items and name in outcome.items.columns and name not in self.report.labels:
                return f"{self.label_of(scale)}, item {outcome.items.columns.index(name) + 1}"
        in_baseline_table = self.report.baseline.get(name)
        own = self.report.labels.get(name) or (in_baseline_table and in_baseline_table.label)
        return own or super().label_of(name)

    def templates_folder(self) -> Path | None:
        """The user's own templates. Raises `PlanError` if the plan names a folder that does not exist."""
        folder = self.locate(self.report.templates) if self.report.templates else None
        if folder is not None and not folder.is_dir():
            raise PlanError(self.problem(("report", "templates"), f"There is no folder '{folder}'.", "Check the path."))
        return folder
