"""Find the records in JSON or JSON Lines one at a time, with their lines, and read on past a broken one."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

Record = dict[str, Any] | str  # or what is wrong with it

# Numbers stay as written, since a long id would not survive as a float. Raw line breaks in strings are let through.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda name: None, strict=False)
_COMMENTS = r"(?:\s*+(?://|\#)[^\n]*+\n)*+"
_JSON_START = re.compile(rf'{_COMMENTS}\s*+(?:\[\s*+[{{\]]|\{{\s*+["}}])')
_SECOND_LINE = re.compile(r'[^\n]*+\n\s*+\{\s*+".*\}[ \t,]*(?:\n|$)')
_BETWEEN = re.compile(r"(?:[\s,\x1e]++|(?://|\#)[^\n]*+)*+")
_LIST_OF_RECORDS = re.compile(r'"((?:[^"\\\n]|\\.){0,100})"\s*+:\s*+\[\s*+(?=[{\]])')
_WRAPPING_KEYS = ("items", "videos", "listings", "entries", "data", "results", "rows", "records")
_ALONE_ON_ITS_LINE = re.compile(r"\{[ \t]*+\n")
_WRAPPER_HEAD = 2000
_FIRST_PIECE = 4096
_LONGEST_TOKEN = 16  # a piece may end inside `false` or an escape
_DEEPEST_INDENT = 200


def looks_like_json(text: str) -> bool:
    """Whether the text starts as JSON or JSON Lines does, even if its first line is broken."""
    return bool(_JSON_START.match(text) or _SECOND_LINE.match(text.lstrip()))


def json_records(text: str, is_listing: Callable[[dict[str, Any]], bool]) -> Iterator[tuple[int, Record]]:
    """The objects of a list, of a list inside an object such as `{"items": [...]}`, or of each line."""
    line, counted = 1, 0
    for position, record in _Reader(text, is_listing).read():
        line, counted = line + text.count("\n", counted, position), position
        yield line, record


class _Reader:
    def __init__(self, text: str, is_listing: Callable[[dict[str, Any]], bool]) -> None:
        self._text, self._is_listing, self._at = text, is_listing, 0

    def read(self) -> Iterator[tuple[int, Record]]:
        while next_character := self._skip():
            start = self._at
            if next_character == "[":
                self._at += 1
                yield from self._items()
                continue
            record, end = self._decode()
            if inside := self._wrapped_list(record, start, end):
                self._at = inside
                yield from self._items()
                self._at = max(self._at, end if isinstance(record, dict) else self._next_line_with_a_record())
            else:
                yield start, record
                self._at = end

    def _items(self) -> Iterator[tuple[int, Record]]:
        record: Record = {}
        while (next_character := self._skip()) not in ("]", ""):
            start = self._at
            record, self._at = self._decode()
            yield start, record
        if not next_character and isinstance(record, dict):
            yield len(self._text.rstrip()), "the file ends before its list does; it may have been cut off"
        self._at += 1

    def _skip(self) -> str:
        self._at = min(self._at, len(self._text))
        self._at = _BETWEEN.match(self._text, self._at).end()  # type: ignore[union-attr]
        return self._text[self._at : self._at + 1]

    def _decode(self) -> tuple[Record, int]:
        """The value here, and where the next one may start."""
        record, length = _record_at(self._text, self._at)
        if length:
            return record, self._at + length
        end = self._resume(self._at, self._at + 1)
        has_lost_more = end == len(self._text) and self._text.count('{"', self._at) > 1
        return f"{record}{'; nothing after it could be read' * has_lost_more}", end

    def _resume(self, start: int, after: int) -> int:
        """Where the next record opens, going by how this one is laid out."""
        before = self._text[max(start - _DEEPEST_INDENT, 0) : start].rpartition("\n")[2]
        if before.strip():
            opening = r"\}\s*+,\s*+(?=\{)|\n(?=[{\]])"
        elif _ALONE_ON_ITS_LINE.match(self._text, start):
            opening = rf"\n[ \t]{{0,{len(before)}}}(?=[{{\]])"
        else:
            opening = r"\n"
        found = re.compile(opening).search(self._text, after)
        return found.end() if found else len(self._text)

    def _next_line_with_a_record(self) -> int:
        found = self._text.find("\n{", self._at)
        return found if found >= 0 else len(self._text)

    def _wrapped_list(self, record: Record, start: int, end: int) -> int | None:
        """Where the list starts, if this object only wraps one. A listing may have lists of its own."""
        is_broken = isinstance(record, str)
        could_be_listing = isinstance(record, str) or self._is_listing(record)
        for found in _LIST_OF_RECORDS.finditer(
            self._text, start, min(end, start + _WRAPPER_HEAD) if is_broken else end
        ):
            is_named = found[1].lower() in _WRAPPING_KEYS
            first = _record_at(self._text, found.end())[0] if is_named or not could_be_listing else {}
            holds_listings = is_broken if isinstance(first, str) else self._is_listing(first)
            if holds_listings or (is_named and not could_be_listing):
                return found.end()
        return None


def _record_at(text: str, start: int) -> tuple[Record, int]:
    """Decode one record, and give its length, or 0 if it is broken.

    It reads in pieces, since a JSON error counts every line before it.
    """
    size = _FIRST_PIECE
    while True:
        piece = text[start : start + size]
        try:
            value, length = _DECODER.raw_decode(piece)
        except RecursionError:
            return "it is nested too deeply", 0
        except json.JSONDecodeError as error:
            may_go_on = error.pos > size - _LONGEST_TOKEN or error.msg.startswith("Unterminated")
            if len(piece) < size or not may_go_on:
                return f"it is not valid JSON: {error.msg.removesuffix(' starting at').lower()}", 0
            size *= 16
        else:
            return value if isinstance(value, dict) else "it is not a JSON object", length
