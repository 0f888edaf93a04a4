"""A cheap check for where text may be: rows of close, sharp, upright strokes.

It costs about a millisecond, against a hundred or more for reading a frame.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.typing import NDArray

from moderation.media import planes
from moderation.media.rendering import Pixels

SIDE = 640
"""The long side of the grey picture that is checked."""

Mask = NDArray[np.bool_]
Band = tuple[int, int]
Box = tuple[int, int, int, int]  # left, top, right, bottom

_SHRINKS = (1, 3, 8)  # large letters look like small ones in a smaller picture
_CELL = 8
_SHARP, _FAINT = 40, 24  # steps in brightness; two thresholds, so that noise does not flip an edge
_EDGES_IN_A_CELL = 5
_EDGES_IN_A_LETTER = 12
_SHORT_WAIT, _LONG_WAIT = 0.7, 4.0  # seconds; the short one still catches a line that stays up for two


@dataclass(frozen=True)
class Strokes:
    """For each scale, the pixels where brightness rises and where it falls, from left to right."""

    sharp: tuple[Mask, ...]
    faint: tuple[Mask, ...]

    @classmethod
    def of(cls, luma: Pixels) -> Self:
        steps = [_steps(luma, shrink) for shrink in _SHRINKS]
        return cls(tuple(step > _SHARP for step in steps), tuple(step > _FAINT for step in steps))

    def within(self, box: Box) -> tuple[Mask, ...]:
        return tuple(
            edges[_window(box, shrink)].copy() for edges, shrink in zip(self.sharp, _SHRINKS, strict=True)
        )

    def share_of(self, box: Box, strokes: tuple[Mask, ...]) -> float:
        """How many of the strokes that `within(box)` gave for another frame are in place in this one."""
        kept = sum(
            np.count_nonzero(theirs & ours[_window(box, shrink)])
            for theirs, ours, shrink in zip(strokes, self.faint, _SHRINKS, strict=True)
        )
        return kept / max(sum(map(np.count_nonzero, strokes)), 1)


class Unread:
    """Remembers which strokes the reader has seen, to point out lettering that it has not."""

    def __init__(self, strokes: Strokes) -> None:
        self._seen = [np.zeros_like(edges) for edges in strokes.faint]

    def steady(self, now: Strokes, before: Strokes, lines: list[Box]) -> list[Band]:
        """New lettering that holds still, and known `lines` in which as little as a letter has changed."""
        bands = []
        for sharp, faint, seen, shrink in zip(now.sharp, before.faint, self._seen, _SHRINKS, strict=True):
            held = sharp & faint
            fresh = _count(held & ~seen)
            if np.count_nonzero(lettered := fresh.min(axis=0) >= _EDGES_IN_A_CELL) >= 3:
                mostly_still = 2 * _count(held).sum(axis=0) > _count(sharp).sum(axis=0)
                bands += _rows(lettered & mostly_still, 3, shrink)
            bands += [
                (box[1], box[3])
                for box in lines
                if fresh[_window(box, shrink * _CELL)].sum(axis=0).max(initial=0) >= _EDGES_IN_A_LETTER
            ]
        return bands

    def moving(self, now: Strokes) -> list[Band]:
        """New lettering anywhere. Leaves and carpets move too, so this asks for more of it."""
        return [
            band
            for sharp, seen, shrink in zip(now.sharp, self._seen, _SHRINKS, strict=True)
            for band in _rows(_count(sharp & ~seen).min(axis=0) >= _EDGES_IN_A_CELL + 1, 4, shrink)
        ]

    def mark_read(self, strokes: Strokes, band: Band) -> None:
        for seen, faint, shrink in zip(self._seen, strokes.faint, _SHRINKS, strict=True):
            rows = np.s_[:, band[0] // shrink : band[1] // shrink]
            seen[rows] = faint[rows]

    def forget(self, box: Box) -> None:
        for seen, shrink in zip(self._seen, _SHRINKS, strict=True):
            seen[_window(box, shrink)] = False


class Patience:
    """Spaces out the reading of rows that keep looking lettered, such as railings or a scrolling page."""

    def __init__(self, height: int) -> None:
        self._read_at = np.full(height, -np.inf)
        self._misses = np.zeros(height)  # readings in a row that found nothing
        self._lines = np.zeros(height)

    def due(self, bands: list[Band], time: float, *, moving: bool) -> list[Band]:
        if not bands:
            return []
        if moving:
            waits = np.clip(np.maximum(self._misses, self._lines / 4), _SHORT_WAIT, _LONG_WAIT)
        else:
            waits = np.where(self._misses > 1, _SHORT_WAIT, 0)
        ready = time >= self._read_at + waits
        return [band for band in bands if ready[min(max(sum(band) // 2, 0), len(ready) - 1)]]

    def note(self, band: Band, time: float, lines: int) -> None:
        rows = slice(*band)
        is_recent = time - self._read_at[rows] < 2 * _LONG_WAIT
        self._misses[rows] = 0 if lines else self._misses[rows] * is_recent + 1
        self._read_at[rows], self._lines[rows] = time, lines


def join(bands: list[Band], height: int) -> list[Band]:
    """Merge bands that touch, from the top, and keep them inside the picture."""
    joined: list[Band] = []
    for top, bottom in sorted(bands):
        if joined and top <= joined[-1][1] + _CELL:
            top, bottom = joined[-1][0], max(joined.pop()[1], bottom)
        joined.append((max(top, 0), min(bottom, height)))
    return [(top, bottom) for top, bottom in joined if top < bottom]


def _steps(luma: Pixels, shrink: int) -> Pixels:
    """By how much brightness rises, and falls, across each pixel. Padded to whole cells."""
    height, width = (max(side // shrink, 1) for side in luma.shape)
    levels = planes.shrink(luma, width, height)
    steps = np.zeros((2, height + -height % _CELL, width + -width % _CELL), np.uint8)
    if width > 2:
        steps[0, :height, 1 : width - 1] = cv2.subtract(levels[:, 2:], levels[:, :-2])
        steps[1, :height, 1 : width - 1] = cv2.subtract(levels[:, :-2], levels[:, 2:])
    return steps


def _count(edges: Mask) -> NDArray[np.uint8]:
    """Rising and falling edges in each cell. A cell's eight booleans in a row are one 64-bit word."""
    in_rows = np.bitwise_count(edges.view(np.uint64))
    return in_rows.reshape(2, len(in_rows[0]) // _CELL, _CELL, in_rows.shape[2]).sum(axis=2, dtype=np.uint8)


def _rows(cells: Mask, run: int, shrink: int) -> list[Band]:
    """The rows with `run` lettered cells side by side, allowing one blank between, and a margin."""
    totals = cv2.boxFilter(
        cells.view(np.uint8), -1, (run + 1, 1), normalize=False, borderType=cv2.BORDER_CONSTANT
    )
    rows = np.flatnonzero(totals.max(axis=1) >= run)
    size = _CELL * shrink
    margin = size + _CELL
    return [(row * size - margin, (row + 1) * size + margin) for row in rows.tolist()]


def _window(box: Box, shrink: int) -> tuple[slice, slice, slice]:
    left, top, right, bottom = box
    return np.s_[:, top // shrink : -(-bottom // shrink), left // shrink : -(-right // shrink)]
