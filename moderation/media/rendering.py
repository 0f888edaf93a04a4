"""Turn decoded frames into the pictures that a viewer would see, at the size each user of them needs."""

import av
import numpy as np
from av.video.frame import VideoFrame
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter
from numpy.typing import NDArray
from PIL import Image

from moderation.media.geometry import Geometry, fit
from moderation.media.hdr import HDR_TRANSFERS, tone_map
from moderation.media.planes import is_planar, small_plane
from moderation.media.stills import Backdrop

Pixels = NDArray[np.uint8]
GRID_WIDTH, GRID_HEIGHT = 128, 72

_BT709, _UNSPECIFIED = 1, 2
_ACCURATE = Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
_CONVERTIBLE_MATRICES = {0, 1, 2, 4, 5, 6, 7, 9}  # H.273 numbers; FFmpeg's scaler refuses the others


class Renderer:
    """Holds the scalers for one stream of one frame size: setting them up costs more than running them."""

    def __init__(self, geometry: Geometry, frame: VideoFrame, backdrop: Backdrop | None = None) -> None:
        self._backdrop = backdrop or Backdrop()
        self.geometry = geometry
        self.size = geometry.displayed(frame.width, frame.height)
        self._source = _layout(frame)
        self.is_planar = is_planar(frame)
        self._may_be_transparent = frame.format.has_palette or any(
            component.is_alpha for component in frame.format.components
        )
        self._scalers: dict[tuple[int, int, str], VideoReformatter] = {}

    def suits(self, frame: VideoFrame) -> bool:
        return _layout(frame) == self._source

    def opaque(self, frame: VideoFrame) -> VideoFrame:
        if not self._may_be_transparent:
            return frame
        rgba = self.scale(frame, frame.width, frame.height, "rgba").to_ndarray()
        if rgba[..., 3].min() == 255:
            return frame
        return VideoFrame.from_ndarray(np.asarray(self._backdrop.behind(Image.fromarray(rgba))), "rgb24")

    def scale(self, frame: VideoFrame, width: int, height: int, layout: str) -> VideoFrame:
        key = width, height, layout
        if key not in self._scalers:
            self._scalers[key] = VideoReformatter()
        if frame.colorspace not in _CONVERTIBLE_MATRICES:
            frame.colorspace = _UNSPECIFIED
        is_video = layout == "yuv420p"
        # Tone mapping magnifies the rounding errors of the fast conversion into a tint.
        care = _ACCURATE if frame.color_trc in HDR_TRANSFERS else 0
        return self._scalers[key].reformat(
            frame,
            width,
            height,
            layout,
            dst_colorspace=Colorspace.ITU709 if layout.startswith("yuv") else None,
            dst_color_range=ColorRange.MPEG if is_video else ColorRange.JPEG,
            interpolation=Interpolation.AREA | care,
            threads=1,
        )

    def in_standard_range(self, frame: VideoFrame, width: int, height: int, layout: str) -> VideoFrame:
        if frame.color_trc in HDR_TRANSFERS:
            signal = np.asarray(self.scale(frame, width, height, "rgb24").to_ndarray(), np.uint8)
            mapped = tone_map(signal, frame.color_trc, wide_gamut=frame.color_primaries != _BT709)
            frame = VideoFrame.from_ndarray(mapped, "rgb24")
            if layout == "rgb24":
                return frame
        return self.scale(frame, width, height, layout)


class Shown:
    """A decoded frame, on screen from `time` to `until`."""

    def __init__(self, time: float, until: float, frame: VideoFrame, renderer: Renderer) -> None:
        self.time, self.until = time, until
        self._frame, self._renderer = renderer.opaque(frame), renderer

    @classmethod
    def from_image(cls, image: Image.Image, time: float = 0.0, until: float = 0.0) -> "Shown":
        frame = av.VideoFrame.from_ndarray(np.asarray(image), "rgb24")
        return cls(time, until, frame, Renderer(Geometry(), frame))

    @property
    def size(self) -> tuple[int, int]:
        return self._renderer.size

    def rgb(self, longest: int) -> Pixels:
        frame = self._renderer.in_standard_range(self._frame, *self._stored(fit(self.size, longest)), "rgb24")
        return self._upright(frame)

    def luma(self, longest: int) -> Pixels:
        size = self._stored(fit(self.size, longest))
        if self._renderer.is_planar:
            return self._renderer.geometry.upright(small_plane(self._frame, 0, *size))
        return self._upright(self._renderer.scale(self._frame, *size, "gray"))

    def planes(self, longest: int) -> list[Pixels]:
        """Brightness and the two colour differences, upright and all of one size."""
        planes = self._planes(*self._stored(fit(self.size, longest)))
        return [self._renderer.geometry.upright(plane) for plane in planes]

    def grid(self) -> Pixels:
        """Three small planes, brightness and colour, for comparing frames whatever their size."""
        return np.stack(self._planes(GRID_WIDTH, GRID_HEIGHT))

    def for_encoding(self, size: tuple[int, int]) -> VideoFrame:
        """Upright BT.709 4:2:0 at `size`, which must be even."""
        width, height = self._stored(size)
        frame = self._renderer.in_standard_range(self._frame, width, height, "yuv420p")
        samples = np.asarray(frame.to_ndarray(), np.uint8).ravel()
        luma, chroma = samples[: width * height], samples[width * height :]
        planes = [luma.reshape(height, width), *chroma.reshape(2, height // 2, width // 2)]
        turned = np.concatenate([self._renderer.geometry.upright(plane).ravel() for plane in planes])
        return VideoFrame.from_ndarray(turned.reshape(-1, size[0]), "yuv420p")

    def _planes(self, width: int, height: int) -> list[Pixels]:
        if self._renderer.is_planar:
            return [small_plane(self._frame, index, width, height) for index in range(3)]
        return list(np.asarray(self._renderer.scale(self._frame, width, height, "yuv444p").to_ndarray()))

    def _stored(self, size: tuple[int, int]) -> tuple[int, int]:
        return self._renderer.geometry.turned(*size)

    def _upright(self, frame: VideoFrame) -> Pixels:
        return self._renderer.geometry.upright(np.asarray(frame.to_ndarray(), np.uint8))


def _layout(frame: VideoFrame) -> tuple[int, int, str]:
    return frame.width, frame.height, frame.format.name
