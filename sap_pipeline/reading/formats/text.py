"""CSV, TSV and other delimited text."""

import csv
import io
import itertools
import re
from collections import Counter

from sap_pipeline import limits
from sap_pipeline.errors import DataError, Problem, counted
from sap_pipeline.plan.data.tables import DELIMITERS, DataFile
from sap_pipeline.plan.text.decoding import Decoded, decode
from sap_pipeline.reading.formats.header import TOP_ROWS, names_participant, split_header
from sap_pipeline.reading.formats.sheet import Row, Sheet, check_size, is_blank
from sap_pipeline.reading.wanted import Wanted

_DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t]*(?=\n)', re.IGNORECASE)  # Excel's own first line
_CONTROL = re.compile(r"[\0-\x08\x0e-\x1a]")
_PADDING = re.compile(r'(?<=[^\W\d])\0+(?=[,;\t|"\r\n])')  # after a word of fixed width; after a digit it may be damage
_SAMPLE = 500_000
_QUOTES = 'Close each quote, and write a quote within quoted text twice: "a ""b"" c".'


def text_sheet(source: str, content: bytes, spec: DataFile, wanted: Wanted) -> Sheet:
    text, encoding, sure = _text(source, content, spec.encoding)
    notes = [f"The text was read as {encoding} ('encoding')."] if encoding and sure else []
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    if spec.delimiter:
        delimiter = DELIMITERS[spec.delimiter]
    elif (delimiter := declared[1] if declared else _delimiter(text[:_SAMPLE], wanted)) != ",":
        name = next(name for name, character in DELIMITERS.items() if character == delimiter)
        notes.append(f"Cells are separated by {name}s ('delimiter').")
    lines = text.count("\n")
    check_size(source, lines - 1, text.count(delimiter) // (lines + 1))
    rows = _rows(source, text, delimiter)
    split = split_header(source, rows, spec, wanted.id_headers)
    notes += split.notes + _check_lengths(source, len(split.names), split.body, text.endswith("\n"))
    sheet = Sheet(source, split.columns(source), [number for number, _ in split.body], notes, delimiter)
    if not sure:
        _doubt_letters(sheet, str(encoding))
    return sheet


def _text(source: str, content: bytes, encoding: str | None) -> Decoded:
    try:
        text, detected, sure = decode(content, encoding)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = f"This is not {encoding} text." if encoding else "The text's encoding is unknown, or it is damaged."
        fix = "Save the file as UTF-8, or give its encoding under 'encoding', as in windows-1250."
        raise DataError(Problem(f"{source}, row {line}", message, fix)) from None
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if len(_CONTROL.findall(text, 0, _SAMPLE)) > max(2, min(len(text), _SAMPLE) // 200):
        fix = "Save it as CSV or xlsx. If it is text, give its encoding under 'encoding', as in utf-16."
        raise DataError(Problem(source, "This is not a text file, or it is damaged.", fix))
    text = _PADDING.sub("", text) if "\0" in text else text
    return Decoded(re.sub(r"\r\r?\n|\r", "\n", text).replace("\0", "\ufffd"), detected, sure)


def _doubt_letters(sheet: Sheet, guess: str) -> None:
    fix = f"Save the file as UTF-8, or name its encoding, as in 'encoding: {guess}'."
    for column in sheet.columns:
        rows = (row for row, cell in zip(sheet.rows, column.cells, strict=True) if not str(cell).isascii())
        if row := next(rows, None):
            place = f"{sheet.source}, row {row}, column '{column.name}'"
            column.doubt = Problem(place, "This text is in an encoding that the file does not state.", fix)


def _delimiter(sample: str, wanted: Wanted) -> str:
    """The one that sets the participant column apart, or else splits most rows alike; the comma loses a tie."""

    def merit(delimiter: str) -> tuple[bool, int]:
        reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [row for row in itertools.islice(filter(None, reader), TOP_ROWS) if len(row) > 1]
        except csv.Error:
            return False, 0
        alike = max(Counter(map(len, rows)).values(), default=0)
        return any(names_participant(row, wanted.id_headers) for row in rows), alike

    merits = {delimiter: merit(delimiter) for delimiter in "\t;|,"}
    best = max(merits, key=lambda delimiter: merits[delimiter])
    return best if merits[best][1] else ","


def _rows(source: str, text: str, delimiter: str) -> list[Row]:
    """Numbered as a spreadsheet shows them."""
    # An empty last line stays a row of its own unless a quote is still open.
    lines = itertools.chain(io.StringIO(text.removesuffix("\n") + "\n"), ["\n"])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, number, line, cells = list[Row](), 0, 0, list[str]()
    try:
        for number, cells in enumerate(reader, 1):
            if len(cells) > limits.COLUMNS:
                check_size(source, 1, len(cells))
            if reader.line_num > line + 1 and _holds_rows(cells, delimiter, len(rows[-1][1]) if rows else 0):
                break
            line = reader.line_num
            if "".join(cells).strip():
                rows.append((number, cells))
    except csv.Error:
        message = "A cell is far too long; most likely a quote is never closed."
        raise DataError(Problem(f"{source}, row {number + 1}", message, _QUOTES)) from None
    if cells:
        raise DataError(Problem(f"{source}, row {number}", "A quote opens here and swallows later rows.", _QUOTES))
    return rows


def _holds_rows(cells: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell of several lines is really rows of the table between two stray quotes."""
    return width > 2 and any(
        line.count(delimiter) == width - 1 and f"{delimiter} " not in line
        for cell in cells
        for line in cell.split("\n")[1:]
    )


def _check_lengths(source: str, width: int, body: list[Row], finished: bool) -> list[str]:
    """A row of another length may have its cells under the wrong headers, so only harmless patterns pass."""
    lengths = Counter(len(cells) for _, cells in body)
    if set(lengths) <= {width}:
        return []
    usual = lengths.most_common(1)[0][0]
    # Some programs end a row at its last value. Then no row ends in an empty cell.
    trimmed = all(cells[-1] != "" for _, cells in body)
    for number, cells in body:
        cut_off = not finished and number == body[-1][0] and lengths[width] == len(body) - 1
        if len(cells) > width and (len(cells) != usual or not is_blank(cells[width:])):
            fix = "Put text and numbers that hold the delimiter in quotes, or set 'delimiter' or 'header_row'."
        elif len(cells) < width and (cut_off or not (trimmed or len(lengths) == 1)):
            fix = "Give the row a cell for each column. Check that the file is complete."
        else:
            continue
        message = f"This row has {counted(len(cells), 'cell')} and the header has {width}."
        raise DataError(Problem(f"{source}, row {number}", message, fix))
    short = sum(count for length, count in lengths.items() if length < width)
    return [f"{counted(short, 'row')} ended before the last column; the rest was read as missing."] if short > 0 else []
