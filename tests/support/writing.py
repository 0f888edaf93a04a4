"""Write on pictures in scripts that Pillow's own font lacks, with Debian's fonts."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont, features

from moderation.scorers.local.tesseract import LANGUAGES, Tesseract
from tests.support.clips import with_text

_FOLDER = Path("/usr/share/fonts/truetype")
FONTS = {
    **{script: _FOLDER / f"noto/NotoSans{script}-Bold.ttf" for script in (*LANGUAGES, "Georgian")},
    **dict.fromkeys(("Latin", "Cyrillic", "Greek", "Vietnamese"), _FOLDER / "noto/NotoSans-Bold.ttf"),
    "Korean": _FOLDER / "nanum/NanumGothicBold.ttf",
}

needs_fonts = pytest.mark.skipif(
    not (features.check("raqm") and all(path.exists() for path in FONTS.values())),
    reason="it needs fonts-noto-core, fonts-nanum, and a Pillow that can shape text",
)
needs_tesseract = pytest.mark.skipif(
    bool(Tesseract().missing_packages),
    reason="it needs Tesseract and its data; `reelcheck doctor` lists them",
)


def written(picture, text, script, height=0.08, at=(0.5, 0.75), colour="white", outline="black"):
    """Like `with_text`."""
    image = Image.fromarray(picture)
    font = ImageFont.truetype(FONTS[script], round(height * image.height))
    stroke = {"stroke_width": max(font.size // 16, 1), "stroke_fill": outline} if outline else {}
    ImageDraw.Draw(image).text(
        (at[0] * image.width, at[1] * image.height), text, colour, font, "mm", **stroke
    )
    return np.asarray(image)


def with_column(picture, text, across=0.3, height=0.08):
    """Upright letters, one under another."""
    for place, letter in enumerate(text):
        picture = with_text(picture, letter, height, (across, 0.08 + 1.1 * height * place))
    return picture
