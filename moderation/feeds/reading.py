"""Read a feed of listings as people export it: CSV, JSON or JSON Lines."""

import codecs
import json
import re
import unicodedata
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from moderation.errors import InputError
from moderation.feeds.json_records import json_records, looks_like_json
from moderation.intake.listing import Listing
from moderation.lib.spreadsheets import NoHeaderError, original_cell, read_table, table_text

COLUMNS = {
    "external_id": ("video id", "content id", "item id", "listing id", "yt id", "id"),
    "title": ("video title", "video name", "headline", "name"),
    "description": ("video description", "desc", "summary"),
    "channel": ("channel name", "channel title", "channel id"),
    "category": ("video category", "category name", "categories", "genre"),
    "tags": ("video tags", "keywords"),
    "uploader": ("author", "creator", "username"),
    "uploader_role": (),
    "language": ("lang", "default language"),
    "region": ("country",),
}
_WORDS = ("title", "description")


@lru_cache(maxsize=1000)
def _fold(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


_SPELLINGS = {column: [_fold(name) for name in (column, *aliases)] for column, aliases in COLUMNS.items()}


@dataclass(frozen=True)
class FeedRow:
    line: int
    share: float  # of the file, up to here
    listing: Listing | None = None
    problem: str = ""


def read_feed(data: bytes, *, encoding: str = "", channel: str = "") -> Iterator[FeedRow]:
    """Read a feed's rows.

    A fault of the whole file raises `InputError` at once. A fault of one row is its `problem`.
    """
    text = table_text(_in_utf8(data, encoding) if encoding else data)
    lines = text.count("\n") + 1
    records = _json_values(text) if looks_like_json(text) else _csv_values(text)
    return (_row(line, min(line / lines, 1), values, channel) for line, values in records)


def _in_utf8(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise InputError(f"there is no encoding named {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError:
        raise InputError(f"the file is not in {codecs.lookup(encoding).name}") from None


def _csv_values(text: str) -> Iterator[tuple[int, Mapping[str, Any] | str]]:
    """Each CSV row's line and fields, or its problem.

    Exports often have several columns for one thing, such as `id` and `Video ID`. The best one in use counts.
    """
    names = {name: () for spellings in _SPELLINGS.values() for name in spellings}
    table = partial(
        read_table, text.encode(errors="replace"), names, (), _SPELLINGS["title"] + _SPELLINGS["description"]
    )
    try:
        used = {name for row in table() if not row.problem for name, cell in row.values.items() if cell}
    except NoHeaderError:
        raise InputError(
            "no line names a title or description column; add a header such as: id,title"
        ) from None
    chosen = _best_names(used)
    return (
        (
            row.line,
            row.problem or {column: original_cell(row.values[name]) for column, name in chosen.items()},
        )
        for row in table()
    )


def _json_values(text: str) -> Iterator[tuple[int, Mapping[str, Any] | str]]:
    for line, record in json_records(text, lambda found: any(name in _fields(found) for name in _WORDS)):
        yield line, record if isinstance(record, str) else _fields(record)


def _best_names(used: Container[str]) -> dict[str, str]:
    found = {
        column: next((name for name in names if name in used), "") for column, names in _SPELLINGS.items()
    }
    return {column: name for column, name in found.items() if name}


def _fields(record: Mapping[str, Any]) -> dict[str, Any]:
    """Pick a listing's fields out of a JSON record.

    YouTube's API keeps the words under `snippet`, and a search result's id under `id`.
    """
    own = {_fold(name): value for name, value in record.items() if value is not None}
    nested = [own.pop(name) for name in ("snippet", "id") if isinstance(own.get(name), dict)]
    given = {_fold(name): value for part in nested for name, value in part.items() if value is not None} | own
    return {column: given[name] for column, name in _best_names(given).items()}


def _row(line: int, share: float, values: Mapping[str, Any] | str, channel: str) -> FeedRow:
    if isinstance(values, str):
        return FeedRow(line, share, problem=values)
    try:
        fields = {
            name: _tags(value) if name == "tags" else _text(name, value) for name, value in values.items()
        }
        listing = Listing.parse(**fields | {"channel": fields.get("channel") or channel})
    except InputError as error:
        return FeedRow(line, share, problem=str(error))
    if not (listing.title or listing.description or listing.tags):
        return FeedRow(line, share, problem="it has no title, description or tags")
    if re.fullmatch(r"\d[.,]\d+E\+\d\d", listing.external_id):
        return FeedRow(
            line, share, problem=f"a spreadsheet rounded the id to {listing.external_id}; format it as text"
        )
    return FeedRow(line, share, listing)


def _text(name: str, value: Any) -> str:
    if name == "category" and isinstance(value, list):
        return ", ".join(_text("categories", each) for each in value)
    if isinstance(value, dict | list | bool):
        raise InputError(f"{name} must be text")
    return str(value).strip()


def _tags(value: Any) -> list[str]:
    if isinstance(value, str):
        try:
            value = json.loads(value, parse_int=str) if value.startswith('["') else re.split(r"[,;|]", value)
        except (ValueError, RecursionError):
            value = value.strip("[]").split(",")
    tags = (
        _text("each tag", tag).strip(" \"'[]")
        for tag in (value if isinstance(value, list) else [value])
        if tag
    )
    return [tag for tag in tags if tag]
