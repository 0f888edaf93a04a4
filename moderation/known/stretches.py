"""Decide which stretches of a query copy one bank entry, and how surely. Times are in milliseconds."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from moderation.known import pdq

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

_PLAIN_DISTANCE = 10
_LONGEST_GAP = 2500
_CLOCK_SLACK = 400
_MORE_THAN_A_FRAME = 700
_SURE_LENGTH = 1300
_LOOKS_TO_SUSPECT = 3
_LOOKS_TO_BE_SURE = 8


def judge(
    hits: NDArray[np.void], entry_length: int, is_picture: bool
) -> Iterator[tuple[float, float, float]]:
    """(start, end, score), in seconds, from one entry's hits in order of time. A picture's length is 0."""
    for run in _runs(hits):
        firm = (run["distance"] <= pdq.MATCH_DISTANCE) & ~run["plain"]
        in_step = (
            _in_step(run) if entry_length and len(run) >= _LOOKS_TO_SUSPECT else np.zeros(len(run), bool)
        )
        looks = _count_looks(run[in_step & (~run["plain"] | (run["distance"] <= pdq.MATCH_DISTANCE))])
        if looks >= _LOOKS_TO_SUSPECT or firm.any():
            sure = looks >= _LOOKS_TO_BE_SURE or _lasts(run[firm], entry_length, is_picture)
            kept = run[firm | in_step] if looks >= _LOOKS_TO_SUSPECT else run[firm]
        else:
            # Many videos share a title card, so a plain frame counts only if it is about all of the entry.
            sure, kept = False, run[run["distance"] <= _PLAIN_DISTANCE]
            if not len(kept) or _known_extent(kept) < 0.8 * entry_length:
                continue
        closeness = 1 - float(np.median(kept["distance"])) / LOOSE_DISTANCE
        score = 0.8 + 0.19 * closeness if sure else 0.6 + 0.15 * closeness
        yield int(kept["start"][0]) / 1000, int(kept["end"][-1]) / 1000, round(score, 3)


def _runs(hits: NDArray[np.void]) -> list[NDArray[np.void]]:
    return np.split(hits, np.flatnonzero(hits["start"][1:] - hits["end"][:-1] > _LONGEST_GAP) + 1)


def _in_step(run: NDArray[np.void]) -> NDArray[np.bool_]:
    """The most hits that one offset between the two clocks explains."""
    least = run["start"] - run["known_end"] - _CLOCK_SLACK
    most = run["end"] - run["known_start"] + _CLOCK_SLACK
    offsets = np.sort(least)
    explained = np.arange(len(run)) - np.searchsorted(np.sort(most), offsets)
    best = offsets[explained.argmax()]
    return (least <= best) & (best <= most)


def _count_looks(hits: NDArray[np.void]) -> int:
    """How many clearly different pictures there are. A still scene is one coincidence, however long."""
    hashes, looks = hits["hash"], 0
    while len(hashes) and looks < _LOOKS_TO_BE_SURE:
        hashes, looks = hashes[pdq.distance(hashes, hashes[0]) > LOOSE_DISTANCE], looks + 1
    return looks


def _lasts(firm: NDArray[np.void], entry_length: int, is_picture: bool) -> bool:
    """Whether both sides agree for more than a moment, or for as long as they can."""
    if not len(firm) or is_picture:
        return bool(len(firm)) and not entry_length
    needed = min(_SURE_LENGTH, 0.5 * entry_length)
    shown = int((firm["end"] - firm["start"]).sum())
    return shown >= max(needed, _MORE_THAN_A_FRAME) and _known_extent(firm) >= needed


def _known_extent(hits: NDArray[np.void]) -> int:
    return int(hits["known_end"].max() - hits["known_start"].min())
