"""Find the records in JSON or JSON Lines one at a time, with their lines, and read on past a broken one."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

Record = dict[str, Any] | str  # or what is wrong with it
LONGEST_RECORD = 2_000_000

# Numbers stay as written, since a long id would not survive as a float. Raw line breaks in strings are let through.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda name: None, strict=False)
_COMMENTS = r"(?:\s*+(?://|\#)[^\n]*+\n)*+"
_JSON_START = re.compile(rf'{_COMMENTS}\s*+(?:\[\s*+[{{\]]|\{{\s*+["}}])')
_SECOND_LINE = re.compile(r'[^\n]*+\n\s*+\{\s*+".*\}[ \t,]*(?:\n|$)')
_BETWEEN = re.compile(r"(?:[\s,\x1e]++|(?://|\#)[^\n]*+)*+")
_LIST_OF_RECORDS = re.compile(r'"((?:[^"\\\n]|\\.){0,100})"\s*+:\s*+\[\s*+(?=[{\]])')
_KEY = re.compile(r'"([^"\\\n]{0,100})"\s*+:')
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|\n?\{|\}', re.DOTALL)
_TOO_LONG = f"it is over {LONGEST_RECORD:,} characters"
_WRAPPING_KEYS = ("items", "videos", "listings", "entries", "data", "results", "rows", "records")
_ALONE_ON_ITS_LINE = re.compile(r"\{[ \t]*+\n")
_WRAPPER_HEAD = 2000
_FIRST_PIECE = 4096
_LONGEST_TOKEN = 16  # a piece may end inside `false` or an escape
_DEEPEST_INDENT = 200


def looks_like_json(text: str) -> bool:
    """Whether the text starts as JSON or JSON Lines does, even if its first line is broken."""
    return bool(_JSON_START.match(text) or _SECOND_LINE.match(text.lstrip()))


def json_records(
    text: str | Iterable[str], is_listing: Callable[[dict[str, Any]], bool]
) -> Iterator[tuple[int, Record]]:
    """The objects of a list, of the lists inside an object such as `{"items": [...]}`, or of each line."""
    return _Reader(iter([text] if isinstance(text, str) else text), is_listing).read()


class _Reader:
    """Holds a window of the text, which reaches at least one record beyond its place."""

    def __init__(self, pieces: Iterator[str], is_listing: Callable[[dict[str, Any]], bool]) -> None:
        self._pieces, self._is_listing = pieces, is_listing
        self._text, self._at, self._has_all = "", 0, False
        self._lines, self._counted = 1, 0

    def read(self) -> Iterator[tuple[int, Record]]:
        while next_character := self._skip():
            if next_character == "[":
                self._at += 1
                yield from self._items()
                continue
            record, length = _record_at(self._text, self._at)
            if holds_listings := self._wrapper_test(record, length):
                yield from self._inside(holds_listings, is_whole=bool(length))
            else:
                yield self._take(record, length)

    def _items(self) -> Iterator[tuple[int, Record]]:
        record: Record = {}
        while (next_character := self._skip()) not in ("]", ""):
            line, record = self._take(*_record_at(self._text, self._at))
            yield line, record
        if not next_character and isinstance(record, dict):
            yield self._line(), "the file ends before its list does; it may have been cut off"
        self._at += len(next_character)

    def _inside(
        self, holds_listings: Callable[[re.Match[str]], bool], *, is_whole: bool
    ) -> Iterator[tuple[int, Record]]:
        """Walk to the end of the object that opens here, reading each list of listings on the way."""
        depth, line, has_read = 0, self._line(), False
        while token := self._seek(_TOKEN):
            if token[0] == "\n{" and depth and not is_whole:  # it was never closed, and this is the next
                self._at = token.start()
                break
            if (found := _LIST_OF_RECORDS.match(self._text, token.start())) and holds_listings(found):
                self._at, has_read = found.end(), True
                yield from self._items()
                continue
            self._at = token.end()
            depth += {"{": 1, "\n{": 1, "}": -1}.get(token[0], 0)
            if depth <= 0:
                break
        if not has_read:
            yield line, "it is not valid JSON before its list"

    def _take(self, record: Record, length: int) -> tuple[int, Record]:
        """Move on to where the next record may start."""
        line = self._line()
        if length:
            self._at += length
        elif record == _TOO_LONG:
            list(self._inside(lambda found: False, is_whole=False))
        else:
            opening, window, start = self._next_opening(), self._text, self._at
            self._at += 1
            if found := self._seek(opening):
                self._at = found.end()
            if self._has_all and self._at == len(self._text) and window.count('{"', start) > 1:
                record = f"{record}; nothing after it could be read"
        return line, record

    def _next_opening(self) -> re.Pattern[str]:
        """What comes before the next record, going by how this one is laid out."""
        before = self._text[max(self._at - _DEEPEST_INDENT, 0) : self._at].rpartition("\n")[2]
        if before.strip():
            return re.compile(r"\}\s*+,\s*+(?=\{)|\n(?=[{\]])")
        if _ALONE_ON_ITS_LINE.match(self._text, self._at):
            return re.compile(rf"\n[ \t]{{0,{len(before)}}}(?=[{{\]])")
        return re.compile(r"\n")

    def _wrapper_test(self, record: Record, length: int) -> Callable[[re.Match[str]], bool] | None:
        """If this object only wraps listings, a test for their lists. A listing may have lists of its own."""
        start, is_broken = self._at, isinstance(record, str) and record != _TOO_LONG
        end = start + (length or LONGEST_RECORD)
        if is_broken and not length:
            following = self._next_opening().search(self._text, start + 1, start + _WRAPPER_HEAD)
            end = following.end() if following else start + _WRAPPER_HEAD
        if not (first_list := _LIST_OF_RECORDS.search(self._text, start, end)):
            return None
        if record == _TOO_LONG:
            record = dict.fromkeys(_KEY.findall(self._text, start, first_list.start()), "") | {"": []}
        could_be_listing = isinstance(record, str) or self._is_listing(record)

        def holds_listings(found: re.Match[str]) -> bool:
            is_named = found[1].lower() in _WRAPPING_KEYS
            if is_named != could_be_listing:
                return is_named
            first = _record_at(self._text, found.end())[0]
            return is_broken if isinstance(first, str) else self._is_listing(first)

        lists = _LIST_OF_RECORDS.finditer(self._text, start, end)
        return holds_listings if any(map(holds_listings, lists)) else None

    def _skip(self) -> str:
        while True:
            self._fill()
            start, self._at = self._at, _BETWEEN.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at == start:
                return self._text[start : start + 1]

    def _seek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """The next match, however far. Without one, the place is the end of the text."""
        while True:
            self._fill()
            if found := pattern.search(self._text, self._at):
                return found
            if self._has_all:
                self._at = len(self._text)
                return None
            self._at = len(self._text) - _DEEPEST_INDENT

    def _fill(self) -> None:
        if self._has_all or len(self._text) - self._at > LONGEST_RECORD:
            return
        self._line()
        dropped = max(self._at - _DEEPEST_INDENT, 0)
        parts, self._text = [self._text[dropped:]], ""
        self._at = self._counted = self._at - dropped
        ahead = len(parts[0]) - self._at
        while ahead < 1.5 * LONGEST_RECORD and not self._has_all:
            piece = next(self._pieces, None)
            parts.append(piece or "")
            ahead, self._has_all = ahead + len(parts[-1]), piece is None
        self._text = "".join(parts)

    def _line(self) -> int:
        self._lines += self._text.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._lines


def _record_at(text: str, start: int) -> tuple[Record, int]:
    """Decode one record, and give its length, or 0 if it is broken.

    It reads in pieces, since a JSON error counts every line before it.
    """
    size = min(_FIRST_PIECE, LONGEST_RECORD)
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
            if size >= LONGEST_RECORD:
                return _TOO_LONG, 0
            size = min(16 * size, LONGEST_RECORD)
        else:
            return value if isinstance(value, dict) else "it is not a JSON object", length
