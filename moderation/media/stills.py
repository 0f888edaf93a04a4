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

PICTURE_FORMATS = ("jpeg", "png", "webp", "gif", "bmp", "tiff", "avif", "heif")
HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"hevm", b"hevs", b"mif1", b"msf1")
PILLOW_ERRORS = (OSError, SyntaxError, ValueError, EOFError, IndexError, RuntimeError, struct.error)
DAMAGED = "the picture is damaged or cut off"

_SHORTEST_DELAY_MS, _USUAL_DELAY_MS = 11, 100  # browsers slow down faster animations
_PAGE_SECONDS = 1.0


class Backdrop:
    """What lies behind transparent pictures: a colour, `IGNORED`, or by default what shows each one best."""

    IGNORED = "ignored"  # as by a player or a converter that drops transparency

    def __init__(self, colour: str | None = None) -> None:
        self._colour = colour
        self._used: set[str] = set()

    @property
    def untried(self) -> list[str]:
        """The other ways in which a viewer may see what has been laid on it."""
        ways = ("black", "white", self.IGNORED)
        return [way for way in ways if self._used != {way}] if self._used else []

    def behind(self, rgba: Image.Image) -> Image.Image:
        alpha = rgba.getchannel("A")
        if self._colour == self.IGNORED or alpha.getextrema()[0] == 255:
            return rgba.convert("RGB")
        colour = self._colour
        if colour is None:
            ink = ImageStat.Stat(rgba.convert("L"), alpha)
            colour = "black" if ink.count[0] and ink.mean[0] > 170 else "white"
        self._used.add(colour)
        background = Image.new("RGB", rgba.size, colour)
        background.paste(rgba, mask=alpha)
        return background


@contextmanager
def open_picture(path: Path) -> Iterator[Image.Image | None]:
    """The picture, not yet decoded, or None if the file is something else."""
    with open_file(path) as file:
        yield identify(file)


def identify(file: BinaryIO) -> Image.Image | None:
    formats = [name.upper() for name in PICTURE_FORMATS if name != "heif"]
    head = file.read(12)
    file.seek(0)
    if head[4:8] == b"ftyp" and head[8:] in HEIF_BRANDS:
        from pillow_heif import register_heif_opener  # slow to import

        register_heif_opener()
        formats.append("HEIF")
    try:
        with warnings.catch_warnings(action="ignore"):  # the caller applies its own limit on pixels
            return Image.open(file, formats=formats)
    except Image.DecompressionBombError:
        raise InputError("the picture has far more pixels than the limit allows") from None
    except (UnidentifiedImageError, *PILLOW_ERRORS):
        return None


def format_of(image: Image.Image) -> str:
    return "jpeg" if image.format == "MPO" else (image.format or "").lower()


def is_animated(image: Image.Image) -> bool:
    """The further pictures in a phone's JPEG are no animation. The inventory lists them."""
    try:
        return image.format != "MPO" and bool(getattr(image, "is_animated", False))
    except PILLOW_ERRORS:
        return True  # a second frame begins, and is damaged


def read_still(image: Image.Image, backdrop: Backdrop | None = None) -> tuple[Image.Image, str]:
    """The picture as shown, and what is wrong with it. A damaged one gives the rows that decode."""
    try:
        return as_shown(image, backdrop), ""
    except PILLOW_ERRORS as error:
        try:
            image.tile = []  # type: ignore[attr-defined]  # nothing more to decode
            partial = as_shown(image, backdrop)
        except (*PILLOW_ERRORS, AssertionError):
            raise InputError(DAMAGED) from error
        return partial, DAMAGED


def as_shown(image: Image.Image, backdrop: Backdrop | None = None) -> Image.Image:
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
    if image.has_transparency_data:
        return (backdrop or Backdrop()).behind(image.convert("RGBA"))
    return image.convert("RGB")


def flatten(rgba: Image.Image) -> Image.Image:
    """Lay a picture on the background that shows it best: ink of any one colour must stay visible."""
    return Backdrop().behind(rgba)


def animation_frames(
    image: Image.Image, max_pixels: float = math.inf, backdrop: Backdrop | None = None
) -> Iterator[tuple[float, float, Image.Image]]:
    """Start, end and picture of each frame. The pages of a TIFF or a HEIF count as a slide show."""
    time = 0.0
    for index in range(getattr(image, "n_frames", 1)):
        image.seek(index)
        if image.width * image.height > max_pixels:
            raise InputError(f"page {index + 1} is over the limit of {max_pixels:,} pixels")
        shown = as_shown(image, backdrop)
        delay = image.info.get("duration") or 0
        seconds = (delay if delay >= _SHORTEST_DELAY_MS else _USUAL_DELAY_MS) / 1000
        end = time + (_PAGE_SECONDS if image.format in ("TIFF", "HEIF") else seconds)
        yield time, end, shown
        time = end
