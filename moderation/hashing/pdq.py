"""PDQ, Meta's perceptual hash: which of 16 × 16 low frequencies of a picture lie above their median."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Hash = NDArray[np.uint8]
"""32 bytes, in the order of the published hex form."""
Luma = NDArray[np.uint8] | NDArray[np.float32]
Grid = NDArray[np.float32]
"""A grey picture reduced to 64 × 64, or a square cut from that."""
_Filter = tuple[NDArray[np.intp], NDArray[np.float32]]
"""For each of 64 outputs, the lines that it reads and their weights."""

MATCH_DISTANCE = 31
MIN_QUALITY = 50

_SIDE = 64
_SMALLEST_SIDE = 5
_FREQUENCIES = np.arange(1, 17)
_FLIP = (-1.0) ** _FREQUENCIES  # reversing an axis negates its odd frequencies


def luminance(rgb: NDArray[np.uint8]) -> NDArray[np.float32]:
    return np.einsum("hwc,c->hw", rgb, np.array([0.299, 0.587, 0.114], np.float32))


def reduce_exactly(luma: Luma) -> Grid:
    """Blur and decimate as the reference implementation does."""
    if min(luma.shape) < _SMALLEST_SIDE:
        return np.zeros((_SIDE, _SIDE), np.float32)
    return _apply(luma, _box_filter(luma.shape[0]), _box_filter(luma.shape[1]))


def reduce_smoothly(luma: NDArray[np.uint8], rows: tuple[float, float], columns: tuple[float, float]) -> Grid:
    """What `reduce_exactly` tends to on a large picture, from part of a small one.

    The reference's whole-pixel windows sit off centre, which costs a small picture a dozen bits.
    """
    return _apply(luma, _tent_filter(*rows), _tent_filter(*columns))


def quality(grid: Grid) -> int:
    """How much detail the picture has, from 0 to 100. The hash of a featureless picture is noise."""
    steps = sum(int((np.abs(np.diff(grid, axis=axis)) * 100 / 255).astype(np.int32).sum()) for axis in (0, 1))
    return min(steps * _SIDE**2 // grid.size // 90, 100)


def dihedral_hashes(grid: Grid, count: int = 8) -> NDArray[np.uint8]:
    """The picture's hash, its mirror image's, and then those of the six other flips and quarter turns."""
    cosines = _cosines(len(grid))
    upright = cosines @ grid @ cosines.T
    flips = [upright, upright * _FLIP, upright * _FLIP[:, None], upright * np.outer(_FLIP, _FLIP)]
    spectra = np.array([*flips, *(flip.T for flip in flips)][:count]).reshape(count, 256)
    medians = np.partition(spectra, 127, axis=1)[:, 127:128]
    return np.packbits((spectra > medians)[:, ::-1], axis=1)


def distance(first: Hash, second: Hash) -> NDArray[np.uint16]:
    """How many bits differ. Broadcasts over rows of hashes."""
    counts = np.bitwise_count(np.bitwise_xor(first, second, order="C").view(np.uint64))
    return counts[..., 0].astype(np.uint16) + counts[..., 1] + counts[..., 2] + counts[..., 3]


def _apply(luma: Luma, down: _Filter, across: _Filter) -> Grid:
    # Not a matrix product: BLAS would wake its threads, which then spin between frames.
    rows = np.einsum("ot,otw->ow", down[1], luma[down[0]].astype(np.float32))
    return np.einsum("ot,oth->oh", across[1], rows.T[across[0]]).T


@lru_cache
def _cosines(side: int) -> NDArray[np.float64]:
    return np.sqrt(2 / side) * np.cos(np.pi / side * np.outer(_FREQUENCIES, np.arange(side) + 0.5))


@lru_cache(maxsize=64)
def _box_filter(length: int) -> _Filter:
    """Two passes of a box that narrows at the edges, read at 64 places."""
    window = -(-length // (2 * _SIDE))
    reach = np.arange(window) - (window - 1) // 2
    centres = ((np.arange(_SIDE) + 0.5) * length / _SIDE).astype(np.intp)

    def box(around: NDArray[np.intp]) -> NDArray[np.float64]:
        lines = around[..., None] + reach
        inside = (lines >= 0) & (lines < length)
        return inside / np.maximum(inside.sum(axis=-1, keepdims=True), 1)

    both = box(centres)[..., None] * box(centres[:, None] + reach)
    weights = np.zeros((_SIDE, 2 * window - 1), np.float32)
    for step in range(window):
        weights[:, step : step + window] += both[:, step]
    lines = centres[:, None] + 2 * reach[0] + np.arange(2 * window - 1)
    return lines.clip(0, length - 1), weights


@lru_cache(maxsize=256)
def _tent_filter(start: float, stop: float) -> _Filter:
    step = (stop - start) / _SIDE
    radius = max(step / 2, 1)
    centres = start + (np.arange(_SIDE)[:, None] + 0.5) * step - 0.5
    lines = np.floor(centres - radius).astype(np.intp) + 1 + np.arange(int(np.ceil(2 * radius)))
    weights = np.maximum(radius - np.abs(lines - centres), 0)
    weights /= weights.sum(axis=1, keepdims=True)
    # A line that is only partly inside is darkened by the bar beside it.
    return lines.clip(int(np.ceil(start)), int(stop) - 1), weights.astype(np.float32)
