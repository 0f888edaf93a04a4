"""Read a line whichever way up it is."""

from dataclasses import replace

import numpy as np

from moderation.scorers.local.misreading import VERY_SURE, is_english
from moderation.scorers.local.ocr import Corners, ScreenReader, TextLine
from moderation.scorers.protocols import Picture


def read_either_way(reader: ScreenReader, picture: Picture, box: Corners) -> TextLine:
    """The line as it stands, unless it reads better upside down."""
    line = reader.read_line(picture, box)
    if is_surely_english(line):
        return line
    turned = reader.read_line(picture, np.roll(box, 2, axis=0))
    is_clear = turned.confidence >= VERY_SURE and bool(turned.text) and not turned.is_unread
    if is_surely_english(turned) or (is_clear and not line.is_sure):
        return replace(turned, is_upside_down=True)
    return line


def is_surely_english(line: TextLine) -> bool:
    return line.is_sure and not line.is_unread and (bool(line.short_word) or is_english(line.text))
