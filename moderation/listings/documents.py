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
_WRAPPER_HEAD = 2000


def looks_like_json(text: str) -> bool:
    """Also when only its first line is broken."""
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
                self._at = max(self._at, end if isinstance(record, dict) else self._resume(start, self._at))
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
        try:
            value, end = _DECODER.scan_once(self._text, self._at)  # type: ignore[attr-defined]
        except StopIteration:
            cause = "a value is missing or misspelt"
        except json.JSONDecodeError as error:
            cause = error.msg.removesuffix(" at").removesuffix(" starting").lower()
        except RecursionError:
            cause = "it is nested too deeply"
        else:
            return value if isinstance(value, dict) else "it is not a JSON object", end
        end = self._resume(self._at, self._at + 1)
        is_last = end == len(self._text) and self._text.count('{"', self._at) > 1
        return f"it is not valid JSON: {cause}{'; nothing after it could be read' * is_last}", end

    def _resume(self, start: int, after: int) -> int:
        """Where the next record opens: on a line indented no further than this one, or else after `},`."""
        line_start = self._text.rfind("\n", max(start - 200, 0), start) + 1
        before = self._text[max(line_start, start - 200) : start]
        indent = min(len(before), 200)
        opening = rf"\n[ \t]{{0,{indent}}}(?=[{{\]])" if not before.strip() else r"\}\s*+,\s*+(?=\{)"
        found = re.compile(opening).search(self._text, after)
        return found.end() if found else len(self._text)

    def _wrapped_list(self, record: Record, start: int, end: int) -> int | None:
        """Where the list starts, if this object only wraps one."""
        if isinstance(record, str):
            end = min(end, start + _WRAPPER_HEAD)
        lists = list(_LIST_OF_RECORDS.finditer(self._text, start, end))
        named = next((found for found in lists if found[1].lower() in _WRAPPING_KEYS), None)
        if named or isinstance(record, str) or self._is_listing(record):
            return named.end() if named else None
        return lists[0].end() if lists else None
