"""The `data` section."""

import itertools
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.data.daily import Days
from sap_pipeline.plan.data.laboratory import Laboratory
from sap_pipeline.plan.section import Label, Labels, OneOrMore, Refusal, Section

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
Measured = Literal["once", "at_baseline", "at_each_visit"]
ColumnType = Literal["number", "category", "text", "date"]


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise Refusal(f"There is no encoding '{name}'.", "Examples: utf-8, utf-16, windows-1252, shift_jis.") from None
    return name


def _by_name(names: dict[str, str]) -> BeforeValidator:
    """Lets a plan write the character itself in place of its name."""

    def named(value: Any) -> Any:
        return next((name for name, character in names.items() if character == value), value)

    return BeforeValidator(named, json_schema_input_type=Literal[*names, *names.values()])


def _one_code_each(value: Any) -> Any:
    """`-99, 999` or `97-99` would be one code that no cell has, and the real codes would be analysed as values."""
    for code in value if isinstance(value, list) else [value]:
        if isinstance(code, str) and (_SEVERAL.fullmatch(code) or (code is value and re.search("[,;]", code))):
            fix = "List each code, as in [-99, 998, 999]. A code that holds a comma goes in brackets and quotes."
            raise Refusal(f"'{code[:60]}' looks like several codes.", fix)
    return value


_SEVERAL = re.compile(r"-?[0-9]+(( -?[0-9]+)+| ?(-|\.\.|to|thru|through) ?-?[0-9]+)", re.IGNORECASE)
_Codes = Annotated[Labels, BeforeValidator(_one_code_each)]
_CellText = Annotated[
    str,
    BeforeValidator(lambda value: "" if value is None else value),
    WithJsonSchema({"type": ["string", "number", "boolean", "null"]}),
]


def wide_headers(pattern: str, visits: Iterable[str]) -> dict[str, str]:
    """A wide measure's column at each visit."""
    return {visit: pattern.replace("{visit}", visit) for visit in visits}


def check_wide(refs: Checker[Definitions], wide: Mapping[str, str]) -> None:
    for name, pattern in wide.items():
        if "{visit}" not in pattern:
            refs.at("wide", name).fail("The pattern has no {visit} in it.", f'For example: "{name}_{{visit}}".')


class DataFile(Section):
    """A file of rows and columns. What is not set here is detected, and listed in the report."""

    file: Label
    """The path, relative to the plan: CSV, TSV, xlsx, xls, ods, sav, dta, sas7bdat, xpt, rds, RData or Parquet."""
    sheet: Label | None = None
    """The sheet of a workbook that has several, or the data frame of an RData file."""
    dictionary: Label | None = None
    """The REDCap data dictionary of this export. It gives labels, choices, ranges and forms."""
    catalogue: Label | None = None
    """The SAS format catalogue that holds the value labels: a sas7bcat file, or a table made by `CNTLOUT=`."""
    encoding: Annotated[Label, AfterValidator(_known_encoding)] | None = None
    """The text encoding, such as `utf-8` or `windows-1252`."""
    delimiter: Annotated[Literal["comma", "semicolon", "tab", "pipe", "space"], _by_name(DELIMITERS)] | None = None
    """What separates the cells of a text file."""
    header_row: int | None = Field(default=None, ge=1)
    """The number of the row that names the columns."""
    first_data_row: int | None = Field(default=None, ge=2)
    """The number of the first row of data, where questions or units stand below the header."""
    decimal: Annotated[Literal["point", "comma"], _by_name({"point": ".", "comma": ","})] | None = None
    """The decimal mark of numbers written as text. The other mark then separates thousands."""
    dates: Literal["day_first", "month_first"] | None = None
    """How to read a date such as 01/02/2024."""
    durations: Literal["hours_minutes", "minutes_seconds"] | None = None
    """How to read a duration such as 7:30. Every duration becomes seconds."""
    missing: _Codes = ()
    """Codes that mean no value in any column but the ids, as in `[-99, UNK]`."""
    missing_in: dict[Label, _Codes] = {}
    """Codes that mean no value in some columns, as in `{age: 999, "phq*": [7, 9]}`."""
    not_missing: Labels = ()
    """Texts such as `NA`, or codes that the file marks as missing, that are real values here."""
    blank_is_no: Labels = ()
    """Flags in which an empty cell means no, as in `[relapsed, "ae_*"]`."""
    rename: dict[Label, Label] = {}
    """Columns that the plan knows by another name, as in `{Subject ID: id}`. Other keys use the new name."""
    types: dict[Label, ColumnType] = {}
    """Columns' types, as in `{site: category}`. `text` is a category whose cells are kept exactly as written."""
    value_labels: dict[Label, dict[Label, Label]] = {}
    """Labels that replace a column's codes, as in `{arm: {1: usual care, 2: CBT}}`."""
    keep_rows: dict[Label, OneOrMore[_CellText]] = {}
    """Read only the rows that have one of these values in each column, as in `{ANL01FL: Y, DTYPE: ""}`."""

    @property
    def may_be_empty(self) -> bool:
        return False


