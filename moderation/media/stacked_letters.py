"""Find upright letters that stand one under another, and set them side by side, as a reader takes them.

Text detectors miss such columns, or break them up. This looks at the shapes alone, in about a millisecond.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from moderation.media.rendering import Pixels

_CONTRAST = 40  # of a letter with its surroundings, in levels
_LEAST_HEIGHT = 7  # pixels
_FEWEST_LETTERS = 3
_MOST_SHAPES = 300
_LEAST_GAP = 0.25  # in letter heights; the letters of a line on its side are closer
_SPACE = 1.5  # the step from a letter to the next word's, in usual steps

Shapes = NDArray[np.int32]  # left, top, width and height, one row each


@dataclass(frozen=True)
class Column:
    letters: Shapes  # from the top
    ink: Pixels  # how far each pixel of the picture stands out

    @property
    def place(self) -> bytes:
        """The same for a column that has not changed."""
        return (self.letters // 4).tobytes()

    @property
    def box(self) -> NDArray[np.float32]:
        """Its top left and bottom right corners, with half a letter's margin."""
        corners, sizes = self.letters[:, :2], self.letters[:, 2:]
        margin = sizes[:, 1].max() / 2
        return np.array([corners.min(axis=0) - margin, (corners + sizes).max(axis=0) + margin], np.float32)

    def as_line(self) -> Pixels:
        """Black on white, with spaces where the column has them."""
        height = int(self.letters[:, 3].max())
        steps = np.diff(self.letters[:, 1] + self.letters[:, 3], prepend=0)
        parts: list[Pixels] = []
        above = 0
        for (left, top, wide, tall), step in zip(self.letters.tolist(), steps, strict=True):
            start = max(top - (tall // 2 if 2 * wide < tall else 1), above, 0)  # for the dot of an i
            above = top + tall + 1
            letter = self.ink[start:above, max(left - 1, 0) : left + wide + 1]
            before = height if parts and step > _SPACE * np.median(steps[1:]) else height // 12
            parts.append(np.pad(letter, ((height * 3 // 2 + 2 - len(letter), height // 4), (before, 0))))
        return _printed(np.pad(np.hstack(parts), ((0, 0), (height // 2, height // 2))))

    def turned(self, turns: int) -> Pixels:
        """Black on white, as it is, after that many quarter turns."""
        (left, top), (right, bottom) = self.box.clip(0).astype(int).tolist()
        return _printed(np.ascontiguousarray(np.rot90(self.ink[top:bottom, left:right], turns)))


def find_columns(luma: Pixels) -> Iterator[Column]:
    """Of light letters, then of dark ones."""
    around = cv2.blur(luma, (max(luma.shape) // 8 | 1,) * 2)
    for difference in (cv2.subtract(luma, around), cv2.subtract(around, luma)):
        ink = np.asarray(cv2.threshold(difference, _CONTRAST, 0, cv2.THRESH_TOZERO)[1], np.uint8)
        for letters in _chains(_lone_shapes(ink)):
            yield Column(letters, ink)


def _lone_shapes(ink: Pixels) -> Shapes:
    """What has the size of a letter, and no other close beside it, as a letter in a level word has."""
    outlines, family = cv2.findContours(ink, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    outer = np.flatnonzero(family[0, :, 3] < 0).tolist() if outlines else []
    shapes = np.array([cv2.boundingRect(outlines[each]) for each in outer], np.int32).reshape(-1, 4)
    wide, tall = shapes[:, 2], shapes[:, 3]
    shapes = shapes[(tall >= _LEAST_HEIGHT) & (tall <= len(ink) / 4) & (wide <= 1.8 * tall)]
    shapes = shapes[np.argsort(-shapes[:, 3])[:_MOST_SHAPES]]
    left, top, wide, tall = shapes.T
    apart = np.maximum.outer(left, left) - np.minimum.outer(left + wide, left + wide)
    is_beside = (np.abs(np.subtract.outer(top + tall, top + tall)) < tall / 8) & (apart < tall / 2)
    return shapes[(is_beside & _are_alike(tall)).sum(axis=0) == 1]


def _chains(shapes: Shapes) -> Iterator[Shapes]:
    """Shapes that follow each other downwards, centred or flush left."""
    shapes = shapes[np.argsort(shapes[:, 1])]
    left, top, wide, tall = shapes.T
    size, gap = np.maximum.outer(tall, tall), top - (top + tall)[:, None]
    aside = np.minimum(*(np.abs(np.subtract.outer(each, each)) for each in (left, left + wide / 2)))
    follows = (aside <= size / 5) & (gap >= 0) & (gap <= 3.5 * size) & _are_alike(tall)
    for first in np.flatnonzero(follows.any(axis=1)).tolist():
        chain = [first]
        while follows[chain[-1]].any():
            chain.append(int(follows[chain[-1]].argmax()))
        if len(chain) >= _FEWEST_LETTERS:
            follows[chain] = follows[:, chain] = False
            if np.median(gap[chain[:-1], chain[1:]]) >= _LEAST_GAP * np.median(tall[chain]):
                yield shapes[chain]


def _are_alike(heights: NDArray[np.int32]) -> NDArray[np.bool_]:
    return np.maximum.outer(heights, heights) <= 1.6 * np.minimum.outer(heights, heights)


def _printed(ink: Pixels) -> Pixels:
    full = np.asarray(cv2.convertScaleAbs(ink, alpha=255 / np.percentile(ink[ink > 0], 75)), np.uint8)
    return np.dstack([~full] * 3)
