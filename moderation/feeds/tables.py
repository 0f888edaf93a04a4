"""Find the header of a CSV file or a sheet, and name the cells under it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from moderation.errors import InputError
from moderation.feeds.json_records import Record
from moderation.intake.columns import COLUMNS, fold, role_of
from moderation.lib.batches import batches
from moderation.lib.spreadsheets import (
    LONGEST_ROW,
    SEPARATORS,
    Cells,
    NoHeaderError,
    original_cell,
    split_rows,
)

_HEADER_SEARCH_ROWS = 50
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 1000, 2_000_000
_ONE_VALUE = COLUMNS.keys() - {"title", "description", "tags"}
_STUDIO_ID = re.compile(r"[\w-]+", re.ASCII)
_STUDIO_SUMMARY = re.compile(r"Total|Showing top \d+ results")


class SheetRecord(dict[str, Any]):
    """A record of a workbook. Its problems start with `label`, since a line alone does not place it."""

    def __init__(self, values: dict[str, Any], label: str) -> None:
        super().__init__(values)
        self.label = label


def csv_records(head: str, pieces: Iterable[str]) -> Iterator[tuple[int, Record]]:
    """`head` is the start of the text, from which the separator is told."""

    def merit(separator: str) -> tuple[int, ...]:
        return max(map(_merit, _top(split_rows(_lines([head]), separator))), default=())

    separator = max(SEPARATORS, key=merit)
    overflow = f"it has more cells than the header; put quotation marks around text with {separator!r}"
    return table_records(split_rows(_lines(pieces), separator), overflow)


def table_records(rows: Iterator[Cells], overflow: str = "") -> Iterator[tuple[int, Record]]:
    """The rows under the header. `overflow` is the problem of one that is wider, where that is a fault."""
    top = _top(rows)
    header = max(top, key=_merit, default=None)
    if header is None or not _merit(header)[0]:
        raise NoHeaderError(
            "no line names a title, description or url column; add a header such as: id,title"
        )
    names = _distinct(header[1])
    body = (row for row in chain(top[top.index(header) + 1 :], rows) if row[1] != header[1])
    sample = next(batches(body, _SAMPLE_ROWS, _SAMPLE_CHARACTERS, _size), [])
    # Exports often have several columns for one thing, such as `id` and `Video ID`. The best one in use counts.
    used = {name for _, cells, fault in sample if not fault for name, cell in zip(names, cells) if cell}  # noqa: B905
    studio_id = _studio_id(names)
    for line, cells, problem in chain(sample, body):
        if problem or (overflow and any(cells[len(names) :])):
            yield line, problem or overflow
            continue
        record = dict.fromkeys(filter(used.__contains__, names), "")
        for place, cell in enumerate(cells):
            if cell:
                record[names[place] if place < len(names) else f"column {place + 1}"] = original_cell(cell)
        content = record.get(studio_id, "")
        if _STUDIO_SUMMARY.fullmatch(content) and not any(
            role_of(n).kind == "title" and record[n] for n in record
        ):
            continue
        if _STUDIO_ID.fullmatch(content):
            record["Video ID"] = record.pop(studio_id)
        if any(cells):
            yield line, record


def _lines(pieces: Iterable[str]) -> Iterator[str]:
    """The lines with their ends. One that is too long is cut, and stays too long."""
    rest = ""
    for piece in pieces:
        *whole, rest = (rest + piece).split("\n")
        rest = rest[: LONGEST_ROW + 1]
        yield from (f"{line}\n" for line in whole)
    if rest:
        yield rest


def _top(rows: Iterator[Cells]) -> list[Cells]:
    filled = (row for row in rows if any(row[1]) or row[2])
    return next(
        batches(islice(filled, _HEADER_SEARCH_ROWS), _HEADER_SEARCH_ROWS, _SAMPLE_CHARACTERS, _size), []
    )


def _size(row: Cells) -> int:
    return sum(map(len, row[1])) + len(row[1])


def _merit(row: Cells) -> tuple[int, ...]:
    """How well a row would do as the header: the first that names the most columns is best."""
    line, cells, _ = row
    roles = set(map(role_of, cells))
    known = sum(role.is_exact for role in roles)
    return bool(known and any(role.can_be_assessed for role in roles)), known, -line, len(cells)


def _distinct(header: list[str]) -> list[str]:
    """Number a name that comes again. Two columns of text are both read, but two ids are ambiguous."""
    names, seen = [], Counter[str]()
    for place, name in enumerate(header, 1):
        seen[key := fold(name)] += 1
        if seen[key] > 1 and role_of(name).kind in _ONE_VALUE:
            raise InputError(f"more than one column is named {name!r}; remove or rename one")
        names.append(f"column {place}" if not key else name if seen[key] == 1 else f"{name} ({seen[key]})")
    return names


def _studio_id(names: list[str]) -> str:
    """YouTube Studio has the id under `Content`, or earlier `Video`. Elsewhere those are words or media."""
    folded = {fold(name): name for name in names}
    is_studio = "videotitle" in folded and not any(role_of(name).kind == "external_id" for name in names)
    return (folded.get("content") or folded.get("video", "")) if is_studio else ""
