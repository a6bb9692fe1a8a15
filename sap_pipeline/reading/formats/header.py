"""Find the table in a grid of cells: the rows that name its columns, and the rows of data."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sap_pipeline.errors import DataError, Problem, counted
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.reading.cells import folded
from sap_pipeline.reading.formats.sheet import Cell, RawColumn, Row, as_text, check_size, no_rows

TOP_ROWS = 50  # where the header is looked for
_QUALTRICS = re.compile(r"""\{["']ImportId["']""")
_FIGURE = re.compile(r"[-+<>]?[0-9.,:/ -]*[0-9]")  # a number or date, written in any way
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median|sd)\b:?|```", re.IGNORECASE)
_FEWEST_ROWS = 5  # that can show a row above them to be no data


@dataclass
class Split:
    """The lists have an entry for each column of the grid, or are empty."""

    names: list[str]
    body: list[Row]
    notes: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)  # the heading above each name
    descriptions: list[str] = field(default_factory=list)  # the text below each name

    def columns(self, source: str) -> list[RawColumn]:
        """Short rows are filled with empty cells. A column without a name cannot be used, and is dropped."""
        check_size(source, len(self.body), len(self.names))
        cells = itertools.zip_longest(*(row for _, row in self.body), fillvalue="")
        groups, descriptions = (itertools.chain(own, itertools.repeat("")) for own in (self.groups, self.descriptions))
        return [
            RawColumn(
                name,
                column or [""] * len(self.body),
                aliases=(f"{group}_{name}", f"{group}.{name}", f"{name}_{group}") if group else (),
                description=description,
            )
            for name, column, group, description in zip(
                self.names, itertools.chain(cells, itertools.repeat(None)), groups, descriptions, strict=False
            )
            if name
        ]


def names_participant(cells: Iterable[Cell], id_headers: Iterable[str]) -> bool:
    return _id_position(cells, id_headers) is not None


def _id_position(cells: Iterable[Cell], id_headers: Iterable[str]) -> int | None:
    wanted = set(map(folded, id_headers))
    return next((index for index, cell in enumerate(cells) if folded(as_text(cell)) in wanted), None)


def split_header(source: str, rows: list[Row], spec: DataFile, id_headers: Sequence[str]) -> Split:
    """From a grid's rows that are not blank."""
    start = _header_position(source, rows, spec.header_row, id_headers) if rows else 0
    if len(rows) == start + 1 and spec.may_be_empty:
        return Split(_texts(rows[start]), [])
    if len(rows) < start + 2:
        raise no_rows(source)
    number, header = rows[start]
    split = _with_names(rows, start, id_headers)
    if start > 0 and not any(split.groups):
        split.notes.append(f"The header is row {number}; what is above it was skipped ('header_row').")
    _skip_descriptions(split, spec.first_data_row, _id_position(split.names, id_headers))
    if not split.body:
        raise no_rows(source)
    if footer := _footer_length(header, split.body):
        split.notes.append(f"Text below the table, from row {split.body[-footer][0]}, was skipped.")
        split.body = split.body[:-footer]
    while len(split.body) > 2 and _is_summary(split.body[-1], split.body):
        split.notes.append(f"Row {split.body.pop()[0]} sums up or closes the table, and was skipped.")
    data = [row for row in split.body if row[1] != header]
    if repeats := len(split.body) - len(data):
        split.notes.append(f"The header was repeated in {counted(repeats, 'row')}, which were skipped.")
    split.body = data
    return split


def _with_names(rows: list[Row], start: int, id_headers: Sequence[str]) -> Split:
    """A header may take two rows, with a heading such as `score` above `pre` and `post`."""
    own, below = _texts(rows[start]), _texts(rows[start + 1])
    above = _texts(rows[start - 1]) if start and rows[start - 1][0] == rows[start][0] - 1 else []
    if _is_lower_half(own, below, id_headers):
        upper, lower, last = own, below, start + 1
    elif _is_lower_half(above, own, id_headers):
        upper, lower, last = above, own, start
    else:
        return Split(own, rows[start + 1 :], groups=_groups(above, own) if sum(map(bool, above)) > 1 else [])
    groups, times = _groups(upper, lower), Counter(lower)
    names = [
        f"{group}_{name}" if group and times[name] > 1 else name or heading
        for heading, name, group in itertools.zip_longest(upper, lower, groups, fillvalue="")
    ]
    note = f"The header takes rows {rows[last - 1][0]} and {rows[last][0]} ('header_row')."
    return Split(names, rows[last + 1 :], [note], groups)


def _texts(row: Row) -> list[str]:
    return list(map(as_text, row[1]))


def _is_lower_half(upper: list[str], lower: list[str], id_headers: Sequence[str]) -> bool:
    """The lower row has no id of its own, and names a column that the upper one leaves unnamed."""
    pairs, position = list(itertools.zip_longest(upper, lower, fillvalue="")), _id_position(upper, id_headers)
    if position is None or pairs[position][1] not in ("", pairs[position][0]):
        return False
    return any(name and not heading for heading, name in pairs)


def _groups(upper: list[str], lower: list[str]) -> list[str]:
    """A heading holds until the next one."""
    groups, heading = [], ""
    for own, name in itertools.zip_longest(upper[: len(lower)], lower, fillvalue=""):
        heading = own or heading
        groups.append(heading if name not in ("", heading) else "")
    return groups


def _skip_descriptions(split: Split, first_data_row: int | None, id_position: int | None) -> None:
    """Survey programs put the questions below the header, and people put units there."""
    top = split.body[:TOP_ROWS]
    imports = [index for index, (_, cells) in enumerate(top[:2]) if _QUALTRICS.match(as_text(cells[0]))]
    if first_data_row is not None:
        skipped = sum(number < first_data_row for number, _ in split.body)
    elif imports:
        skipped = imports[0] + 1
    else:
        skipped = int(bool(top) and _describes(split.names, [_texts(row) for row in top], id_position))
    if 0 < skipped < len(split.body):
        split.notes.append(f"The data start in row {split.body[skipped][0]} ('first_data_row').")
        # A row with gaps holds units or remarks, which would be poor labels.
        texts = _texts(top[0])
        split.descriptions = texts if all(texts) and first_data_row is None and imports != [0] else []
    split.body = split.body[skipped:]


def _describes(names: list[str], top: list[list[str]], id_position: int | None) -> bool:
    """Whether the first row is no participant's: it has words above numbers, and shares no cell with the others."""
    first, columns = top[0], list(itertools.zip_longest(*top[1:], fillvalue=""))
    pairs = [(text, set(column) - {""}) for text, column in zip(first, columns, strict=False) if text]
    if first == names or any(_FIGURE.fullmatch(text) or text in others for text, others in pairs):
        return False
    above_numbers = {text for text, others in pairs if others and all(map(_FIGURE.fullmatch, others))}
    if id_position is not None and first[id_position : id_position + 1] in ([], [""], [names[id_position]]):
        return bool(above_numbers)
    return len(above_numbers) > 1 and len(top) > _FEWEST_ROWS


def _is_summary(row: Row, body: list[Row]) -> bool:
    """A last row such as `Total`, with nothing but numbers beside the word, and gaps where people have values."""
    label, *others = _texts(row)
    rest = list(filter(None, others))
    if not _SUMMARY.fullmatch(label) or not all(map(_FIGURE.fullmatch, rest)):
        return False
    # A first column of scales may well have one called Total, or one of ids the initials SD.
    is_sparse = 2 + len(rest) < sum(map(bool, _texts(body[0])))
    return is_sparse and sum(as_text(cells[0]) == label for _, cells in body) == 1


def _header_position(source: str, rows: list[Row], header_row: int | None, id_headers: Sequence[str]) -> int:
    if header_row is not None:
        for position, (number, _) in enumerate(rows):
            if number == header_row:
                return position
        raise DataError(Problem(f"{source}, row {header_row}", "This row is empty.", "Correct 'header_row'."))
    top = [cells for _, cells in rows[:TOP_ROWS]]
    filled = [sum(bool(as_text(cell)) for cell in cells) for cells in top]
    if named := [position for position, cells in enumerate(top) if names_participant(cells, id_headers)]:
        return max(named, key=lambda position: filled[position])
    # A title fills a cell or two, and a header about as many as the rows below it.
    usual = max(Counter(filled).most_common(), key=lambda entry: (entry[0] > 1, entry[1], entry[0]))[0]
    return next(position for position, count in enumerate(filled) if 2 * count > usual)


def _footer_length(header: Sequence[Cell], body: list[Row]) -> int:
    """Closing rows that each hold one phrase and nothing else, and are set off by a gap or by their length."""

    def is_phrase(row: Row) -> bool:
        texts = [text for text in map(as_text, row[1]) if text]
        return len(texts) == 1 and texts[0].count(" ") > 0

    length = len(list(itertools.takewhile(is_phrase, reversed(body[1:]))))
    if not length or len(header) < 2:
        return 0
    number, cells = body[-length]
    return length if number > body[-length - 1][0] + 1 or max(len(as_text(c).split()) for c in cells) > 2 else 0
