"""WebVTT, SubRip and SBV: a line of times, then lines of text.

A strict parser ends a cue at a blank line and drops a cue whose times are misspelt, yet lenient players
show those words. So a cue here runs to the next line of times, less what no player shows.
"""

import re
from collections.abc import Iterator
from itertools import groupby

from webvtt.vtt import WebVTTCommentBlock, WebVTTRegionBlock, WebVTTStyleBlock

from moderation.errors import InputError
from moderation.transcripts.captions.clock import CLOCK, seconds
from moderation.transcripts.captions.markup import strip_html
from moderation.transcripts.cues import RawCue

_ARROW = r"(?:[-–—]{1,3} ?(?:>|&gt;)|→)"
# "1.5 -> 2.0" and "12:30 → 14:00" are words. A misspelt arrow counts only after a clock of three fields.
_MEANT_AS_TIMES = r"(?=.{0,80}-->|.{0,20}\d[:.,] ?\d{1,3} ?[:.,] ?\d)"
_SPACE = r"[^\S\n]{0,40}"
_SBV_CLOCK = r"\d{1,6}:\d\d?:\d\d?\.\d{1,3}"
_TIMES = re.compile(
    rf"^{_SPACE}(?:{_MEANT_AS_TIMES}(?:\d{{1,9}}[ \t]{{1,9}})?"
    rf"({CLOCK}){_SPACE}{_ARROW}{_SPACE}({CLOCK})(.*)"
    rf"|({_SBV_CLOCK}) ?, ?({_SBV_CLOCK}){_SPACE}$"
    rf"|(?=.{{0,40}}\d:\d)[\dOol:.,;?\ufffd \t-]{{0,40}}-->[\dOol:.,;?\ufffd \t]{{0,40}}$)",  # unreadable
    re.MULTILINE,
)
_SETTING = re.compile(r"(?<!\S)(?:align|line|position|size|vertical|region|[XY][12]|[ADLST]):\S*")
_NUMBER = re.compile(r"\s*\d{1,9}\.?\s*")
_SEGMENT_HEADER = re.compile(r"WEBVTT|X-TIMESTAMP-MAP=\S*|(?:Kind|Language): [\w-]+")
_NEVER_SHOWN = (WebVTTCommentBlock, WebVTTStyleBlock, WebVTTRegionBlock)


def recognises(text: str) -> bool:
    return any(times[1] or times[4] for times in _TIMES.finditer(text))


def parse(text: str, *, webvtt: bool) -> Iterator[RawCue]:
    if not recognises(text):
        _refuse_untimed_words(text)
        return
    matches = _TIMES.finditer(text)
    times, end = next(matches, None), 0.0
    numbered = bool(times and _NUMBER.fullmatch(text[: times.start()].rstrip().rpartition("\n")[2]))
    while times:
        following = next(matches, None)
        lines = text[times.end() : following.start() if following else None].split("\n")[1:]
        if following:
            lines = _without_identifier(lines[:-1], webvtt=webvtt, numbered=numbered)
        if webvtt:
            lines = _without_notes(lines)
        start, end = _span(times) or (end, (_span(following) or (end,))[0] if following else end)
        words = "\n".join([_SETTING.sub("", times[3] or ""), *lines]).replace("[br]", "\n")
        yield RawCue(start, end, strip_html(words, webvtt=webvtt))
        times = following


def _span(times: re.Match[str]) -> tuple[float, float] | None:
    start, end = times[1] or times[4], times[2] or times[5]
    return (seconds(start), seconds(end)) if start else None


def _without_identifier(lines: list[str], *, webvtt: bool, numbered: bool) -> list[str]:
    """Drop the number or name of the next cue."""
    filled = [place for place, line in enumerate(lines) if line.strip()]
    if not filled:
        return []
    last = filled[-1]
    stands_apart = last > 0 and not lines[last - 1].strip()
    leads_times = last == len(lines) - 1
    if _NUMBER.fullmatch(lines[last]):
        is_identifier = (stands_apart and (leads_times or numbered)) or (leads_times and numbered)
    else:
        is_identifier = webvtt and leads_times and last > 0 and not lines[last - 1]
    return lines[:last] if is_identifier else lines


def _without_notes(lines: list[str]) -> list[str]:
    """Drop comment, style and region blocks. The first block is the cue's own, whatever it starts with."""
    blocks = enumerate(list(block) for _, block in groupby(lines, key=bool))
    return [line for place, block in blocks if not (place and _is_note(block)) for line in block if line]


def _is_note(block: list[str]) -> bool:
    if not block[0].startswith(("WEBVTT", "NOTE", "STYLE", "REGION")):
        return False
    if block[0] == "WEBVTT":  # of the next part, where a stream's segments were joined into one file
        return all(_SEGMENT_HEADER.fullmatch(line) for line in block)
    return block[0] == "NOTE" or any(kind.is_valid(block) for kind in _NEVER_SHOWN)


def _refuse_untimed_words(text: str) -> None:
    """Refuse a WebVTT file that has words but no readable times, so that it does not pass for an empty one."""
    header, _, body = text.partition("\n\n")
    is_header = all(":" in line or "=" in line for line in header.split("\n")[1:])
    if "-->" in text or not is_header or "".join(_without_notes(["", *body.split("\n")])).strip():
        raise InputError("the WebVTT file has text but no readable times like 00:01.000 --> 00:04.000")
