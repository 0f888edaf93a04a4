"""Picture files, read with Pillow: it knows EXIF orientation and animated WebP, which FFmpeg does not."""

import math
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageOps, ImageStat, UnidentifiedImageError

from moderation.errors import InputError
from moderation.media.container import open_file

PICTURE_FORMATS = ("jpeg", "png", "webp", "gif", "bmp", "tiff", "avif")
PILLOW_ERRORS = (OSError, SyntaxError, ValueError, EOFError, IndexError, RuntimeError, struct.error)
DAMAGED = "the picture is damaged or cut off"

_SHORTEST_DELAY_MS, _USUAL_DELAY_MS = 11, 100  # browsers slow down faster animations
_PAGE_SECONDS = 1.0


@contextmanager
def open_picture(path: Path) -> Iterator[Image.Image | None]:
    """The picture, not yet decoded, or None if the file is something else."""
    with open_file(path) as file:
        yield identify(file)


def identify(file: BinaryIO) -> Image.Image | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # the caller applies its own limit on pixels
            return Image.open(file, formats=[name.upper() for name in PICTURE_FORMATS])
    except Image.DecompressionBombError:
        raise InputError("the picture has far more pixels than the limit allows") from None
    except (UnidentifiedImageError, *PILLOW_ERRORS):
        return None


def format_of(image: Image.Image) -> str:
    return "jpeg" if image.format == "MPO" else (image.format or "").lower()


def is_animated(image: Image.Image) -> bool:
    """The further pictures in a phone's JPEG are depth and gain maps, which no viewer shows."""
    try:
        return image.format != "MPO" and bool(getattr(image, "is_animated", False))
    except PILLOW_ERRORS:
        return True  # a second frame begins, and is damaged


def read_still(image: Image.Image) -> tuple[Image.Image, str]:
    """The picture as shown, and what is wrong with it. A damaged one gives the rows that decode."""
    try:
        return as_shown(image), ""
    except PILLOW_ERRORS as error:
        try:
            image.tile = []  # type: ignore[attr-defined]  # nothing more to decode
            partial = as_shown(image)
        except (*PILLOW_ERRORS, AssertionError):
            raise InputError(DAMAGED) from error
        return partial, DAMAGED


def as_shown(image: Image.Image) -> Image.Image:
    """Decode to upright 8-bit RGB. Raises one of `PILLOW_ERRORS` if the data is damaged."""
    image.load()
    with warnings.catch_warnings(action="ignore"):
        try:
            image = ImageOps.exif_transpose(image)
        except (*PILLOW_ERRORS, TypeError):  # viewers ignore broken EXIF data too
            image = image.copy()
    if image.mode.startswith(("I", "F")):
        levels = np.asarray(image, np.float32)
        white = 65535 if image.mode.startswith("I;16") else max(float(levels.max()), 1)
        image = Image.fromarray((levels * (255 / white)).clip(0, 255).astype(np.uint8))
    return flatten(image.convert("RGBA")) if image.has_transparency_data else image.convert("RGB")


def flatten(rgba: Image.Image) -> Image.Image:
    """Lay a picture on the background that shows it best: ink of any one colour must stay visible."""
    alpha = rgba.getchannel("A")
    ink = ImageStat.Stat(rgba.convert("L"), alpha)
    is_light = ink.count[0] and ink.mean[0] > 170
    background = Image.new("RGB", rgba.size, "black" if is_light else "white")
    background.paste(rgba, mask=alpha)
    return background


def animation_frames(
    image: Image.Image, max_pixels: float = math.inf
) -> Iterator[tuple[float, float, Image.Image]]:
    """Start, end and picture of each frame. The pages of a TIFF count as a slide show."""
    time = 0.0
    for index in range(getattr(image, "n_frames", 1)):
        image.seek(index)
        if image.width * image.height > max_pixels:
            raise InputError(f"page {index + 1} is over the limit of {max_pixels:,} pixels")
        shown = as_shown(image)
        delay = image.info.get("duration") or 0
        seconds = (delay if delay >= _SHORTEST_DELAY_MS else _USUAL_DELAY_MS) / 1000
        end = time + (_PAGE_SECONDS if image.format == "TIFF" else seconds)
        yield time, end, shown
        time = end
