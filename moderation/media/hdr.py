"""Tone-map HDR to the standard range. Left as it is, it looks washed out to people and to models."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter

PQ, HLG = 16, 18  # transfer functions, as H.273 numbers them
HDR_TRANSFERS = {PQ, HLG}

Levels = NDArray[np.float64]

_WHITE_NITS = 203  # where BT.2408 puts paper white
_KNEE = 0.5  # light above this share of white is compressed, not clipped
_TABLE_SIDE = 33
_BT2020_LUMA = np.array([0.2627, 0.6780, 0.0593])
_BT2020_TO_BT709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
)


def tone_map(rgb: NDArray[np.uint8], transfer: int, *, wide_gamut: bool) -> NDArray[np.uint8]:
    # FFmpeg's scaler can do this too, but takes seconds to build its table for each picture size.
    return np.asarray(Image.fromarray(rgb).filter(_table(transfer, wide_gamut)))


@cache
def _table(transfer: int, wide_gamut: bool) -> ImageFilter.Color3DLUT:
    steps = np.linspace(0, 1, _TABLE_SIDE)
    signal = np.stack(np.meshgrid(steps, steps, steps, indexing="ij")[::-1], axis=-1)  # red varies fastest
    light = (_pq_nits(signal) if transfer == PQ else _hlg_nits(signal)) / _WHITE_NITS
    if wide_gamut:
        light = (light @ _BT2020_TO_BT709.T).clip(0)
    peak = light.max(axis=-1, keepdims=True).clip(_KNEE)
    compressed = 1 - (1 - _KNEE) ** 2 / (peak + 1 - 2 * _KNEE)
    levels = (light * compressed / peak) ** (1 / 2.4)
    return ImageFilter.Color3DLUT(_TABLE_SIDE, levels.astype(np.float32).ravel())


def _pq_nits(signal: Levels) -> Levels:
    """BT.2100, table 4."""
    root = signal ** (1 / 78.84375)
    return 10_000 * ((root - 0.8359375).clip(0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125)


def _hlg_nits(signal: Levels) -> Levels:
    """BT.2100, table 5, on a display of 1,000 nits."""
    bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    scene = np.where(signal <= 0.5, signal**2 / 3, bright)
    return 1000 * scene * (scene @ _BT2020_LUMA)[..., None] ** 0.2
