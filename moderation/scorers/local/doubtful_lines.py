"""Settle the lines that RapidOCR was unsure of: read them another way, pass over them, or leave them unread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from moderation.scorers.local.lettering import MARGINS, Lettering, Page
from moderation.scorers.local.misreading import SURE, is_english
from moderation.scorers.local.ocr import Corners, ScreenReader, TextLine
from moderation.scorers.local.tesseract import Reading
from moderation.scorers.protocols import Picture

_SEVERAL_WORDS = 4.5  # a line's length, in line heights
_LARGE, _HUGE = 0.075, 0.13  # a line's height, as a share of the picture's shorter side
_WHOLE_OBJECT = 0.6  # anything taller that is taken for a word is a bus or a building
_CRISP, _FILLED = 170, 0.6  # a lettering's contrast; its cover
_SOUGHT_HEIGHT = 32  # pixels; the detector does best on lines of about this height
_FOUND_AGAIN = 0.25  # a share of the line's box; it may be found as separate words
_FRUITLESS_SEARCHES = 3  # trying every script takes seconds
_SAME_IN_LATIN = frozenset("АВСЕНКМОРТХУасеорху")


class DoubtfulLines:
    """Serves one video or picture, and remembers which scripts it has found there."""

    def __init__(self, reader: ScreenReader) -> None:
        self._reader = reader
        self._found: list[str] = []  # the latest first
        self._searches_left = _FRUITLESS_SEARCHES

    def settle(self, lines: list[TextLine], picture: Picture, top: int = 0) -> list[TextLine]:
        """The lines that were read from `picture[top:]`. Only prominent lettering is left unread."""
        settled = (self._settle(line, picture, top) for line in lines)
        return [line for line in settled if line.text or line.is_unread or line.short_word]

    def _settle(self, line: TextLine, picture: Picture, top: int) -> TextLine:
        if line.corners is None or not (line.is_unread or _may_be_reversed(line)):
            return line
        place, suspects = _Place.of(line.corners + np.array([0, top], np.float32), picture), line.suspects
        if not line.is_unread:  # letters on their heads can be read, with confidence, as others
            return (place.may_be_prominent and self._reversed(line, place, picture)) or line
        if not (suspects or place.may_be_prominent):
            return replace(line, is_unread=False)
        letterings = Lettering.find(place.cut_out(picture, MARGINS))
        is_prominent = place.may_be_prominent and self._is_writing(place, letterings, picture)
        if is_prominent and (turned := self._reversed(line, place, picture)):
            return turned
        pages = [page for lettering in letterings for page in lettering.pages()]
        reading = self._read(pages, suspects, may_search=is_prominent and not suspects) if pages else None
        return replace(
            line,
            text=_best_text(line.text, reading, is_suspect=bool(suspects)),
            is_unread=is_prominent and not (reading and reading.is_sure),
            is_large=place.is_large,
        )

    def _is_writing(self, place: "_Place", letterings: list[Lettering], picture: Picture) -> bool:
        """Whether it is lettering, and not a row of candles or people.

        In a narrow strip, the detector takes any row of things for text. So unless the lettering is crisp, it must
        fill its line, and the detector must find it again in the whole picture.
        """
        standing_out = list(filter(place.stands_out, letterings))
        if any(each.contrast >= _CRISP for each in standing_out):
            return True
        if not any(each.cover >= _FILLED for each in standing_out):
            return False
        scale = min(_SOUGHT_HEIGHT / (place.height * min(picture.shape[:2])), 1)
        found = self._reader.find(picture, scale)
        return sum(_share_within(place.corners, other) for other in found) >= _FOUND_AGAIN

    def _reversed(self, line: TextLine, place: "_Place", picture: Picture) -> TextLine | None:
        """The line, if it is English that is mirrored, as a phone's front camera shows it, or upside down."""
        crop = place.cut_out(picture, (0, 0))
        for turned, is_upside_down in ((crop[::-1, ::-1], True), (crop[:, ::-1], False)):
            text, confidence = self._reader.recognise(turned)
            if confidence >= SURE and is_english(text) and len(text) >= crop.shape[1] / crop.shape[0]:
                return replace(line, text=text.strip(), is_unread=False, is_upside_down=is_upside_down)
        return None

    def _read(self, pages: list[Page], suspects: tuple[str, ...], *, may_search: bool) -> Reading | None:
        tesseract = self._reader.tesseract
        expected = list(suspects or self._found)
        reading = tesseract.read(pages, expected)
        if not reading and may_search and self._searches_left:
            reading = tesseract.read(pages, [each for each in tesseract.scripts if each not in expected])
            self._searches_left -= not (reading and reading.is_sure)
        if reading and reading.is_sure:
            self._found = list(dict.fromkeys([reading.script, *self._found]))
        return reading


