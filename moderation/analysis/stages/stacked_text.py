"""Read upright letters that stand one under another, in a picture or through a video."""

import math
from dataclasses import replace

from moderation.evidence import Sentence
from moderation.media.rendering import Pixels, Shown
from moderation.media.stacked_letters import Column, find_columns
from moderation.scorers.local.doubtful_lines import is_covered
from moderation.scorers.local.misreading import SURE, VERY_SURE, is_english, mistaken_scripts
from moderation.scorers.local.ocr import Corners, ScreenReader

_SIDE = 480
_CHECK_EVERY = 2.0
_FEWEST_CHECKS = 3  # of a short clip
_LEAST_WRITING = 5  # letters in the longest column; shorter runs of shapes are everywhere
_MOST_COLUMNS = 8
_KINDS_OF_LETTER = 3  # windows, buttons and rungs are read as one or two, over and over


class ColumnReader:
    """It does not read again a column that the picture before also had."""

    def __init__(self, reader: ScreenReader) -> None:
        self._reader = reader
        self._known: dict[bytes, str] = {}

    def read(self, luma: Pixels) -> tuple[str, list[Corners]]:
        """The words of all the columns, from left to right, and where those columns are."""
        columns = sorted(find_columns(luma), key=lambda column: -len(column.letters))[:_MOST_COLUMNS]
        known, self._known = self._known, {}
        boxes: list[Corners] = []
        texts: list[tuple[float, str]] = []
        for column in columns:
            is_outline = is_covered(column.box, boxes)  # of letters that have been read
            if not is_outline and (texts or len(column.letters) >= _LEAST_WRITING):
                text = known[column.place] if column.place in known else self._words(column)
                self._known[column.place] = text
                if text:
                    boxes.append(column.box)
                    texts.append((column.box[0, 0], text))
        return " ".join(text for _, text in sorted(texts)), boxes

    def _words(self, column: Column) -> str:
        text, confidence = self._reader.recognise(column.as_line())
        if len(set(filter(str.isalpha, text.lower()))) < _KINDS_OF_LETTER or mistaken_scripts(text):
            return ""
        if is_english(text):
            is_read = confidence >= SURE
        else:
            is_read = confidence >= VERY_SURE and not self._is_on_its_side(column)
        return " ".join(text.split()) if is_read else ""

    def _is_on_its_side(self, column: Column) -> bool:
        """Letters on their sides, set in a row, are read with confidence as nonsense."""
        return any(self._reader.recognise(column.turned(turns))[1] >= VERY_SURE for turns in (1, 3))


class StackedWatcher:
    """Used like a `TextWatcher`. A text runs from the check before it was read to the check after."""

    def __init__(self, reader: ScreenReader, duration: float) -> None:
        self._columns, self._duration = ColumnReader(reader), duration
        self._every = min(_CHECK_EVERY, duration / _FEWEST_CHECKS)
        self._checked_at = -math.inf
        self._showing = ""
        self._texts: list[Sentence] = []

    def watch(self, frame: Shown, cut: Shown | None) -> float | None:
        if frame.until - self._checked_at <= self._every:
            return None
        since, self._checked_at = max(self._checked_at, 0), frame.time
        text, _ = self._columns.read(frame.luma(_SIDE))
        if text == self._showing:
            return None
        self._end_at(frame.time)
        self._showing = text
        if not text:
            return None
        self._texts.append(Sentence(round(since, 3), self._duration, text))
        return frame.time

    def finish(self, end: float) -> list[Sentence]:
        self._end_at(end)
        return self._texts

    def _end_at(self, time: float) -> None:
        if self._showing:
            self._texts[-1] = replace(self._texts[-1], end=round(min(time, self._duration), 3))
