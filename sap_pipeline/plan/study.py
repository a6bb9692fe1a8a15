"""The sections of a plan that say what was measured, and in whom. They know nothing of the analyses."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr

from sap_pipeline.errors import Problem
from sap_pipeline.plan.checker import Needs, Use
from sap_pipeline.plan.data.checks import Checks
from sap_pipeline.plan.data.tables import DataFile, DataTable
from sap_pipeline.plan.design import Design
from sap_pipeline.plan.estimands import Estimand, Event
from sap_pipeline.plan.outcomes.change import Change
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.plan.outcomes.own_table import qualified
from sap_pipeline.plan.section import Name, Refusal, Section
from sap_pipeline.plan.selection import Exclusion, Population
from sap_pipeline.plan.text.source import KeyPath, Source
from sap_pipeline.plan.tree import parts


def _known_format(value: Any) -> Any:
    if str(value) != "1":
        raise Refusal(f"This version reads plans of format 1, not '{value}'.", "Write 'format: 1', or upgrade sap.")
    return value


class Study(Section):
    format: Annotated[int, BeforeValidator(_known_format)]
    """The plan format's version: 1."""
    title: str = "Trial analysis"
    """The report's title."""
    seed: int = Field(default=1, ge=0)
    """Fixes every random step."""
    data: dict[Name, DataTable] = {}
    """Named tables, joined on the participant."""
    design: Design
    """The columns that identify a row, the arms and the visits."""
    outcomes: dict[Name, Annotated[Outcome, BeforeValidator(lambda value: value or {})]] = {}
    """What was measured, or is computed from what was."""
    checks: Checks = Field(default_factory=Checks)
    """What makes the data valid."""
    exclusions: dict[Name, Exclusion] = {}
    """Participants removed from everything, imputation included."""
    populations: dict[Name, Population] = {}
    """Sets of participants that an analysis can name."""
    events: dict[Name, Event] = {}
    """Intercurrent events."""
    estimands: dict[Name, Estimand] = {}
    """A strategy for each intercurrent event."""

    _source: Source = PrivateAttr(default_factory=lambda: Source(Path("plan.yaml"), ""))
    _needs: Needs = PrivateAttr(default_factory=Needs)
    _file_labels: dict[str, str] = PrivateAttr(default_factory=dict)
    _file_changes: dict[str, Change] = PrivateAttr(default_factory=dict)

    def attach(self, source: Source, needs: Needs) -> None:
        self._source, self._needs = source, needs

    def with_file_labels(self, labels: dict[str, str]) -> Self:
        """A copy that knows the data files' variable labels. They are no part of the plan's meaning, or of its lock."""
        labelled = self.model_copy()
        labelled._file_labels = labels
        return labelled

    def with_file_changes(self, changes: dict[str, Change]) -> Self:
        """A copy that knows which outcomes the data show to be changes from baseline."""
        informed = self.model_copy()
        informed._file_changes = changes
        return informed

    def change_of(self, outcome: str) -> Change | None:
        """How an outcome is a change from its `baseline_column`, if it is."""
        return self.outcomes[outcome].change(outcome) or self._file_changes.get(outcome)

    def file_label(self, name: str) -> str | None:
        return self._file_labels.get(name)

    @property
    def source(self) -> Source:
        return self._source

    @property
    def needs(self) -> Needs:
        return self._needs

    @property
    def name(self) -> str:
        return self.source.path.stem

    @property
    def files(self) -> dict[KeyPath, DataFile]:
        """The data tables, and the side files such as price lists, by the key that names each."""
        return {path: part for path, part in parts(self) if isinstance(part, DataFile)}

    def locate(self, file: str) -> Path:
        """File names in a plan are relative to the plan."""
        return self.source.path.parent / file

    def problem(self, path: KeyPath, message: str, fix: str) -> Problem:
        return Problem(self.source.place(path), message, fix)

    def visits_of(self, outcome: str) -> tuple[str, ...]:
        """The outcome's planned visits, in the design's order. A computed outcome has those its inputs share.

        A time to an event has none.
        """
        return self._visits_of(outcome, ())

    def _visits_of(self, name: str, within: tuple[str, ...]) -> tuple[str, ...]:
        outcome = self.outcomes[name]
        if not outcome.kind.by_visit:
            return ()
        if outcome.visits:
            return tuple(visit for visit in self.design.visits if visit in outcome.visits)
        inputs = [other for other in outcome.same_visit_inputs if other in self.outcomes and other not in within]
        shared = [self._visits_of(other, (*within, name)) for other in inputs if self.outcomes[other].kind.by_visit]
        return tuple(visit for visit in self.design.visits if all(visit in visits for visits in shared))

    def baseline_visits(self, outcome: str) -> tuple[str, ...]:
        return tuple(visit for visit in self.visits_of(outcome) if visit in self.design.baseline)

    def follow_up_visits(self, outcome: str) -> tuple[str, ...]:
        return tuple(visit for visit in self.visits_of(outcome) if visit in self.design.follow_up)

    def has_baseline(self, outcome: str) -> bool:
        return bool(self.outcomes[outcome].baseline_column or self.baseline_visits(outcome))

    def column_of(self, outcome: str) -> str | None:
        """The column that holds an outcome; None if it is computed."""
        spec = self.outcomes[outcome]
        return (spec.column or outcome) if spec.source == "column" else None

    def home_of(self, column: str) -> tuple[str | None, str]:
        """The table that an outcome's `table` ties this column to, if any, and the column's name in the files."""
        for table in filter(None, (outcome.table for outcome in self.outcomes.values())):
            if column.endswith(ending := qualified("", table)):
                return table, column.removesuffix(ending)
        return None, column

    @property
    def columns_read(self) -> list[tuple[str, Use, KeyPath]]:
        """`needs.columns`, under their names in the files."""
        return [(self.home_of(name)[1], use, path) for name, use, path in self.needs.columns]

    def unit_of(self, outcome: str) -> str | None:
        spec = self.outcomes[outcome]
        return spec.unit if spec.kind.by_visit else self.design.time_unit

    def label_of(self, name: str) -> str:
        """What the report calls an outcome or other variable: the plan's label, the file's, or else its name."""
        outcome = self.outcomes.get(name)
        return (outcome and outcome.label) or self.file_label(name) or name
