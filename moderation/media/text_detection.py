"""A cheap check for where text may be: rows of close, sharp, upright strokes.

It costs about a millisecond, against a hundred or more for reading a frame.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import cv2
import numpy as np
from numpy.typing import NDArray

from moderation.media import planes
from moderation.media.rendering import Pixels

SIDE = 640
"""The long side of the picture that is checked."""

Mask = NDArray[np.bool_]

_SHRINKS = (1, 3, 8)  # large letters look like small ones in a smaller picture
_CELL = 8
_SHARP, _FAINT = 40, 24  # steps in level; two thresholds, so that noise does not flip an edge
_EDGES_IN_A_CELL = 5
_SHORT_WAIT, _LONG_WAIT = 0.7, 4.0  # seconds; the short one still catches a line that stays up for two


class Box(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class Strokes:
    """For each scale, the pixels where brightness or colour rises and where it falls, from left to right."""

    sharp: tuple[Mask, ...]
    faint: tuple[Mask, ...]

    @classmethod
    def of(cls, picture: list[Pixels]) -> Self:
        (height, width), steps = picture[0].shape, []
        for by in _SHRINKS:
            picture = [planes.shrink(plane, max(width // by, 1), max(height // by, 1)) for plane in picture]
            steps.append(_steps(picture))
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

    def steady(self, now: Strokes, before: Strokes, lines: list[Box], run: int = 3) -> list[Box]:
        """New, still lettering `run` cells long, and known `lines` in which as little as a letter has changed."""
        boxes = []
        for sharp, faint, seen, shrink in zip(now.sharp, before.faint, self._seen, _SHRINKS, strict=True):
            held = sharp & faint
            fresh = _count(held & ~seen).min(axis=0)  # a stroke has both; the edge of an object has one
            if np.count_nonzero(lettered := fresh >= _EDGES_IN_A_CELL) >= run:
                mostly_still = 2 * _count(held).sum(axis=0) > _count(sharp).sum(axis=0)
                boxes += _rows(lettered & mostly_still, run, shrink)
            boxes += [
                box
                for box in lines
                if box.bottom - box.top >= 2 * _CELL * (shrink - 1)
                and fresh[_window(box, shrink * _CELL)[1:]].max(initial=0) >= _EDGES_IN_A_CELL
            ]
        return boxes

    def moving(self, now: Strokes) -> list[Box]:
        """New lettering anywhere. Leaves and carpets move too, so it must be denser, and not huge."""
        return [
            box
            for sharp, seen, shrink in zip(now.sharp, self._seen, _SHRINKS[:-1], strict=False)
            for box in _rows(_count(sharp & ~seen).min(axis=0) >= _EDGES_IN_A_CELL + 1, 4, shrink)
        ]

    def mark_read(self, strokes: Strokes, box: Box) -> None:
        for seen, faint, shrink in zip(self._seen, strokes.faint, _SHRINKS, strict=True):
            seen[_window(box, shrink)] = faint[_window(box, shrink)]

    def forget(self, box: Box) -> None:
        for seen, shrink in zip(self._seen, _SHRINKS, strict=True):
            seen[_window(box, shrink)] = False


class ReadingBackoff:
    """Spaces out the reading of rows that keep looking lettered, such as railings or a scrolling page."""

    def __init__(self, height: int) -> None:
        self._read_at = np.full(height, -np.inf)
        self._misses = np.zeros(height)  # readings in a row that found nothing
        self._lines = np.zeros(height)

    def due(self, boxes: list[Box], time: float, *, moving: bool) -> list[Box]:
        if not boxes:
            return []
        if moving:
            waits = np.clip(np.maximum(self._misses, self._lines / 4), _SHORT_WAIT, _LONG_WAIT)
        else:
            waits = np.where(self._misses > 1, _SHORT_WAIT, 0)
        ready = time >= self._read_at + waits
        return [box for box in boxes if ready[min(max((box.top + box.bottom) // 2, 0), len(ready) - 1)]]

    def note(self, box: Box, time: float, lines: int) -> None:
        rows = slice(box.top, box.bottom)
        is_recent = time - self._read_at[rows] < 2 * _LONG_WAIT
        self._misses[rows] = 0 if lines else self._misses[rows] * is_recent + 1
        self._read_at[rows], self._lines[rows] = time, lines


def join(boxes: list[Box], width: int, height: int) -> list[Box]:
    """Merge boxes whose rows touch, from the top, and keep them inside the picture."""
    joined: list[Box] = []
    for left, top, right, bottom in sorted(boxes, key=lambda box: box.top):
        if joined and top <= joined[-1].bottom + _CELL:
            last = joined.pop()
            left, top = min(left, last.left), last.top
            right, bottom = max(right, last.right), max(bottom, last.bottom)
        joined.append(Box(max(left, 0), max(top, 0), min(right, width), min(bottom, height)))
    return [box for box in joined if box.top < box.bottom and box.left < box.right]


def _steps(picture: list[Pixels]) -> Pixels:
    """By how much brightness or colour rises, and falls, across each pixel. Padded to whole cells."""
    height, width = picture[0].shape
    steps = np.zeros((2, height + -height % _CELL, width + -width % _CELL), np.uint8)
    if width > 2:
        rises, falls = steps[:, :height, 1 : width - 1]
        for plane in picture:
            cv2.max(rises, cv2.subtract(plane[:, 2:], plane[:, :-2]), rises)
            cv2.max(falls, cv2.subtract(plane[:, :-2], plane[:, 2:]), falls)
    return steps


def _count(edges: Mask) -> NDArray[np.uint8]:
    """Rising and falling edges in each cell. A cell's eight booleans in a row are one 64-bit word."""
    in_rows = np.bitwise_count(edges.view(np.uint64))
    return in_rows.reshape(2, len(in_rows[0]) // _CELL, _CELL, in_rows.shape[2]).sum(axis=2, dtype=np.uint8)


def _rows(cells: Mask, run: int, shrink: int) -> list[Box]:
    """The rows with `run` lettered cells side by side, allowing one blank between, and a margin."""
    totals = cv2.boxFilter(
        cells.view(np.uint8), -1, (run + 1, 1), normalize=False, borderType=cv2.BORDER_CONSTANT
    )
    size, boxes = _CELL * shrink, []
    above, beside = size + _CELL, 3 * size + 2 * _CELL
    for row in np.flatnonzero(totals.max(axis=1) >= run).tolist():
        first, last = (np.flatnonzero(totals[row] >= run)[[0, -1]] * size).tolist()
        boxes.append(Box(first - beside, row * size - above, last + size + beside, (row + 1) * size + above))
    return boxes


def _window(box: Box, shrink: int) -> tuple[slice, slice, slice]:
    left, top, right, bottom = box
    return np.s_[:, top // shrink : -(-bottom // shrink), left // shrink : -(-right // shrink)]
