"""Read CSV as people and spreadsheets save it, and write cells that spreadsheets will not run."""

import csv
import io
import re
import unicodedata
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from moderation.errors import InputError
from moderation.lib.text_encoding import decode_text

Cells = tuple[int, list[str], str | None]  # a row's line, its cells, and what is wrong with it

SEPARATORS = ",;\t|"
LONGEST_ROW = 1_000_000
_HEADER_SEARCH_ROWS = 50
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FENCED = re.compile(r"(\s*)```\w*(\n.*\n)```", re.DOTALL)
_FORMULA = r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])"


@dataclass(frozen=True)
class Row:
    line: int
    values: dict[str, str]  # every column asked for, trimmed; "" where the file has none
    problem: str | None = None  # why the values cannot be trusted, without the line number


class NoHeaderError(InputError):
    """No line names the columns that are needed."""


def read_table(
    data: bytes, columns: Mapping[str, Sequence[str]], required: Collection[str], any_of: Collection[str] = ()
) -> Iterator[Row]:
    """The rows under the header, without the empty ones.

    `columns` gives each column's other names; case, spaces and punctuation do not matter.
    The header must name all of `required`, and at least one of `any_of`.
    A fault of the whole file raises InputError at once. A fault of one row is its `problem`.
    """
    lines = io.StringIO(table_text(data), newline="").readlines()
    names = {_fold(alias): column for column, aliases in columns.items() for alias in aliases}
    names |= {_fold(column): column for column in columns}
    separator, line, header = _find_header(lines, names, [*required, *any_of])
    found = [names.get(_fold(cell)) for cell in header]
    if missing := [column for column in required if column not in found]:
        raise NoHeaderError(
            f"no column is named {' or '.join(map(repr, missing))}; line {line} has {_preview(header)}"
        )
    if not set(found).intersection(any_of or columns):
        raise NoHeaderError(f"no line names any of the columns {', '.join(any_of or columns)}")
    return _rows(lines, separator, line, header, _positions(header, found), columns)


def table_text(data: bytes) -> str:
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError("this is a workbook or an archive; save the sheet as CSV")
    text = decode_text(data)
    if fenced := _FENCED.fullmatch(text.rstrip()):  # copied from a chat or a wiki
        text = fenced[1] + fenced[2]
    if not text.strip():
        raise InputError("the file is empty")
    return text


def split_line(line: str, separator: str) -> tuple[list[str], str | None]:
    """The cells of a line read by itself, and what is wrong with it."""
    try:
        cells = next(csv.reader([line.rstrip("\r\n") + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [], "a cell is too long"
    problem = "a quotation mark is not closed" if cells and cells[-1].endswith("\n") else None
    return [cell.strip() for cell in cells], problem


def safe_cell(value: object) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Numbers stay numbers."""
    text = "" if value is None else str(value)
    return f"'{text}" if not isinstance(value, int | float) and re.match(_FORMULA, text) else text


def original_cell(text: str) -> str:
    """Undo `safe_cell`, when reading a file that Reelcheck wrote."""
    return text[1:] if re.match(f"'{_FORMULA}", text) else text


def split_rows(lines: Iterable[str], separator: str) -> Iterator[Cells]:
    """Parse lines, with their ends, as they come. After a broken quote, reading resumes on the next line."""
    source, again, taken = iter(lines), deque[str](), list[str]()

    def take() -> Iterator[str]:
        size = 0
        while (line := again.popleft() if again else next(source, None)) is not None:
            size = len(line) + (size if taken else 0)
            taken.append(line)
            if size > LONGEST_ROW:
                raise csv.Error
            yield line

    number = 1
    while True:
        try:
            for cells in csv.reader(take(), delimiter=separator, skipinitialspace=True, strict=True):
                yield number, [cell.strip() for cell in cells], None
                number += len(taken)
                taken.clear()
            return
        except csv.Error:
            first = taken[0]
            again.extendleft(reversed(taken[1:]))
            taken.clear()
            yield (
                number,
                *(([], "it is too long") if len(first) > LONGEST_ROW else split_line(first, separator)),
            )
            number += 1


def _find_header(
    lines: list[str], names: Mapping[str, str], required: Collection[str]
) -> tuple[str, int, list[str]]:
    """The separator and the first row that name the most columns."""

    def merit(candidate: tuple[str, int, list[str]]) -> tuple[int, int, int, int]:
        _, line, cells = candidate
        found = {names.get(_fold(cell)) for cell in cells} - {None}
        return len(found.intersection(required)), len(found), -line, len(cells)

    candidates = (
        (separator, line, cells)
        for separator in SEPARATORS
        for line, cells, _ in islice(
            (row for row in split_rows(lines, separator) if any(row[1])), _HEADER_SEARCH_ROWS
        )
    )
    return max(candidates, key=merit, default=(",", 1, []))


def _positions(header: list[str], found: list[str | None]) -> dict[str, int]:
    """Find each column in the header. A column's own name outranks an alias. Two of equal rank are ambiguous."""
    positions = {}
    for column in filter(None, found):
        places = [place for place, name in enumerate(found) if name == column]
        places = [place for place in places if _fold(header[place]) == _fold(column)] or places
        if len(places) > 1:
            twins = _preview([header[place] for place in places])
            raise InputError(f"more than one column gives {column!r}: {twins}; remove or rename one")
        positions[column] = places[0]
    return positions


def _rows(
    lines: list[str],
    separator: str,
    header_line: int,
    header: list[str],
    positions: Mapping[str, int],
    columns: Collection[str],
) -> Iterator[Row]:
    for line, cells, problem in split_rows(lines, separator):
        if line <= header_line or cells == header or not (problem or any(cells)):
            continue
        if not problem and any(cells[len(header) :]):
            problem = f"it has more cells than the header; put quotation marks around text with {separator!r}"
        given = {column: cells[place] for column, place in positions.items() if place < len(cells)}
        yield Row(line, dict.fromkeys(columns, "") | given, problem)


def _fold(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def _preview(cells: list[str]) -> str:
    return ", ".join(repr(cell[:30]) for cell in cells[:12]) or "nothing"
