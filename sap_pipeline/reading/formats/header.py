"""Find the table in a grid of cells: the rows that name its columns, and the rows of data."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sap_pipeline.errors import DataError, Problem, counted, listed
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.reading.cells import folded
from sap_pipeline.reading.formats.sheet import Cell, RawColumn, Row, as_text, check_size, no_rows

TOP_ROWS = 50  # where the header is looked for
_QUALTRICS = re.compile(r"""\{["']ImportId["']""")
_FIGURE = re.compile(r"[-+<>]?[0-9.,:/ -]*[0-9]")  # a number or date, written in any way
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median|sd)\b:?|```", re.IGNORECASE)
_RANGE = re.compile(r"[0-9]{1,3} ?[-–] ?[0-9]{1,4}")  # of a scale, as 0-63
_MOST_DESCRIPTIONS = 3  # rows of questions, units and types
_FEWEST_ROWS = 5  # that can show a row above them to be no data


@dataclass
class Split:
    """The lists have an entry for each column of the grid, or are empty."""

    names: list[str]
    body: list[Row]
    header_end: int  # the number of the last row that is no data
    notes: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)  # the heading above each name
    descriptions: list[str] = field(default_factory=list)  # the text below each name
    lower_names: list[str] = field(default_factory=list)  # the same, if that row has no id and may be of the header

    def columns(self, source: str) -> list[RawColumn]:
        """Short rows are filled with empty cells. A column without a name cannot be used, and is dropped."""
        check_size(source, len(self.body), len(self.names))
        cells = itertools.zip_longest(*(row for _, row in self.body), fillvalue="")
        texts = (
            itertools.chain(own, itertools.repeat("")) for own in (self.groups, self.lower_names, self.descriptions)
        )
        is_merged = any(name and name == lower for name, lower in zip(self.names, self.lower_names, strict=False))
        return [
            RawColumn(
                name,
                column or [""] * len(self.body),
                aliases=(*_joined(group, name), *_joined(name, lower), *([lower] if lower and is_merged else [])),
                description=description,
            )
            for name, column, group, lower, description in zip(
                self.names, itertools.chain(cells, itertools.repeat(None)), *texts, strict=False
            )
            if name
        ]


def _joined(upper: str, lower: str) -> tuple[str, ...]:
    return (f"{upper}_{lower}", f"{upper}.{lower}", f"{lower}_{upper}") if upper and lower else ()


def names_participant(cells: Iterable[Cell], id_headers: Iterable[str]) -> bool:
    return _id_position(cells, id_headers) is not None


def _id_position(cells: Iterable[Cell], id_headers: Iterable[str]) -> int | None:
    wanted = set(map(folded, id_headers))
    return next((index for index, cell in enumerate(cells) if folded(as_text(cell)) in wanted), None)


def split_header(source: str, rows: list[Row], spec: DataFile, id_headers: Sequence[str]) -> Split:
    """From a grid's rows that are not blank."""
    start = _header_position(source, rows, spec.header_row, id_headers) if rows else 0
    if len(rows) == start + 1 and spec.may_be_empty:
        return Split(_texts(rows[start]), [], rows[start][0])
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
    middle, third = _overlaid(own, below), _texts(rows[start + 2]) if start + 3 < len(rows) else []
    if _lacks_id(own, below, id_headers) and _is_lower_half(middle, third, id_headers) and _are_words(below + third):
        upper, lower, last = middle, third, start + 2
    elif _is_lower_half(own, below, id_headers):
        upper, lower, last = own, below, start + 1
    elif _is_lower_half(above, own, id_headers):
        upper, lower, last = above, own, start
    elif sum(map(bool, above)) > 1:
        # pandas writes the names of an index a row below those of the other columns.
        names = _overlaid([heading if heading not in own else "" for heading in above], own)
        return Split(names, rows[start + 1 :], rows[start][0], groups=_groups(above, own))
    else:
        return Split(own, rows[start + 1 :], rows[start][0])
    groups, times = _groups(upper, lower), Counter(lower)
    names = [
        f"{group}_{name}" if group and times[name] > 1 else name or heading
        for heading, name, group in itertools.zip_longest(upper, lower, groups, fillvalue="")
    ]
    note = (
        f"The header takes rows {listed(str(row[0]) for row in rows[min(start, last - 1) : last + 1])} ('header_row')."
    )
    return Split(names, rows[last + 1 :], rows[last][0], [note], groups)


def _texts(row: Row) -> list[str]:
    return list(map(as_text, row[1]))


def _is_lower_half(upper: list[str], lower: list[str], id_headers: Sequence[str]) -> bool:
    """The lower row has no id of its own, and names a column that the upper one leaves unnamed."""
    pairs = itertools.zip_longest(upper, lower, fillvalue="")
    return _lacks_id(upper, lower, id_headers) and any(name and not heading for heading, name in pairs)


def _lacks_id(upper: list[str], lower: list[str], id_headers: Sequence[str]) -> bool:
    position = _id_position(upper, id_headers)
    return position is not None and _is_nobody(lower, upper, position)


def _is_nobody(cells: list[str], names: list[str], id_position: int | None) -> bool:
    """Its id is empty, or is the header's own cell merged downwards."""
    return id_position is not None and cells[id_position : id_position + 1] in ([], [""], [names[id_position]])


def _overlaid(upper: list[str], lower: list[str]) -> list[str]:
    return [name or heading for heading, name in itertools.zip_longest(upper, lower, fillvalue="")]


def _are_words(texts: list[str]) -> bool:
    return not any(map(_FIGURE.fullmatch, texts))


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
        skipped = _description_rows(split.names, [_texts(row) for row in top], id_position)
    if 0 < skipped < len(split.body):
        split.notes.append(f"The data start in row {split.body[skipped][0]} ('first_data_row').")
        # A row with gaps holds units or remarks, which would be poor labels.
        texts = _texts(top[0])
        split.descriptions = texts if all(texts) and first_data_row is None and imports != [0] else []
        split.lower_names = texts if _is_nobody(texts, split.names, id_position) else []
        split.header_end = split.body[skipped - 1][0]
    split.body = split.body[skipped:]


def _description_rows(names: list[str], top: list[list[str]], id_position: int | None) -> int:
    """How many rows at the top each stand apart from all that follow them."""
    counts = range(min(_MOST_DESCRIPTIONS, len(top) - 1), 0, -1)
    return next((n for n in counts if all(_describes(names, [row, *top[n:]], id_position) for row in top[:n])), 0)


def _describes(names: list[str], top: list[list[str]], id_position: int | None) -> bool:
    """Whether the first row is no participant's: it has words above numbers, and shares no cell with the others."""
    first, columns = top[0], list(itertools.zip_longest(*top[1:], fillvalue=""))
    pairs = [(text, set(column) - {""}) for text, column in zip(first, columns, strict=False) if text]
    is_nobody = _is_nobody(first, names, id_position)
    words = [text for text, _ in pairs if not (is_nobody and _RANGE.fullmatch(text))]
    if first == names or not _are_words(words) or any(text in others for text, others in pairs):
        return False
    above_numbers = {text for text, others in pairs if others and all(map(_FIGURE.fullmatch, others))}
    if is_nobody:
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