class Form(Section):
    """The fields of a form, which are missing wherever the form was not filled in."""

    columns: Labels = Field(min_length=1)
    """The form's columns. `*` stands for any text, as in `symptoms___*`."""
    filled: Labels = ("1", "2", "Unverified", "Complete")
    """The statuses of a form that was filled in."""
    partly_filled: Literal["keep", "missing"] | None = None
    """What becomes of a form that has answers but another status. Unless this is set, it is missing, with a warning."""


class Windows(Section):
    """Assigns each row to the visit whose window holds its date."""

    date: Label
    """The column of dates; without `start_date`, a column of study days."""
    start_date: Label | None = None
    """The column, in any table, of each participant's day 0, such as the date of randomisation."""
    days: dict[Label, tuple[float, float]] = Field(min_length=1)
    """Each visit's first and last day, as in `{week4: [21, 35]}`."""
    keep: Literal["nearest", "first", "last"] = "nearest"
    """Which of several rows in one window to keep. `nearest` is to the visit's time; the earlier wins a tie."""

    def check(self, refs: Checker[Definitions]) -> None:
        for visit, (first, last) in self.days.items():
            refs.at("days", visit).visits(visit)
            if first > last:
                refs.at("days", visit).fail("The first day must come first.", "Write a window as [first, last].")
        for (before, early), (after, late) in itertools.pairwise(sorted(self.days.items(), key=lambda item: item[1])):
            if late[0] <= early[1]:
                refs.at("days", after).fail(f"This window overlaps that of '{before}'.", "Give each day to one visit.")


class DataTable(DataFile):
    """A table with a row for each participant and visit if it has the visit column, or else for each participant."""

    records: bool = False
    """A person can have any number of rows, as in a table of adverse events. No row means none."""
    wide: dict[Label, Label] = {}
    """Measures that have a column for each visit, as in `{bdi: "bdi.{visit}"}`."""
    measured: dict[Label, Measured] = {}
    """Whether a column holds a person's one value, their baseline value or each visit's: `{weight: at_baseline}`."""
    parameter: Label | None = None
    """The column that says what each row measures, such as `PARAMCD`. The plan can then name `BDI.AVAL`."""
    participant_rows: Labels = ()
    """Values of the visit column, such as an enrolment event, whose rows describe the participant and no visit."""
    forms: dict[Label, Form] = {}
    """Forms by their status column, as in `{phq_complete: {columns: "phq_*"}}`."""
    repeats: dict[Label, Literal["first", "last", "sum", "mean", "min", "max"]] = {}
    """For each repeating REDCap instrument or event that the plan reads: how a visit's instances become one value."""
    windows: Windows | None = None
    """Visits from dates, in place of a visit column."""
    laboratory: Laboratory | None = None
    """What to do with laboratory values such as `<0.3`."""
    days: Days | None = None
    """For a table with a row for each day: how the days become one value for each visit."""

    @property
    def may_be_empty(self) -> bool:
        """A header alone says that there were no events."""
        return self.records

    def headers_of(self, name: str, visits: Iterable[str]) -> list[str]:
        """The columns that may hold `name`: one for each visit if it is wide, or else its own."""
        return list(wide_headers(self.wide[name], visits).values()) if name in self.wide else [name]

    def check(self, refs: Checker[Definitions]) -> None:
        check_wide(refs, self.wide)
        layout = DataTable.model_fields.keys() - {*DataFile.model_fields, "records"}
        for key in sorted(key for key in layout if self.records and getattr(self, key)):
            refs.at(key).fail(f"A table of records takes no '{key}'.", f"Remove '{key}' or 'records'.")
        for name, level in self.measured.items():
            if level == "at_baseline" and not refs.plan.design.baseline:
                refs.at("measured", name).fail("The design has no baseline visit.", "Name it under 'design.baseline'.")
        for label in self.participant_rows:
            if label in refs.plan.design.visits:
                refs.at("participant_rows").fail(f"'{label}' is a visit of the design.", "Remove it from one of them.")
        if self.windows and (self.wide or self.days):
            other = "wide" if self.wide else "days"
            refs.at("windows").fail(f"'windows' cannot be combined with '{other}'.", "Keep one of them.")
