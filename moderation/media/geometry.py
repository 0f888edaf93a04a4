"""How a stored frame is stretched and turned for display."""

import struct
from dataclasses import dataclass
from typing import Self

import numpy as np
from av.sidedata.sidedata import SideDataContainer, Type
from av.video.frame import VideoFrame
from av.video.stream import VideoStream
from numpy.typing import NDArray

_WIDEST_PIXEL = 16


@dataclass(frozen=True)
class Geometry:
    pixel_aspect: float = 1.0
    transposed: bool = False  # applied before the flips
    flip_x: bool = False
    flip_y: bool = False

    @classmethod
    def of(cls, stream: VideoStream, frame: VideoFrame) -> Self:
        aspect = float(stream.sample_aspect_ratio or 1)
        if not 1 / _WIDEST_PIXEL <= aspect <= _WIDEST_PIXEL:
            aspect = 1.0
        # Not `frame.side_data`: caching it makes a cycle that keeps the frame alive until a collection.
        matrix = SideDataContainer(frame).get(Type.DISPLAYMATRIX)  # type: ignore[call-arg]
        if matrix is None:
            return cls(aspect)
        a, b, _, c, d = struct.unpack_from("5i", bytes(matrix))
        if abs(b) > abs(a):
            return cls(aspect, transposed=True, flip_x=c < 0, flip_y=b < 0)
        return cls(aspect, flip_x=a < 0, flip_y=d < 0)

    def displayed(self, width: int, height: int) -> tuple[int, int]:
        return self.turned(max(round(width * self.pixel_aspect), 1), height)

    def turned(self, width: int, height: int) -> tuple[int, int]:
        return (height, width) if self.transposed else (width, height)

    def upright(self, pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if self.transposed:
            pixels = pixels.swapaxes(0, 1)
        return np.ascontiguousarray(pixels[:: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1])


def fit(size: tuple[int, int], longest: int) -> tuple[int, int]:
    """Shrink, never enlarge, so that the long side is at most `longest`."""
    scale = min(longest / max(size), 1)
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)
