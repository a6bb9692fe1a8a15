"""REDCap's data dictionary, as downloaded from a project or fetched as metadata."""

import html
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from sap_pipeline.errors import DataError, Problem
from sap_pipeline.reading.cells import as_number
from sap_pipeline.reading.formats.sheet import Sheet, as_text

# How each header starts, in letters alone: in the download, and in the metadata.
_HEADERS = {
    "name": ("variablefieldname", "fieldname"),
    "form": ("formname",),
    "kind": ("fieldtype",),
    "label": ("fieldlabel",),
    "choices": ("choicescalculations", "selectchoices"),
    "validation": ("textvalidationtype",),
    "lowest": ("textvalidationmin",),
    "highest": ("textvalidationmax",),
}
_FIXED_CHOICES = {"yesno": {"1": "Yes", "0": "No"}, "truefalse": {"1": "True", "0": "False"}}
_TICKS = {"1": "Checked", "0": "Unchecked"}
_STATUSES = {"0": "Incomplete", "1": "Unverified", "2": "Complete"}
_SLIDER = (0.0, 100.0)


@dataclass(frozen=True)
class Field:
    """One column of an export. A checkbox field has one for each choice, and a form one for its status."""

    name: str
    form: str
    heading: str  # in an export with labels
    description: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    limits: tuple[float, float] | None = None
    choice: str = ""  # the label of a checkbox's choice


@dataclass(frozen=True)
class Dictionary:
    fields: tuple[Field, ...]  # in the order of an export

    @property
    def id_label(self) -> str:
        return self.fields[0].heading


def read_dictionary(sheet: Sheet) -> Dictionary:
    columns = {}
    for key, starts in _HEADERS.items():
        found = (own for own in sheet.columns if re.sub("[^a-z]", "", own.name.casefold()).startswith(starts))
        if (column := next(found, None)) and column.doubt:
            raise DataError(Problem(column.doubt.place, column.doubt.message, "Save the dictionary as UTF-8."))
        if column:
            columns[key] = list(map(as_text, column.cells))
    if not {"name", "form", "kind", "label"} <= set(columns):
        message = "This is not a REDCap data dictionary: it lacks the fields' names, forms, types or labels."
        raise DataError(Problem(sheet.source, message, "Download it from the project's Data Dictionary page."))
    forms: dict[str, list[Field]] = {}
    for cells in zip(*columns.values(), strict=True):
        entry = dict.fromkeys(_HEADERS, "") | dict(zip(columns, cells, strict=True))
        forms.setdefault(entry["form"], []).extend(_fields(entry))
    statuses = {form: Field(status_of(form), form, "Complete?", choices=_STATUSES) for form in forms}
    return Dictionary(tuple(own for form, fields in forms.items() for own in (*fields, statuses[form])))


def status_of(form: str) -> str:
    return f"{form}_complete"


def plain(label: str) -> str:
    """Without the HTML that formats it on the screen."""
    return as_text(html.unescape(re.sub(r"</?[a-zA-Z][^<>]*>", " ", label)))


def _fields(entry: Mapping[str, str]) -> Iterator[Field]:
    name, form, kind, label = entry["name"], entry["form"], entry["kind"].casefold(), plain(entry["label"])
    choices = _choices(entry["choices"]) if kind in ("radio", "dropdown", "checkbox") else _FIXED_CHOICES.get(kind, {})
    if kind == "checkbox":
        for code, choice in choices.items():
            header = f"{name}___{re.sub('[^a-z0-9]', '_', code.casefold())}"
            yield Field(
                header, form, f"{label} (choice={choice})", f"{label.rstrip(':')}: {choice}", _TICKS, choice=choice
            )
    elif kind != "descriptive":
        yield Field(name, form, label, label.rstrip(":"), choices, _limits(entry, choices))


def _choices(written: str) -> dict[str, str]:
    """From `1, Never | 2, Now and then`."""
    pairs = (choice.partition(",") for choice in written.split("|"))
    return {code.strip(): plain(label) for code, _, label in pairs if code.strip() and plain(label)}


def _limits(entry: Mapping[str, str], choices: Mapping[str, str]) -> tuple[float, float] | None:
    if choices:
        codes = [number for code in choices if not math.isnan(number := as_number(code))]
        return (min(codes), max(codes)) if len(codes) == len(choices) > 1 else None
    is_slider = entry["kind"].casefold() == "slider"
    if not is_slider and not entry["validation"].startswith(("integer", "number")):
        return None
    written = (as_number(entry[key].replace(",", ".")) for key in ("lowest", "highest"))
    defaults = _SLIDER if is_slider else (-math.inf, math.inf)
    low, high = (default if math.isnan(own) else own for own, default in zip(written, defaults, strict=True))
    return (low, high) if low < high and (low, high) != (-math.inf, math.inf) else None
