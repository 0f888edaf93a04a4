"""Decide which stretches of a query copy one bank entry, and how surely. Times are in milliseconds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moderation.hashing import pdq

HIT = np.dtype(
    [
        *((name, "i8") for name in ("entry", "start", "end", "known_start", "known_end", "distance")),
        ("plain", "?"),
        ("hash", "u1", 32),
    ]
)
"""A frame of the query, with the closest frame of an entry."""

LOOSE_DISTANCE = 64
"""Too far to mean anything alone, but not when different frames follow one another as in the entry."""
LOOKS_TO_SUSPECT = 3

_FOLLOWING_DISTANCE = 88  # next to a match, where only the frame that should come next is compared
_PLAIN_DISTANCE = 10
_LONGEST_GAP = 2500
_LONGEST_FOLLOWING_GAP = 1200
_CLOCK_SLACK = 400
_MORE_THAN_A_FRAME = 700
_SURE_LENGTH = 1300
_LONGER_THAN_AN_OPENING = 8000
_LOOKS_TO_CONFIRM = 4
_LOOKS_TO_BE_SURE = 8


class Stretch(NamedTuple):
    start: int
    end: int
    score: float
    offset: int | None = None  # the query's clock less the entry's, where frames follow in step


class Track(NamedTuple):
    """The hashes of one side, in order of time."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    hashes: NDArray[np.uint8]


def judge(hits: NDArray[np.void], entry_length: int, is_picture: bool) -> Iterator[Stretch]:
    """Find the copied stretches among one entry's hits, which are in order of time. A picture's length is 0."""
    for run in np.split(hits, np.flatnonzero(hits["start"][1:] - hits["end"][:-1] > _LONGEST_GAP) + 1):
        close = run["distance"] <= pdq.MATCH_DISTANCE
        firm = close & ~run["plain"]
        offset, in_step = _align(run) if entry_length else (None, np.zeros(len(run), bool))
        looks = _count_looks(run[in_step & (close | ~run["plain"])], LOOSE_DISTANCE)
        moves_alike = _moves_alike(run[in_step & close], entry_length)
        if looks >= LOOKS_TO_SUSPECT or firm.any() or moves_alike:
            needed = _LOOKS_TO_CONFIRM if firm.any() else _LOOKS_TO_BE_SURE
            sure = moves_alike or looks >= needed or _lasts(run[firm], entry_length, is_picture)
            kept = run[firm | in_step] if looks > 1 or moves_alike else run[firm]
        else:
            # Many videos share a title card, so one counts only if it is about all of the entry.
            sure, kept = False, run[run["distance"] <= _PLAIN_DISTANCE]
            if not len(kept) or _known_extent(kept) < 0.8 * entry_length:
                continue
        closeness = 1 - float(np.median(kept["distance"])) / LOOSE_DISTANCE
        score = 0.8 + 0.19 * closeness if sure else 0.6 + 0.15 * closeness
        yield Stretch(int(kept["start"][0]), int(kept["end"][-1]), round(score, 3), offset)


def widen(stretches: list[Stretch], query: Track, known: Track) -> list[Stretch]:
    """Follow each stretch outwards for as long as the two sides stay alike, and join those that meet."""
    joined: list[Stretch] = []
    for stretch in sorted(_follow(each, query, known) for each in stretches):
        if joined and stretch.start <= joined[-1].end:
            last = joined.pop()
            stretch = Stretch(last.start, max(last.end, stretch.end), max(last.score, stretch.score))
        joined.append(stretch)
    return joined


def _follow(stretch: Stretch, query: Track, known: Track) -> Stretch:
    start, end, score, offset = stretch
    if offset is None:
        return stretch

    def is_alike(row: int) -> bool:
        first = known.ends.searchsorted(query.starts[row] - offset - _CLOCK_SLACK)
        last = known.starts.searchsorted(query.starts[row] - offset + _CLOCK_SLACK)
        return bool((pdq.distance(known.hashes[first:last], query.hashes[row]) <= _FOLLOWING_DISTANCE).any())

    for row in range(query.starts.searchsorted(end), len(query.starts)):
        if query.starts[row] - end > _LONGEST_FOLLOWING_GAP:
            break
        if is_alike(row):
            end = max(end, min(int(query.ends[row]), int(known.ends[-1]) + offset + _CLOCK_SLACK))
    for row in reversed(range(query.starts.searchsorted(start))):
        if start - query.ends[row] > _LONGEST_FOLLOWING_GAP:
            break
        if is_alike(row):
            start = int(query.starts[row])
    return Stretch(start, end, score)


def _align(run: NDArray[np.void]) -> tuple[int, NDArray[np.bool_]]:
    """The offset between the two clocks that explains the most hits, and those hits."""
    least = run["start"] - run["known_end"] - _CLOCK_SLACK
    most = run["end"] - run["known_start"] + _CLOCK_SLACK
    offsets = np.sort(least)
    explained = np.arange(len(run)) - np.searchsorted(np.sort(most), offsets)
    best = offsets[explained.argmax()]
    in_step = (least <= best) & (best <= most)
    return int(np.median((run["start"] - run["known_start"])[in_step])), in_step


def _moves_alike(close: NDArray[np.void], entry_length: int) -> bool:
    """Whether both sides change together for longer than a shared opening would. Then even plain frames are a copy."""
    if _count_looks(close, pdq.MATCH_DISTANCE) < 2:
        return False
    return _known_extent(close) >= min(0.5 * entry_length, _LONGER_THAN_AN_OPENING)


def _count_looks(hits: NDArray[np.void], apart: int) -> int:
    """How many clearly different pictures there are. A still scene is one coincidence, however long."""
    hashes, looks = hits["hash"], 0
    while len(hashes) and looks < _LOOKS_TO_BE_SURE:
        hashes, looks = hashes[pdq.distance(hashes, hashes[0]) > apart], looks + 1
    return looks


def _lasts(firm: NDArray[np.void], entry_length: int, is_picture: bool) -> bool:
    """Whether both sides agree for more than a moment, or for as long as they can."""
    if not len(firm) or is_picture or not firm["end"].any():  # a cover is a picture too
        return bool(len(firm)) and not entry_length
    needed = min(_SURE_LENGTH, 0.5 * entry_length)
    shown = int((firm["end"] - firm["start"]).sum())
    return shown >= max(needed, _MORE_THAN_A_FRAME) and _known_extent(firm) >= needed


def _known_extent(hits: NDArray[np.void]) -> int:
    return int(hits["known_end"].max() - hits["known_start"].min())
