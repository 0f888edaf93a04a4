"""Find the picture inside black bars."""

import numpy as np
from numpy.typing import NDArray

BLACK = 28  # above video black (16) and the ringing that compression leaves in a bar
SMALLEST_SIDE = 16


def inside_bars(luma: NDArray[np.uint8]) -> tuple[slice, slice]:
    """The rows and columns left without the black ones at the edges. All of them, if too few would be."""
    lit = luma > BLACK
    rows, columns = (np.flatnonzero(lit.any(axis=axis)) for axis in (1, 0))
    if not len(rows) or min(rows[-1] - rows[0], columns[-1] - columns[0]) + 1 < SMALLEST_SIDE:
        return slice(0, luma.shape[0]), slice(0, luma.shape[1])
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)
