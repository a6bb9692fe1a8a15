"""The `checks` section."""

from typing import Literal

from pydantic import Field

from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.plan.language.expressions import ExpressionText
from sap_pipeline.plan.section import Label, Labels, Name, OneOrMore, Section

Severity = Literal["error", "warning"]
Flag = Literal["out_of_range", "same_answer", "swing"]


class Rule(Section):
    """A condition that the data should meet. It is not tested where its inputs are missing."""

    require: ExpressionText
    """The condition, such as `age >= 18`."""
    label: str | None = None
    """What the report calls it."""
    severity: Severity = "error"
    """An error stops the run; a warning is reported."""

    def check(self, refs: Checker[Definitions]) -> None:
        refs.at("require").expression(self.require)


class DoubleEntry(DataFile):
    """A second entry of some of a table's rows, read with that table's codes and names. It changes no data."""

    columns: Labels = ()
    """The columns to compare; by default, all in the second file."""
    severity: Severity = "warning"
    """Whether a cell that differs stops the run, or is reported."""


class Rescoring(Section):
    """Scores against those that someone else computed. Where their column is empty, nothing is compared."""

    columns: dict[Label, Label] = Field(min_length=1)
    """Each outcome, and the data column that holds its independent score."""
    tolerance: float = Field(default=1e-6, ge=0)
    """The largest difference that counts as agreement. Allow 0.5 if the other scores were rounded."""
    severity: Severity = "warning"
    """Whether a score that differs stops the run, or is reported."""

    def check(self, refs: Checker[Definitions]) -> None:
        for name, column in self.columns.items():
            outcome = refs.at("columns", name).outcome(name, "continuous", "ordinal", "count", "binary")
            refs.at("columns", name).column(column, "measure")
            if outcome is not None and outcome.source == "column" and column == (outcome.column or name):
                refs.at("columns", name).fail("This is the outcome's own column.", "Name the independent score's.")


class Responding(Section):
    """Flags for questionnaires that may not have been answered in earnest. A flag excludes nobody."""

    outcomes: Labels = Field(min_length=1)
    """The scales to look at."""
    flags: OneOrMore[Flag] = Field(default=("out_of_range", "same_answer", "swing"), min_length=1)
    """A value beyond its range; one answer to all of three or more items; a swing between successive visits."""
    swing: float = Field(default=0.5, gt=0, lt=1)
    """A swing is a change of more than this share of the scale's range."""

    def check(self, refs: Checker[Definitions]) -> None:
        for name in self.outcomes:
            outcome = refs.at("outcomes").outcome(name, "continuous", "ordinal", "count")
            ranged = outcome is None or outcome.range or (outcome.items and outcome.items.range)
            if not ranged and set(self.flags) != {"same_answer"}:
                refs.at("outcomes").fail(f"'{name}' has no range to judge its values by.", "Give it a 'range'.")


class Checks(Section):
    """Each check stops the run as an `error`. As a `warning`, it does what its key says and the report counts it."""

    types: Severity = "error"
    """Values that do not fit their type, such as a word among numbers. With `warning` they become missing."""
    ranges: Literal["error", "warning", "set_missing"] = "error"
    """Values outside their range. With `warning` they are kept."""
    duplicates: Severity = "error"
    """Two rows for one participant and visit. With `warning` the first is kept."""
    unknown_visits: Severity = "error"
    """Rows whose visit is not in the design. With `warning` they are left out."""
    unknown_arms: Severity = "error"
    """Participants with no arm, or one that is not in the design. With `warning` they are left out."""
    one_arm_per_person: Severity = "error"
    """Participants listed under two arms or clusters. With `warning` they are left out."""
    rules: dict[Name, Rule] = {}
    """The plan's own rules."""
    double_entry: dict[Label, DoubleEntry] = {}
    """For a table under `data`, a second entry to compare it with."""
    rescoring: Rescoring | None = None
    """Scores against an independent scoring."""
    responding: Responding | None = None
    """Flags for invalid responding."""

    def check(self, refs: Checker[Definitions]) -> None:
        for name, second in self.double_entry.items():
            table = refs.at("double_entry", name).entry("data", name)
            if table is not None and (table.days or table.parameter or table.windows or table.repeats):
                message = "The audit needs a table with one row for each participant, or participant and visit."
                refs.at("double_entry", name).fail(message, "Remove this entry.")
            elif table is not None and (table.file, table.sheet) == (second.file, second.sheet):
                refs.at("double_entry", name, "file").fail("This is the first entry's file.", "Name the second one.")
