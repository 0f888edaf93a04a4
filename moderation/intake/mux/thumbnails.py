"""Join thumbnails into a silent video, each at its own time, which the pipeline then reads like any other."""

import math
from collections.abc import Iterable
from fractions import Fraction
from io import BytesIO
from pathlib import Path

import av
from PIL import Image

from moderation.lib.options import SamplingRules
from moderation.lib.safe_http import UnreachableError

_TICK = Fraction(1, 1000)
_LARGEST_SIDE = 4096
_SECONDS_FOR_EACH, _ALWAYS_ALLOWED = 10, 10  # Mux's default limit for an asset


def thumbnail_times(duration: float, sampling: SamplingRules, spent: int = 0) -> list[float]:
    """When to take thumbnails: evenly from 0 to before the end, as many as the policy asks and Mux allows."""
    allowed = max(math.floor(duration / _SECONDS_FOR_EACH), _ALWAYS_ALLOWED) - spent
    count = min(max(math.ceil(duration / sampling.interval), sampling.min_frames), max(allowed, 1))
    return sorted({math.floor(1000 * duration * number / count) / 1000 for number in range(count)})


def write_stills(path: Path, stills: Iterable[tuple[float, bytes]]) -> None:
    with av.open(str(path), "w", format="mp4") as output:
        video = output.add_stream("mjpeg", options={"qmin": "2", "qmax": "2"})
        encoder = video.codec_context
        encoder.pix_fmt, encoder.time_base = "yuvj444p", _TICK
        for number, (seconds, jpeg) in enumerate(stills):
            frame = av.VideoFrame.from_image(_picture(seconds, jpeg))
            if number == 0:
                encoder.width, encoder.height = frame.width, frame.height
            frame.pts, frame.time_base = round(seconds / _TICK), _TICK
            output.mux(video.encode(frame))
        output.mux(video.encode(None))


def _picture(seconds: float, jpeg: bytes) -> Image.Image:
    try:
        picture = Image.open(BytesIO(jpeg), formats=["JPEG"])
        if max(picture.size) <= _LARGEST_SIDE:
            return picture.convert("RGB")
    except (OSError, Image.DecompressionBombError):
        pass
    raise UnreachableError(f"Mux's thumbnail at {seconds:g} s is not a usable picture")
