"""Compare frames on a small grid, in a way that forgives movement and notices new content."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from moderation.media.rendering import GRID_HEIGHT, GRID_WIDTH, Pixels, Shown

Blocks = NDArray[np.float32]
"""16 × 9 blocks, each with its mean change in levels out of 255."""

_BLOCK = 8
_REACH = 2  # how many grid cells something may move and still count as the same
_NOISE = 5
_CHANGED = 5.0
_SUDDEN = 3.0  # a change is an event when it is this many times the change around it, before and after
_SAME_WITHIN = 12


class Look:
    """A frame, reduced to what comparing it needs."""

    def __init__(self, frame: Shown) -> None:
        self.frame = frame
        self.grid = frame.grid()

    @cached_property
    def _bounds(self) -> tuple[Pixels, Pixels]:
        return _spread(self.grid, np.minimum, _REACH), _spread(self.grid, np.maximum, _REACH)

    def change_from(self, other: "Look") -> Blocks:
        """What either picture has that the other has nowhere close by."""
        planes = np.maximum(self._beyond(other.grid), other._beyond(self.grid))
        colour = np.minimum(np.maximum(planes[1], planes[2]), 127) * 2  # colour varies over half the range
        cells = np.maximum(np.maximum(planes[0], colour), _NOISE) - _NOISE
        rows = cells.reshape(GRID_HEIGHT // _BLOCK, _BLOCK, GRID_WIDTH).sum(axis=1, dtype=np.float32)
        return rows.reshape(len(rows), -1, _BLOCK).sum(axis=2) / _BLOCK**2

    def _beyond(self, grid: Pixels) -> Pixels:
        low, high = self._bounds
        return (np.maximum(grid, high) - high) | (low - np.minimum(grid, low))


def changed_share(change: Blocks) -> float:
    return np.count_nonzero(change > _CHANGED) / change.size


def sudden_share(change: Blocks, usual: Blocks) -> float:
    """The share of the picture that changed far more than it, or anything beside it, usually does."""
    return changed_share(np.where(change > _SUDDEN * _spread(usual, np.maximum, 1), change, 0))


def settled_share(change: Blocks, movement: Blocks) -> float:
    """The share of the picture that has changed and is now at rest."""
    return changed_share(np.where(_spread(movement, np.maximum, 1) < 0.1, change, 0) / 2)


def near_identical(first: Pixels, second: Pixels) -> bool:
    """True only if no cell of the two grids differs by more than compression noise."""
    return bool((np.maximum(first, second) - np.minimum(first, second)).max() <= _SAME_WITHIN)


def summary(grid: Pixels) -> NDArray[np.float32]:
    """A few hundred numbers, whose mean distance says how distinct two frames are."""
    blocks = grid.reshape(3, GRID_HEIGHT // _BLOCK, _BLOCK, GRID_WIDTH // _BLOCK, _BLOCK)
    return blocks.mean(axis=(2, 4), dtype=np.float32).ravel()


def _spread(values: NDArray, pick: np.ufunc, reach: int) -> NDArray:
    """The minimum or maximum within `reach` of each cell, along the last two axes."""
    for first, second in ((np.s_[..., 1:], np.s_[..., :-1]), (np.s_[..., 1:, :], np.s_[..., :-1, :])):
        for _ in range(reach):
            pairs = pick(values[first], values[second])
            values = values.copy()
            values[first] = pairs
            values[second] = pick(values[second], pairs)
    return values
