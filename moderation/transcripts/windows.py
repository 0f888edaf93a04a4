"""Lay overlapping windows over cues."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from moderation.evidence import Cue
from moderation.lib.options import WindowRules

_MAX_UTF16_UNITS = 10_000
_MAX_REPEATED_CHARACTERS = 10_000_000  # far beyond any real file
_CUE_OVERHEAD = 20


class CueWindow(NamedTuple):
    start: float
    end: float
    members: Sequence[int]  # places in the list of cues


def lay_windows(cues: Sequence[Cue], duration: float | None, rules: WindowRules) -> Iterator[CueWindow]:
    """Visits only the windows at which a cue enters or leaves, so a cue at hour 1,000 costs nothing."""
    if not cues:
        return
    total = duration or max(cue.end for cue in cues)
    length = min(max(total / rules.per_video, rules.min_seconds), rules.max_seconds)
    stride = max(length - max(rules.min_overlap, rules.overlap_share * length), 1)
    entering, leaving = defaultdict(list), defaultdict(list)
    for place, (first, after) in enumerate(_bounded([_reach(cue, length, stride) for cue in cues], cues)):
        entering[first].append(place)
        leaving[after].append(place)
    sizes = [len(cue.text.encode("utf-16-le", errors="surrogatepass")) // 2 for cue in cues]
    present: set[int] = set()
    for number in sorted(entering.keys() | leaving.keys()):
        present = present.difference(leaving[number]).union(entering[number])
        start, end = number * stride, number * stride + length
        parts = list(_split(sorted(present), sizes))
        if len(parts) == 1:
            yield CueWindow(start, end, parts[0])
            continue
        for part in parts:
            last = max(cues[place].end for place in part)
            yield CueWindow(max(start, cues[part[0]].start), min(end, last), part)


def _reach(cue: Cue, length: float, stride: float) -> tuple[int, int]:
    """The first window that holds the cue, and the first after it that does not. None is left without."""
    near = math.floor((cue.start - length) / stride)
    # Division rounds differently from the rule's own sums, so the rule has the last word.
    first = max(next((k for k in (near, near + 1) if cue.start < k * stride + length), near + 2), 0)
    near = math.floor(cue.end / stride)
    after = next((k for k in (near, near + 1) if cue.end <= k * stride), near + 2)
    return first, max(after, first + 1)


def _bounded(reaches: list[tuple[int, int]], cues: Sequence[Cue]) -> list[tuple[int, int]]:
    """Thousands of cues that each last for hours would fill memory. They then keep their first window."""
    changes = sorted({number for reach in reaches for number in reach})
    repeated = sum(
        max(bisect_left(changes, after) - bisect_left(changes, first) - 2, 0)
        * (len(cue.text) + _CUE_OVERHEAD)
        for (first, after), cue in zip(reaches, cues, strict=True)
    )
    return reaches if repeated <= _MAX_REPEATED_CHARACTERS else [(first, first + 1) for first, _ in reaches]


def _split(members: list[int], sizes: list[int]) -> Iterator[list[int]]:
    part: list[int] = []
    size = 0
    for place in members:
        if part and size + sizes[place] > _MAX_UTF16_UNITS:
            yield part
            part, size = [], 0
        part.append(place)
        size += sizes[place] + 1  # and the space that joins it to the next
    if part:
        yield part
