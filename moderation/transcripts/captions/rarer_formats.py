"""SAMI, MicroDVD, MPL2, LRC, SCC and YouTube's own formats. Each is known by how its file starts."""

import json
import re
from collections.abc import Callable, Iterator
from itertools import chain, pairwise

from moderation.errors import InputError
from moderation.transcripts.captions.clock import seconds
from moderation.transcripts.captions.markup import strip_html, unescape
from moderation.transcripts.cues import RawCue

Parser = Callable[[str], Iterator[RawCue]]

_USUAL_FRAME_RATE = 23.976
_SCC_FRAME = 1001 / 30_000
_LAST_CUE_SECONDS = 5
_SYNC = re.compile(r"<sync\b[^<>]{0,200}?start\s?=\s?[\"']?(\d{1,10})[^<>]{0,200}>", re.IGNORECASE)
_SAMI_TAG = re.compile(r"</?(?:p|sync|body|sami)(?:\s+\w+\s?=\s?[\w\"'-]+){0,9}\s?>", re.IGNORECASE)
_COUNTED = re.compile(r"\s*[{\[](\d{1,9})[}\]][{\[](\d{0,9})[}\]]")
_STYLE = re.compile(r"\{[cfspyo]:[^{}\s]{1,30}\}", re.IGNORECASE)
_LRC_TIME = re.compile(r"\[(\d{1,3}:\d\d(?:[.:]\d{1,3})?)\]")
_LRC_SETTING = re.compile(r"\[(?:offset|length|re|ve|tool):[^\[\]]*\]")
_SCC_LINE = re.compile(r"(\d\d):(\d\d):(\d\d)([:;.,])(\d\d)((?:\s+[\da-fA-F]{4})*+)")
_TIMED_TEXT = re.compile(r"<(?:text|p)\s([^<>]{0,500})>")
_TIMED_TEXT_TAG = re.compile(r"</?(?:s|w|p|text|body|timedtext|transcript)\b[^<>]{0,500}>")


def parser_for(text: str) -> Parser | None:
    return next(
        (parse for start, parse in _STARTS.items() if re.match(start, text[:4000], re.I | re.S)), None
    )


def _sami(text: str) -> Iterator[RawCue]:
    if not _SYNC.search(text):
        raise InputError("the SAMI file has no readable times like <SYNC Start=1000>")
    for sync, following in pairwise(chain(_SYNC.finditer(text), [None])):
        assert sync
        start, words = int(sync[1]) / 1000, text[sync.end() : following.start() if following else None]
        end = int(following[1]) / 1000 if following else start + _LAST_CUE_SECONDS
        yield RawCue(start, end, strip_html(_SAMI_TAG.sub("\n", words), webvtt=False))


def _counted(text: str) -> Iterator[RawCue]:
    """MicroDVD counts frames, at a rate that its first line may give. MPL2 counts tenths of a second."""
    stated = re.match(r"\{[01]\}\{[01]\}([1-9]\d{1,2}(?:\.\d{1,9})?)\s*\n", text)
    rate = float(stated[1]) if stated else _USUAL_FRAME_RATE if text[0] == "{" else 10
    start = end = 0.0
    for line in text[stated.end() if stated else 0 :].split("\n"):
        if times := _COUNTED.match(line):
            start, end, line = int(times[1]) / rate, int(times[2] or 0) / rate, line[times.end() :]
        yield RawCue(start, end, strip_html(_STYLE.sub("", line).replace("|", "\n"), webvtt=False))


def _lyrics(text: str) -> Iterator[RawCue]:
    """A line that is sung several times is given once, at the first. Players show tags such as the title."""
    lines, start = [], 0.0
    for line in _LRC_SETTING.sub("", text).split("\n"):
        if first := _LRC_TIME.search(line):
            start = seconds(re.sub(r"(:\d\d):", r"\1.", first[1]))
        if line.strip():
            lines.append((start, re.sub(r"^\[[a-z]{2,6}:(.*)\]$", r"\1", _LRC_TIME.sub("", line))))
    for (start, words), (end, _) in pairwise([*lines, (lines[-1][0] + _LAST_CUE_SECONDS, "")]):
        yield RawCue(start, end, strip_html(words, webvtt=False))


def _scenarist(text: str) -> Iterator[RawCue]:
    from moderation.transcripts.captions.closed_captions import ClosedCaptions  # it loads a decoder

    closed, time = ClosedCaptions(), 0.0
    for number, line in enumerate(map(str.strip, text.split("\n")[1:]), 2):
        if not line:
            continue
        if not (found := _SCC_LINE.fullmatch(line)):
            raise InputError(f"line {number} of the SCC file is not a timecode and codes")
        frames = 30 * (3600 * int(found[1]) + 60 * int(found[2]) + int(found[3])) + int(found[5])
        start = frames * _SCC_FRAME if found[4] == ":" else frames / 30
        for place, code in enumerate(found[6].split()):
            time = start + place * _SCC_FRAME
            closed.add(time, bytes.fromhex(f"fc{code}"))
    cues = list(chain.from_iterable(closed.finish(time + _LAST_CUE_SECONDS).values()))
    if not cues:
        raise InputError("no words could be decoded from the SCC file")
    yield from cues


def _youtube_xml(text: str) -> Iterator[RawCue]:
    """srv1 counts seconds, and escapes its text twice. srv2 and srv3 count milliseconds."""
    for opening, following in pairwise(chain(_TIMED_TEXT.finditer(text), [None])):
        if opening:
            given = dict(re.findall(r"(\w+)=[\"'](\d{1,10}(?:\.\d{1,9})?)[\"']", opening[1]))
            start = float(given.get("start", 0)) + float(given.get("t", 0)) / 1000
            length = float(given.get("dur", 0)) + float(given.get("d", 0)) / 1000
            words = _TIMED_TEXT_TAG.sub("", text[opening.end() : following.start() if following else None])
            yield RawCue(start, start + length, strip_html(unescape(words), webvtt=False))


def _youtube_json(text: str) -> Iterator[RawCue]:
    try:
        for event in json.loads(text)["events"]:
            start, length = (int(event.get(name, 0)) / 1000 for name in ("tStartMs", "dDurationMs"))
            yield RawCue(start, start + length, "".join(part["utf8"] for part in event.get("segs", ())))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError("the file starts like YouTube's json3 captions, but is damaged") from None


_STARTS: dict[str, Parser] = {
    r"(?=<).*?<(?:sami|sync)\b": _sami,
    _COUNTED.pattern: _counted,
    rf"(?:\[[a-z#]{{1,9}}:[^\n]*+\s*+)*+{_LRC_TIME.pattern}": _lyrics,
    r"Scenarist_SCC": _scenarist,
    r"(?:<\?xml[^>]*>\s*)?<(?:timedtext|transcript)\b.*?<(?:text|p)\s": _youtube_xml,
    r'\{.*?"(?:wireMagic|tStartMs)"': _youtube_json,
}
