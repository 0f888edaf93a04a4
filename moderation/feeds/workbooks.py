"""Read every sheet of an .xlsx workbook, a row at a time.

openpyxl's own loop keeps all the text of a workbook in memory, and a little of every row. So its parts are
driven from here, with the text in a temporary file.
"""

import os
import tempfile
import zlib
from array import array
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any
from xml.etree.ElementTree import Element
from zipfile import BadZipFile

from defusedxml.ElementTree import iterparse
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS

from moderation.errors import InputError
from moderation.feeds.json_records import Record
from moderation.feeds.tables import SheetRecord, table_records
from moderation.lib.spreadsheets import Cells, NoHeaderError

_LARGEST_UNPACKED = 500 * 1024**2
_LARGEST_INDEX = 5 * 1024**2  # of the parts that are read whole
_LARGEST_ELEMENT = 4 * 1024**2
_MOST_COLUMNS = 16_384
_TOP_ROWS = 50
_DAMAGE = (
    BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    LookupError,
    ValueError,
    TypeError,
    SyntaxError,
    RuntimeError,
)


def workbook_records(file: IO[bytes]) -> Iterator[tuple[int, Record]]:
    try:
        with tempfile.TemporaryFile() as spill:
            yield from _records(ExcelReader(file, keep_links=False), spill)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("this is an archive or a damaged workbook; save the sheet as CSV or .xlsx") from None


def _records(reader: ExcelReader, spill: IO[bytes]) -> Iterator[tuple[int, Record]]:
    archive = reader.archive
    sizes = {
        part.filename: part.file_size
        for part in archive.infolist()
        if part.filename.endswith(("xml", "rels"))
    }
    indexes = (size for name, size in sizes.items() if "workbook" in name or "Content_Types" in name)
    if sum(sizes.values()) > _LARGEST_UNPACKED or sum(indexes) > _LARGEST_INDEX:
        raise InputError("the workbook is too large once unpacked; split it, or save it as CSV")
    reader.read_manifest()
    reader.read_workbook()
    texts = _Texts(spill)
    if shared := reader.package.find(SHARED_STRINGS):
        texts.load(archive.open(shared.PartName[1:]))
    sheets = [(sheet.name, part.target) for sheet, part in reader.parser.find_sheets()]
    headed = []
    for name, part in sheets:
        try:
            next(table_records(islice(_rows(archive.open(part), texts), _TOP_ROWS)), None)
            headed.append((name, part))
        except NoHeaderError:
            if not headed and (name, part) == sheets[-1]:
                raise
    # The others are named as ignored columns are.
    others = (sheet for sheet in sheets if sheet not in headed)
    unread = {f"sheet {name}": True for name, part in others if any(_rows(archive.open(part), texts))}
    for name, part in headed:
        label = f"sheet {name[:40]}: " * (len(sheets) > 1)
        for line, record in table_records(_rows(archive.open(part), texts)):
            yield line, label + record if isinstance(record, str) else SheetRecord(record | unread, label)


def _rows(sheet: IO[bytes], texts: "_Texts") -> Iterator[Cells]:
    parser = _SheetParser(None, texts, data_only=True)
    for row in _elements(sheet, "row"):
        number, cells = parser.parse_row(row)
        parser.row_dimensions.clear()
        given = {cell["column"]: cell["value"] for cell in cells if cell["value"] is not None}
        columns = range(1, min(max(given, default=0), _MOST_COLUMNS) + 1)
        if given:
            yield number, [_text(given.get(column, "")) for column in columns], None


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    elif isinstance(value, int | float) and abs(value) >= 1e15:  # a spreadsheet keeps 15 digits
        value = f"{value:.14E}"
    return unescape(str(value)).replace("\r\n", "\n").strip()


def _elements(source: IO[bytes], name: str) -> Iterator[Element]:
    """Each element of that name, which is then dropped from the tree."""
    parents: list[Element] = []
    inside, metered = 0, _Metered(source)
    for event, element in iterparse(metered, ("start", "end")):
        is_wanted = element.tag.rpartition("}")[2] == name
        if event == "start":
            parents.append(element)
            inside += is_wanted
            continue
        parents.pop()
        if is_wanted:
            inside -= 1
            yield element
        if parents and not inside:
            parents[-1].remove(element)
            metered.unfinished = 0


class _Metered:
    """Refuses to read on while one element grows without end."""

    def __init__(self, source: IO[bytes]) -> None:
        self._source, self.unfinished = source, 0

    def read(self, size: int) -> bytes:
        self.unfinished += size
        if self.unfinished > _LARGEST_ELEMENT:
            raise InputError("a row of the workbook is too long")
        return self._source.read(size)


class _SheetParser(WorkSheetParser):
    def parse_cell(self, element: Element) -> dict[str, Any]:
        """A formula that was never worked out, as in a file that a script wrote, is read as its text."""
        cell = super().parse_cell(element)
        if cell["value"] is None and element.get("t") != "str" and (formula := element.findtext(FORMULA_TAG)):
            cell["value"] = f"={formula}"
        return cell


class _Texts:
    """The workbook's shared texts, by number."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._ends = file, array("I", [0])

    def load(self, source: IO[bytes]) -> None:
        for item in _elements(source, "si"):
            runs = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
            self._ends.append(
                self._ends[-1] + self._file.write("".join(run.text or "" for run in runs).encode())
            )
        self._file.flush()

    def __getitem__(self, number: int) -> str:
        start, end = self._ends[number], self._ends[number + 1]
        return os.pread(self._file.fileno(), end - start, start).decode()
