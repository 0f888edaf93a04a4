"""How other work, such as fingerprinting, shares the one pass over a video."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray


class FrameObserver(Protocol):
    def wants(self, time: float) -> bool:
        """Whether to be shown the frame at `time`. Asked for each decoded frame, in order of time."""

    def observe(self, time: float, luma: NDArray[np.uint8]) -> None:
        """Take a frame: grey, full range, upright, with square pixels, at most 256 on the long side."""
