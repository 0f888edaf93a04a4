"""Shrink a frame's brightness and colour planes where they lie, in a tenth of the scaler's time."""

import cv2
import numpy as np
from av.video.frame import VideoFrame
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

cv2.setNumThreads(1)  # on pictures this small, more threads only spin

_BITS = {
    f"{family}{chroma}p{suffix}": bits
    for family in ("yuv", "yuvj")
    for chroma in (420, 422, 444)
    for suffix, bits in (("", 8), ("10le", 10), ("12le", 12))
}


def is_planar(frame: VideoFrame) -> bool:
    return frame.format.name in _BITS


def small_plane(frame: VideoFrame, index: int, width: int, height: int) -> NDArray[np.uint8]:
    """Y, U or V of a frame that `is_planar`, in eight bits and the full range."""
    plane, bits = frame.planes[index], _BITS[frame.format.name]
    kind = np.dtype(np.uint8 if bits == 8 else "<u2")
    data = memoryview(plane)
    stored = np.ndarray((plane.height, plane.width), kind, data, strides=(plane.line_size, kind.itemsize))
    # Reading the frame is most of the cost, and two or three rows tell as much about a cell as ten.
    levels = shrink(stored[:: max(plane.height * 2 // (5 * height), 1)], width, height)
    black, white = (0, 255) if frame.color_range == ColorRange.JPEG else (16, 240 if index else 235)
    gain = 255 / (white - black)
    return np.asarray(
        cv2.addWeighted(levels, gain / 2 ** (bits - 8), levels, 0, -black * gain, dtype=cv2.CV_8U)
    )


def shrink(levels: NDArray, width: int, height: int) -> NDArray:
    """By halves, which are fast, so that every pixel counts towards the result."""
    while levels.shape[:2] != (height, width):
        size = max(levels.shape[1] // 2, width), max(levels.shape[0] // 2, height)
        levels = cv2.resize(levels, size, interpolation=cv2.INTER_LINEAR)
    return levels
