"""TTML and DFXP. pysubs2 reads neither frame and tick times nor the older namespaces, and all are common."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.parsers import expat

from moderation.errors import InputError
from moderation.transcripts.captions.markup import unescape
from moderation.transcripts.cues import UNPRINTABLE, RawCue

_ROOT = re.compile(r"<(?:\w{1,20}:)?tt[\s>]")
_NUMBER = r"\d{1,15}(?:\.\d{1,15})?"
_OFFSET = re.compile(rf"({_NUMBER})(h|m|s|ms|f|t)?")
_CLOCK = re.compile(r"(?:(\d{1,6}):)?(\d\d?):(\d\d?(?:[.,]\d{1,9})?)(?:[:;](\d{1,3})(?:\.\d+)?)?")
_FOREIGN_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d{1,7}|#x[\da-fA-F]{1,6});)(\w{1,30};)?")
_CHUNK = 1 << 18
_MAX_DEPTH = 200
_NEVER_SHOWN = {"head", "metadata", "desc", "title", "data", "image"}


def recognises(text: str) -> bool:
    return text.startswith("<") and bool(_ROOT.search(text))


def parse(text: str) -> Iterator[RawCue]:
    reader = _Reader()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = reader.open
    parser.EndElementHandler = reader.close
    parser.CharacterDataHandler = reader.add_text
    parser.EntityDeclHandler = _refuse_entities
    text = _FOREIGN_AMPERSAND.sub(lambda found: html.escape(unescape(found[0])), UNPRINTABLE.sub("", text))
    try:
        for start in range(0, len(text), _CHUNK):  # so that the caller can stop at its limit
            parser.Parse(text[start : start + _CHUNK], start + _CHUNK >= len(text))
            yield from reader.cues
            reader.cues.clear()
    except expat.ExpatError as error:
        raise InputError(f"the TTML file is not well-formed XML: {error}") from None


def _refuse_entities(*_: object) -> None:
    raise InputError("the TTML file declares XML entities, which are not allowed")


@dataclass
class _Element:
    start: float
    end: float | None
    hidden: bool = False
    sequential: bool = False  # its children's times count from the end of the child before
    elapsed: float = 0.0


class _Reader:
    def __init__(self) -> None:
        self.cues: list[RawCue] = []
        self._open = [_Element(0.0, None)]
        self._units = {"h": 3600.0, "m": 60.0, "s": 1.0, "ms": 0.001, "f": 1 / 30, "t": 1.0}
        self._paragraph: _Element | None = None
        self._words: list[str] = []
        self._spans: list[tuple[float, float]] = []

    def open(self, tag: str, qualified: dict[str, str]) -> None:
        if len(self._open) > _MAX_DEPTH:
            raise InputError(f"the TTML file nests its elements more than {_MAX_DEPTH} deep")
        name, parent = tag.rpartition(":")[2], self._open[-1]
        attributes = {key.rpartition(":")[2]: value.strip() for key, value in qualified.items()}
        if name == "tt":
            self._read_rates(attributes)
        if name == "image" or "backgroundImage" in attributes:
            raise InputError("the TTML file holds its captions as pictures, which cannot be read")
        element = self._timed(attributes, parent)
        element.hidden = parent.hidden or name in _NEVER_SHOWN
        self._open.append(element)
        if name == "br":
            self.add_text("\n", keep_lines=True)
        elif name == "p" and self._paragraph is None:
            self._paragraph = element
        elif self._paragraph and element.end is not None:
            self._spans.append((element.start, element.end))

    def close(self, _tag: str) -> None:
        element = self._open.pop()
        self._open[-1].elapsed = element.end or element.elapsed
        if element is self._paragraph:
            start, end = element.start, element.end or element.start
            if element.end is None and self._spans:
                start, end = min(span[0] for span in self._spans), max(span[1] for span in self._spans)
            self.cues.append(RawCue(start, end, "".join(self._words)))
            self._paragraph, self._words, self._spans = None, [], []

    def add_text(self, text: str, keep_lines: bool = False) -> None:
        element = self._open[-1]
        if element.hidden:
            return
        if self._paragraph:
            self._words.append(text if keep_lines else text.replace("\n", " "))
        elif text.strip():
            self.cues.append(RawCue(element.start, element.end or element.start, text))

    def _timed(self, attributes: dict[str, str], parent: _Element) -> _Element:
        base = parent.elapsed if parent.sequential else parent.start
        begin, end, length = (self._seconds(attributes.get(key, "")) for key in ("begin", "end", "dur"))
        start = base + (begin or 0.0)
        until = base + end if end is not None else start + length if length is not None else parent.end
        return _Element(start, until, sequential=attributes.get("timeContainer") == "seq", elapsed=start)

    def _read_rates(self, attributes: dict[str, str]) -> None:
        numerator, _, denominator = attributes.get("frameRateMultiplier", "").partition(" ")
        frame_rate = _rate(attributes.get("frameRate", ""), 30) * _rate(numerator, 1) / _rate(denominator, 1)
        tick_rate = _rate(attributes.get("tickRate", ""), frame_rate if "frameRate" in attributes else 1)
        self._units |= {"f": 1 / frame_rate, "t": 1 / tick_rate}

    def _seconds(self, time: str) -> float | None:
        if offset := _OFFSET.fullmatch(time):
            return float(offset[1]) * self._units[offset[2] or "s"]
        if clock := _CLOCK.fullmatch(time):
            hours, minutes, seconds, frames = (float(part.replace(",", ".")) for part in clock.groups("0"))
            return hours * 3600 + minutes * 60 + seconds + frames * self._units["f"]
        if time and time != "indefinite":
            raise InputError(f"the TTML file has a time that cannot be read: {time[:40]!r}")
        return None


def _rate(text: str, default: float) -> float:
    return (float(text) if re.fullmatch(_NUMBER, text.strip()) else 0) or default
