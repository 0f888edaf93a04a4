"""ASS and SSA. pysubs2's loader ignores the Format line, and loses the text where the fields differ."""

import re
from collections.abc import Iterable, Iterator

from moderation.errors import InputError
from moderation.transcripts.captions.clock import CLOCK, seconds
from moderation.transcripts.captions.karaoke import Placed, assembled
from moderation.transcripts.captions.markup import strip_overrides
from moderation.transcripts.cues import RawCue

_SIGNATURE = re.compile(r"^[ \t]{0,40}\[(?:Script Info|Events)\]", re.MULTILINE | re.IGNORECASE)
_PLACE = re.compile(r"\\(?:pos|move)\(\s*(-?\d{1,6}(?:\.\d+)?)\s*,\s*(-?\d{1,6}(?:\.\d+)?)")
_USUAL_FIELDS = ["layer", "start", "end", "style", "name", "marginl", "marginr", "marginv", "effect", "text"]


def recognises(text: str) -> bool:
    return bool(_SIGNATURE.search(text))


def parse(text: str) -> Iterator[RawCue]:
    return as_seen(_events(text))


def as_seen(events: Iterable[RawCue]) -> Iterator[RawCue]:
    """Without markup, each line once however many layers draw it, and put together if it is in pieces."""
    pieces, known = [], set()
    for event in events:
        cue, place = event._replace(text=strip_overrides(event.text)), _PLACE.search(event.text)
        if place and len(cue.text.split()) == 1:
            pieces.append(Placed(cue, float(place[1]), float(place[2])))
        elif len(cue.text) == 1 or cue not in known:
            known.add(cue)
            yield cue
    yield from assembled(pieces)


def _events(text: str) -> Iterator[RawCue]:
    fields, end = _USUAL_FIELDS, 0.0
    for number, line in enumerate(text.split("\n"), 1):
        kind, _, rest = line.partition(":")
        kind = kind.strip().lower()
        if kind == "format":
            names = [name.strip() for name in rest.lower().split(",")]
            names = names[: names.index("text") + 1] if "text" in names else []  # text runs to the line's end
            fields = names if {"start", "end"} <= set(names) else fields
        elif kind == "dialogue":
            event = dict(zip(fields, rest.split(",", len(fields) - 1), strict=False))
            if "text" not in event:
                raise InputError(f"line {number} has {len(event)} fields where {len(fields)} are expected")
            start = _time(event["start"], otherwise=end)
            end = _time(event["end"], otherwise=start)
            yield RawCue(start, end, event["text"])


def _time(field: str, otherwise: float) -> float:
    clock = re.match(CLOCK, field.strip())
    return seconds(clock[0]) if clock else otherwise
