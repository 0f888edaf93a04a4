"""Compare frames on a small grid, in a way that forgives movement and notices new content."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from moderation.media.rendering import GRID_HEIGHT, GRID_WIDTH, Pixels, Shown

Blocks = NDArray[np.floating | np.integer]
"""16 × 9 blocks, each with its mean change in levels out of 255."""

LEAST_SHARE = 0.01
"""The smallest change that matters, as a share of the picture: two blocks."""

_BLOCK = 8
_BLOCKS = GRID_WIDTH // _BLOCK, GRID_HEIGHT // _BLOCK
_REACH = np.ones((5, 5), np.uint8)  # what moves by up to two cells still counts as the same
_NEIGHBOURS = np.ones((3, 3), np.uint8)
_NOISE = 5
_CHANGED = 5.0
_SUDDEN = 3.0  # a change is an event when it is this many times the change around it, before and after
_SAME_WITHIN = 12
_CELLS = np.dstack(np.meshgrid(np.arange(GRID_WIDTH), np.arange(GRID_HEIGHT))).astype(np.float32)


class _Planes:
    """Brightness and colour, one below the other, so that one call handles all three."""

    def __init__(self, grid: Pixels) -> None:
        self._levels = grid.reshape(-1, GRID_WIDTH)
        self._low, self._high = cv2.erode(self._levels, _REACH), cv2.dilate(self._levels, _REACH)

    def change_from(self, other: "_Planes") -> Blocks:
        """What either picture has that the other has nowhere close by."""
        luma, blue, red = cv2.max(self._beyond(other), other._beyond(self)).reshape(3, GRID_HEIGHT, -1)
        colour = cv2.max(blue, red)
        cells = np.maximum(cv2.max(luma, cv2.add(colour, colour)), _NOISE)  # colour has half the range
        return (
            np.asarray(cv2.resize(cells.astype(np.float32), _BLOCKS, interpolation=cv2.INTER_AREA)) - _NOISE
        )

    def _beyond(self, other: "_Planes") -> NDArray:
        return cv2.max(cv2.subtract(other._levels, self._high), cv2.subtract(self._low, other._levels))


class Look:
    """A frame, reduced to what comparing it needs."""

    def __init__(self, frame: Shown) -> None:
        self.frame = frame
        self.grid = frame.grid()
        self.planes = _Planes(self.grid)


@dataclass
class Change:
    """How one look differs from an earlier one. Each measure is only worked out if it is asked for."""

    before: Look
    after: Look

    @cached_property
    def plain(self) -> Blocks:
        return self.after.planes.change_from(self.before.planes)

    @cached_property
    def unexplained(self) -> Blocks:
        """What is left once the earlier picture has been moved, part by part, to fit the later one."""
        if changed_share(self.plain) < LEAST_SHARE:
            return self.plain
        tracker = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        tracker.setFinestScale(1)
        places = _CELLS + tracker.calc(self.after.grid[0], self.before.grid[0], None)  # type: ignore[call-overload]
        moved = self.after.grid.copy()  # what came in from beyond the edge keeps these values
        for plane, target in zip(self.before.grid, moved, strict=True):
            cv2.remap(plane, places, None, cv2.INTER_NEAREST, target, cv2.BORDER_TRANSPARENT)
        left = np.minimum(self.plain, self.after.planes.change_from(_Planes(moved)))
        return np.where(2 * left > self.plain, left, 0)  # the fit is never exact

    @property
    def is_camera_movement(self) -> bool:
        return changed_share(self.plain) > 1.5 * changed_share(self.unexplained) + 0.1


def changed_share(change: Blocks) -> float:
    return np.count_nonzero(change > _CHANGED) / change.size


def sudden_share(change: Blocks, usual: Blocks) -> float:
    """The share of the picture that changed far more than it, or anything beside it, usually does."""
    return changed_share(np.where(change > _SUDDEN * cv2.dilate(usual, _NEIGHBOURS), change, 0))


def settled_share(change: Blocks, movement: Blocks) -> float:
    """The share of the picture that has changed and is now at rest."""
    return changed_share(np.where(cv2.dilate(movement, _NEIGHBOURS) < 0.1, change, 0) / 2)


def near_identical(first: Pixels, second: Pixels) -> bool:
    """True only if no cell of the two grids differs by more than compression noise."""
    return bool((np.maximum(first, second) - np.minimum(first, second)).max() <= _SAME_WITHIN)


def summary(grid: Pixels) -> NDArray[np.float32]:
    """A few hundred numbers, whose mean distance says how distinct two frames are."""
    blocks = grid.reshape(3, GRID_HEIGHT // _BLOCK, _BLOCK, GRID_WIDTH // _BLOCK, _BLOCK)
    return blocks.mean(axis=(2, 4), dtype=np.float32).ravel()