def is_covered(box: Corners, others: Sequence[Corners]) -> bool:
    """Whether at least half of the box lies in the others."""
    return sum(_share_within(box, other) for other in others) >= 0.5


def _share_within(box: Corners, other: Corners) -> float:
    """How much of the upright box round `box` lies in the one round `other`."""
    low, high = box.min(axis=0), box.max(axis=0)
    common = np.minimum(high, other.max(axis=0)) - np.maximum(low, other.min(axis=0))
    return float(common.clip(0).prod() / (high - low).prod())


def _may_be_reversed(line: TextLine) -> bool:
    if line.is_upside_down:
        return False
    return any(map(str.isalpha, line.text)) and not (line.is_sure and is_english(line.text))


def _best_text(first: str, second: Reading | None, *, is_suspect: bool) -> str:
    """Choose between RapidOCR's reading and Tesseract's, or keep both for a line in two scripts."""
    if second is None or all(each in _SAME_IN_LATIN for each in second.text if each.isalpha()):
        return first
    if is_suspect and second.is_sure:
        return _with_spaces_of(first, second.text)
    return f"{first} {second.text}".strip()


def _with_spaces_of(misread: str, text: str) -> str:
    """Part the words that Tesseract ran together, if RapidOCR saw as many characters in more words."""
    words, joined = misread.split(), text.replace(" ", "")
    if len(words) <= len(text.split()) or sum(map(len, words)) != len(joined):
        return text
    return " ".join(joined[start:end] for start, end in pairwise([0, *accumulate(map(len, words))]))


@dataclass(frozen=True)
class _Place:
    """Where a line is. Sizes are shares of the picture's shorter side."""

    corners: Corners  # clockwise, from the start of a long side
    height: float
    width: float
    tilt: float  # in degrees
    middle: tuple[float, float]  # how far it is from the picture's centre, across and down; 1 is the edge

    @classmethod
    def of(cls, corners: Corners, picture: Picture) -> Self:
        if math.dist(corners[0], corners[3]) > math.dist(corners[0], corners[1]):
            corners = np.roll(corners, -1, axis=0)
        size, along = np.array(picture.shape[1::-1]), corners[1] - corners[0]
        height, width = (math.dist(corners[0], corners[end]) / min(picture.shape[:2]) for end in (3, 1))
        across, down = np.abs(2 * corners.mean(axis=0) / size - 1).tolist()
        return cls(corners, height, width, abs(math.degrees(math.atan2(along[1], along[0]))), (across, down))

    @property
    def is_several_words(self) -> bool:
        return self.width >= _SEVERAL_WORDS * self.height

    @property
    def may_be_prominent(self) -> bool:
        """Several words across a fair part of the picture, or a large word away from where logos sit."""
        is_in_a_corner = min(self.middle) > 0.6 and self.height < _HUGE
        if self.is_several_words:
            return self.width >= (0.5 if is_in_a_corner else 0.25)
        return _LARGE <= self.height <= _WHOLE_OBJECT and self.tilt <= 12 and not is_in_a_corner

    @property
    def is_large(self) -> bool:
        """Larger than a ticker would be in this place."""
        return self.height >= (_HUGE if self.middle[1] > 0.6 else _LARGE)

    def stands_out(self, lettering: Lettering) -> bool:
        """Toys, windows and labels pass for a word more easily than for a sentence, so a word must be crisper."""
        if self.is_several_words:
            return lettering.contrast >= 70 and lettering.strokes >= 8
        return lettering.contrast >= 130 and lettering.strokes >= 8 and lettering.cover >= _FILLED

    def cut_out(self, picture: Picture, margins: tuple[float, float]) -> Picture:
        from rapidocr.utils.process_img import get_rotate_crop_image  # slow to import

        down = self.corners[3] - self.corners[0]
        along = (self.corners[1] - self.corners[0]) * self.height / self.width
        outwards = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * margins
        corners = self.corners + outwards @ np.array([along, down])
        return np.asarray(get_rotate_crop_image(picture, corners.astype(np.float32)))
