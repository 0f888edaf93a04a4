"""Lift a line of lettering off the footage behind it, and measure how plainly it stands out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.typing import NDArray

from moderation.scorers.protocols import Picture

Page = NDArray[np.uint8]
Mask = NDArray[np.bool_]

MARGINS = (0.7, 0.2)
"""What a line is cut out with, beside it and above it, in line heights."""

_HEIGHT = 112  # with the margins
_BESIDE = round(_HEIGHT * MARGINS[0] / (1 + 2 * MARGINS[1]))
_LEAST_COVER = 0.35
# A line's height on the page, and how far from the ink's colour still counts as ink, as a share of the contrast.
_RENDERINGS = ((56, 0.5), (44, 0.35), (34, 0.6))
_CORE = 0.6  # a letter comes this much nearer to the ink's colour somewhere; a speck of background does not
_PAGE_MARGIN = 10


@dataclass(frozen=True)
class Lettering:
    """What would be the letters of a line, if they are its lightest parts, or if they are its darkest."""

    contrast: float  # with what lies beside them, in levels of the colour that differs most
    cover: float  # the share of the line's length that has some
    strokes: int  # the most that one row crosses
    distance: NDArray[np.float32]  # of each pixel from their colour; 1 is the background's

    @classmethod
    def find(cls, line: Picture) -> list[Self]:
        """None, one or both of the light and the dark lettering. `line` includes its `MARGINS`."""
        size = max(round(line.shape[1] * _HEIGHT / line.shape[0]), 2 * _BESIDE + 1), _HEIGHT
        colour = np.asarray(cv2.resize(line, size, interpolation=cv2.INTER_CUBIC), np.uint8)
        grey = np.asarray(cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), np.uint8)
        found = [each for levels in (grey, ~grey) if (each := cls._highest(colour, levels))]
        if not found:  # the letters may differ from the background in colour alone
            channel = np.ascontiguousarray(colour[..., colour.std(axis=(0, 1)).argmax()])
            found = [each for levels in (channel, ~channel) if (each := cls._highest(colour, levels))]
        return found

    @classmethod
    def _highest(cls, colour: Picture, levels: Page) -> Self | None:
        is_high = levels > _split(levels)
        if is_high.all() or not is_high.any():
            return None
        # Where the background is nearly as bright as the letters, only a second split parts them.
        letters = max(_enclosed(is_high), _enclosed(levels > _split(levels[is_high])), key=_cover)
        if _cover(letters) < _LEAST_COVER:
            return None
        ink = np.median(colour[letters & (levels >= np.median(levels[letters]))], axis=0)
        difference = np.abs(colour - ink.astype(np.float32))
        distance = np.linalg.norm(difference, axis=2)
        beside = cv2.dilate(letters.view(np.uint8), np.ones((7, 7), np.uint8)).astype(bool) & ~letters
        return cls(
            contrast=float(np.percentile(difference[beside].max(axis=1), 75)),
            cover=_cover(letters),
            strokes=int((letters[:, 1:] & ~letters[:, :-1]).sum(axis=1).max()),
            distance=distance / max(float(np.median(distance[~is_high])), 1),
        )

    def pages(self) -> Iterator[Page]:
        """The letters in black on white, rendered in several ways. None of them lacks a whole word."""
        for height, reach in _RENDERINGS:
            letters = _holding(_enclosed(self.distance < reach), self.distance < _CORE * reach)
            inked = np.flatnonzero(letters.any(axis=0))
            longest_blank = np.diff([0, *inked, letters.shape[1]]).max()
            if _cover(letters) >= _LEAST_COVER and longest_blank < 1.2 * _HEIGHT:
                yield _page(letters, height)


def _split(levels: Page) -> float:
    return cv2.threshold(levels, 0, 255, cv2.THRESH_OTSU)[0]


def _enclosed(mask: Mask) -> Mask:
    """Leave out what reaches the edge, which is background or part of another line."""
    _, parts = cv2.connectedComponents(mask.view(np.uint8), connectivity=4)
    return mask & ~np.isin(parts, np.concatenate([parts[0], parts[-1], parts[:, 0], parts[:, -1]]))


def _holding(mask: Mask, cores: Mask) -> Mask:
    """Keep the parts that hold one of `cores`."""
    _, parts = cv2.connectedComponents(mask.view(np.uint8))
    return mask & np.isin(parts, parts[cores])


def _cover(mask: Mask) -> float:
    return float(mask[:, _BESIDE:-_BESIDE].any(axis=0).mean())


def _page(letters: Mask, height: int) -> Page:
    left, top, across, down = cv2.boundingRect(letters.view(np.uint8))
    page = np.where(letters[top : top + down, left : left + across], 0, 255).astype(np.uint8)
    shrink = height / max(down, _HEIGHT / 3)
    size = max(round(across * shrink), 1), max(round(down * shrink), 1)
    shrunk = np.asarray(cv2.resize(page, size, interpolation=cv2.INTER_AREA), np.uint8)
    return np.pad(shrunk, _PAGE_MARGIN, constant_values=255)
