"""Turn cues as a file or a track holds them into cues that say each visible word once."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from moderation.evidence import Cue
from moderation.lib.text_encoding import composed

MAX_CHARACTERS = 3_000_000  # of one track: some fifty hours of talk, and what bounds the cost of scoring it

_NOMINAL_SECONDS = 1.0  # for a cue that ends as it starts, or earlier
_TOUCHING_SECONDS = 0.15
_MAX_ROLLED_LINES = 4
# A terminal's colour codes, control characters and lone surrogates.
UNPRINTABLE = re.compile("\x1b\\[[0-9;]{0,20}m|[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff]")


class RawCue(NamedTuple):
    start: float
    end: float
    text: str  # without markup, but still in lines


def tidy_cues(raw: Iterable[RawCue]) -> tuple[Cue, ...]:
    """In order of time, on one line each, without empty cues or the repeated lines of rolling captions."""
    shown = [(cue, lines) for cue in sorted(raw, key=lambda cue: cue.start) if (lines := _lines(cue.text))]
    repeats = [0] + [
        _repeated(before, lines) if abs(cue.start - earlier.end) <= _TOUCHING_SECONDS else 0
        for (earlier, before), (cue, lines) in pairwise(shown)
    ]
    # A line that is said twice in an ordinary file is not rolling.
    scrolls = any(0 < count < len(lines) for count, (_, lines) in zip(repeats, shown, strict=False))
    rolling = scrolls and sum(map(bool, repeats)) >= len(shown) / 4
    cues: list[Cue] = []
    for (cue, lines), count in zip(shown, repeats, strict=False):
        start = round(max(cue.start, 0.0), 3)
        end = round(cue.end if cue.end >= start + 0.001 else start + _NOMINAL_SECONDS, 3)
        if fresh := lines[count:] if rolling else lines:
            cues.append(Cue(start, end, " ".join(fresh)))
        else:
            cues[-1] = Cue(cues[-1].start, max(end, cues[-1].end), cues[-1].text)
    return tuple(cues)


def _lines(text: str) -> list[str]:
    lines = composed(UNPRINTABLE.sub("", text)).split("\n")
    return [" ".join(words) for line in lines if (words := line.split())]


def _repeated(before: list[str], lines: list[str]) -> int:
    """How many of the first lines were the last lines of the cue before."""
    most = min(len(before), len(lines), _MAX_ROLLED_LINES)
    return next((count for count in range(most, 0, -1) if before[-count:] == lines[:count]), 0)
