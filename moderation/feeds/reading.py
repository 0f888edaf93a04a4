"""Read a feed of listings as people export it, a row at a time, whatever its size."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import IO

from moderation.errors import InputError
from moderation.feeds.json_records import Record, json_records, looks_like_json
from moderation.feeds.syndication import looks_like_xml, syndicated_records
from moderation.feeds.tables import SheetRecord, csv_records
from moderation.intake.links import NO_LINKS, Links, check_link_count
from moderation.intake.listing import Listing
from moderation.intake.records import describe, is_listing
from moderation.lib.spreadsheets import table_text
from moderation.lib.text_encoding import decode_pieces

_PIECE_BYTES = 1024**2
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class FeedRow:
    line: int
    share: float  # of the file, up to about here
    listing: Listing | None = None
    problem: str = ""
    media: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    links: Links = NO_LINKS


def read_feed(
    data: bytes | IO[bytes], *, encoding: str = "", channel: str = "", words_only: bool = False
) -> Iterator[FeedRow]:
    """Read a feed's rows, from its bytes or from a file that can seek.

    A fault of the whole file raises `InputError` at once. A fault of one row is its `problem`.
    """
    file = io.BytesIO(data) if isinstance(data, bytes) else data
    size = file.seek(0, io.SEEK_END)
    records = _records(file, size, encoding)
    if (first := next(records, None)) is None:
        return iter(())
    return (
        _row(line, file.tell() / size, record, channel, words_only)
        for line, record in chain([first], records)
    )


def _records(file: IO[bytes], size: int, encoding: str) -> Iterator[tuple[int, Record]]:
    file.seek(0)
    mark = file.read(len(_ZIP))
    file.seek(0)
    if mark == _OLD_OFFICE:
        raise InputError("this is an old or password-protected workbook; save the sheet as CSV or .xlsx")
    if mark == _ZIP:
        from moderation.feeds.workbooks import workbook_records  # openpyxl is slow to load

        return workbook_records(file)
    pieces = _pieces(file, encoding)
    head = next(pieces, "")
    if size <= _PIECE_BYTES:
        head = table_text("".join([head, *pieces]).encode(errors="replace"))
    pieces = chain([head], pieces)
    if looks_like_xml(head):
        return syndicated_records(pieces)
    return json_records(pieces, is_listing) if looks_like_json(head) else csv_records(head, pieces)


def _pieces(file: IO[bytes], encoding: str) -> Iterator[str]:
    try:
        yield from decode_pieces(file, _PIECE_BYTES, encoding)
    except LookupError:
        raise InputError(f"there is no encoding named {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError:
        raise InputError(f"the file is not in {codecs.lookup(encoding or 'utf-16').name}") from None


def _row(line: int, share: float, record: Record, channel: str, words_only: bool) -> FeedRow:
    if isinstance(record, str):
        return FeedRow(line, share, problem=record)
    label = record.label if isinstance(record, SheetRecord) else ""
    try:
        found = describe(record, channel)
        links = NO_LINKS if words_only else found.links
        check_link_count(links)
    except InputError as error:
        return FeedRow(line, share, problem=f"{label}{error}")
    listing, media, problem = found.listing, () if words_only else found.media, ""
    if not (listing.title or listing.description or listing.tags or media):
        problem = f"{label}it has no title, description or tags"
    elif re.fullmatch(r"\d[.,]\d+[Ee]\+\d\d", listing.external_id):
        problem = f"{label}a spreadsheet rounded the id to {listing.external_id}; format it as text"
    return FeedRow(line, share, None if problem else listing, problem, media, found.ignored, links)
