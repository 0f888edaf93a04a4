"""Find the lines of writing in one page of a still picture, whichever way they run."""

import cv2
import numpy as np

from moderation.analysis.stages.stacked_text import ColumnReader
from moderation.media.planes import shrink
from moderation.media.rendering import Pixels
from moderation.scorers.local.doubtful_lines import DoubtfulLines, is_covered
from moderation.scorers.local.misreading import is_english
from moderation.scorers.local.ocr import Corners, ScreenReader, TextLine
from moderation.scorers.local.turned_lines import is_surely_english, read_either_way

_SEARCH_SIDE = 960
_LONG = 1.5  # in line heights; a shorter box does not show which way its writing runs


def read_page(
    reader: ScreenReader, doubtful: DoubtfulLines, page: Pixels
) -> tuple[list[TextLine], list[TextLine]]:
    """The level lines, and those of the page turned a quarter anticlockwise, in the pixels of each.

    The detector breaks a line that runs down the page into pieces, and drops some. Turned, it finds it whole.
    """
    scale, width = min(_SEARCH_SIDE / max(page.shape[:2]), 1), page.shape[1]
    level = [(box, read_either_way(reader, page, box)) for box in reader.find_all(page, scale)]
    rows = [_turned(box, width) for box, line in level if _is_row(box, line)]
    turned = np.ascontiguousarray(np.rot90(page))
    columns = _read_sideways(reader, turned, scale, rows)

    stacked, read = _read_stacked(reader, page, scale)
    if not (stacked and is_english(stacked[0].text)):
        read = []  # it may be a misreading, so it takes the place of no other
    columns = [
        line for line in columns if not is_covered(_box_of(line), read) or _says_more(line, stacked[0].text)
    ]
    columns = doubtful.settle(columns, turned)

    read += [_box_of(line) for line in columns if line.text and not line.is_unread]
    others = [line for box, line in level if _is_row(box, line) or not is_covered(_turned(box, width), read)]
    return doubtful.settle(others, page), columns + stacked


def _read_sideways(reader: ScreenReader, turned: Pixels, scale: float, rows: list[Corners]) -> list[TextLine]:
    """The long lines outside `rows`, which have been read, and any short words that may go with them."""
    boxes = [box for box in reader.find(turned, scale) if not is_covered(box, rows)]
    lines = [read_either_way(reader, turned, box) for box in boxes if _is_long(box)]
    if any(line.text for line in lines):
        short = (read_either_way(reader, turned, box) for box in boxes if not _is_long(box))
        lines += filter(is_surely_english, short)
    return lines


def _says_more(line: TextLine, stacked: str) -> bool:
    return is_surely_english(line) and line.text.lower().replace(" ", "") not in stacked.lower().replace(
        " ", ""
    )


def _read_stacked(reader: ScreenReader, page: Pixels, scale: float) -> tuple[list[TextLine], list[Corners]]:
    """The stacked letters as one line, if there are any, and their columns. Both are in the turned page."""
    height, width = page.shape[:2]
    grey = cv2.cvtColor(page, cv2.COLOR_RGB2GRAY)
    text, found = ColumnReader(reader).read(
        shrink(grey, max(round(width * scale), 1), max(round(height * scale), 1))
    )
    boxes = [_turned(box / scale, width) for box in found]
    return [TextLine(text, *box.min(axis=0), *box.max(axis=0)) for box in boxes[:1]], boxes


def _is_row(box: Corners, line: TextLine) -> bool:
    return _is_long(box) and bool(line.text)


def _is_long(box: Corners) -> bool:
    length, height = np.ptp(box, axis=0)
    return bool(length >= _LONG * height)


def _turned(box: Corners, width: int) -> Corners:
    return np.stack([box[:, 1], width - box[:, 0]], axis=1)


def _box_of(line: TextLine) -> Corners:
    return np.array([(line.left, line.top), (line.right, line.bottom)], np.float32)
