"""Follow the text on screen through a video, reading only where it may have appeared or changed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from moderation.analysis.stages.fragments import is_few_words, runs_of_words
from moderation.analysis.stages.still_text import read_page
from moderation.analysis.stages.words import score_many
from moderation.evidence import Sentence
from moderation.media import text_detection
from moderation.media.long_pictures import Piece, pieces_of
from moderation.media.rendering import Pixels, Shown
from moderation.media.text_detection import Box, Mask, ReadingBackoff, Strokes, Unread
from moderation.scorers.local.doubtful_lines import DoubtfulLines
from moderation.scorers.local.ocr import ScreenReader, TextLine, paragraphs
from moderation.scorers.local.turned_lines import read_either_way
from moderation.scorers.protocols import TextScorer

UNREADABLE = "there is writing that could not be read; it may be turned, stylised or in an unsupported script"

_READ_SIDE = 1920
_CHECK_EVERY = 0.4
_BRISK_FOR = 1.0  # after a few words come or go, each frame is read: more may follow, one by one
_HELD = 0.3  # a frame that stays up this long is steady without a second look
_LOOPING_SECONDS = 2.0  # so short a clip is shown again and again, so each frame of it can be read
_READ_AFRESH_EVERY = 60.0
_STILL_THERE, _ALREADY_THERE = 0.7, 0.85  # shares of a line's strokes
_SAME_SHOWING = 1.0  # the same words again within this many seconds never went away
_UNREADABLE_FOR = 1.0  # for less than this, it is more likely a line caught blurred or half faded in
_FLASHED_FOR = 0.3  # but large, still lettering is taken in at a glance


@dataclass(frozen=True)
class _Tracked:
    line: TextLine  # in the pixels of the checked picture
    box: Box
    strokes: tuple[Mask, ...]
    is_steady: bool  # it was in the same place at two checks in a row

    @property
    def shown(self) -> TextLine:
        """The line, which counts as unread only if it is large or steady: a ticker is neither."""
        return self.line if self.is_steady or self.line.is_large else replace(self.line, is_unread=False)


class Screen:
    """The lines now on screen, for as long as the picture keeps one size."""

    def __init__(self, reader: ScreenReader, doubtful: DoubtfulLines, first: Shown) -> None:
        picture = first.planes(text_detection.SIDE)
        self.size = first.size
        self.tracked: list[_Tracked] = []
        self.short_words: list[str] = []  # in the latest reading
        self._just_read: list[_Tracked] = []
        self._reader, self._doubtful = reader, doubtful
        self._height, self._width = picture[0].shape
        self._now = Strokes.of(picture)
        self._before: Strokes | None = None
        self._unread, self._patience = Unread(self._now), ReadingBackoff(self._height)
        self._read_afresh_at = first.time + _READ_AFRESH_EVERY

    def advance(self, frame: Shown) -> None:
        self._before, self._now = self._now, Strokes.of(frame.planes(text_detection.SIDE))
        if frame.time >= self._read_afresh_at:  # in case the reader first saw a text half faded in
            self._unread, self._read_afresh_at = Unread(self._now), frame.time + _READ_AFRESH_EVERY
        tracked, self.tracked = self.tracked, []
        for each in tracked:
            if self._now.share_of(each.box, each.strokes) > _STILL_THERE:
                self.tracked.append(replace(each, is_steady=True))
            else:
                self._unread.forget(each.box)

    def read_new(self, frame: Shown, *, is_held: bool) -> None:
        self._just_read, self.short_words = [], []
        before = self._now if is_held else self._before
        if before is None:
            return
        if not (boxes := self._lettered(before, frame.time)):
            return
        boxes += [
            Box(0, each.box.top - 4, self._width, each.box.bottom + 4)
            for each in self.tracked
            if any(each.box.top < box.bottom and each.box.bottom > box.top for box in boxes)
        ]
        picture = frame.rgb(_READ_SIDE)
        for box in text_detection.join(boxes, self._width, self._height):
            self._patience.note(box, frame.time, self._read(picture, box, before))

    def was_like_this_before(self) -> bool:
        """Whether the lines just read were already there at the check before."""
        before = self._before
        return before is not None and all(
            before.share_of(each.box, each.strokes) > _ALREADY_THERE for each in self._just_read
        )

    def _lettered(self, before: Strokes, time: float) -> list[Box]:
        """Where there may be new text, and it is time to look."""
        steady = self._unread.steady(self._now, before, [each.box for each in self.tracked])
        boxes = self._patience.due(steady, time, moving=False)
        return boxes + self._patience.due(self._unread.moving(self._now), time, moving=True)

    def _lines_in(self, strip: Pixels, scale: float) -> list[TextLine]:
        """A box that is taller than long may hold a line on its side, which can run up or down."""
        return [
            read_either_way(self._reader, strip, box)
            if np.ptp(box[:, 1]) > 2 * np.ptp(box[:, 0])
            else self._reader.read_line(strip, box)
            for box in self._reader.find_all(strip, scale)
        ]

    def _read(self, picture: Pixels, box: Box, before: Strokes) -> int:
        """Replace the lines in the rows of `box` with those now there, and return how many they are."""
        scale = self._height / len(picture)
        left, top, right, bottom = (int(edge / scale) for edge in box)
        strip = picture[top:bottom]
        # Most of what looks lettered is a patch of floor or fabric, which a glance at it alone rules out.
        if box.right - box.left < self._width / 2 and not self._reader.sees_text(strip[:, left:right], scale):
            self._unread.mark_read(self._now, box)
            return 0
        found = self._doubtful.settle(self._lines_in(strip, scale), picture, top)
        self.short_words += [line.short_word for line in found if line.short_word]
        lines = [
            self._track(line.moved(scale, box.top), before) for line in found if line.text or line.is_unread
        ]
        self.tracked = [
            each for each in self.tracked if not box.top <= each.line.middle <= box.bottom
        ] + lines
        self._just_read += lines
        self._unread.mark_read(self._now, box._replace(left=0, right=self._width))
        return len(lines)

    def _track(self, line: TextLine, before: Strokes) -> _Tracked:
        box = Box(int(line.left), int(line.top), math.ceil(line.right), math.ceil(line.bottom))
        strokes = self._now.within(box)
        return _Tracked(line, box, strokes, before.share_of(box, strokes) > _STILL_THERE)


class TextWatcher:
    """Shown frames in order of time, it keeps each text with the time for which it was on screen."""

    screen_class = Screen

    def __init__(self, reader: ScreenReader, duration: float) -> None:
        self._reader, self._duration = reader, duration
        self._doubtful = DoubtfulLines(reader)
        self._held = 0 if duration <= _LOOPING_SECONDS else _HELD
        self._screen: Screen | None = None
        self._checked_at = self._brisk_until = -math.inf
        self._short_words: list[Sentence] = []
        self._changed_at = 0.0  # the best guess for when whatever the latest check found happened
        self._texts: list[Sentence] = []
        self._latest: dict[str, int] = {}  # where in `_texts` each wording last was
        self._showing: set[str] = set()
        self._flashed: set[int] = set()  # the unread ones in `_texts` that were large and steady

    def watch(self, frame: Shown, cut: Shown | None) -> float | None:
        """When new text appeared, if `frame` shows some. `cut` is the frame before, if that began a shot."""
        is_held = frame.until - frame.time >= self._held or frame.time < self._brisk_until
        if cut and cut.time > self._checked_at:
            self._advance(cut, cut.time)  # too blurred to read, but it tells what holds still
            self._update_texts(cut.time)
        if not (cut or is_held or frame.time - self._checked_at >= _CHECK_EVERY):
            return None
        return self._check(frame, is_held=is_held)

    def _check(self, frame: Shown, *, is_held: bool) -> float | None:
        waited, earlier_change = frame.time - self._checked_at, self._changed_at
        screen = self._advance(frame, frame.time - (waited / 2 if waited <= 2 * _CHECK_EVERY else 0))
        before = set(self._showing)
        screen.read_new(frame, is_held=is_held)
        since = earlier_change if screen.was_like_this_before() else self._changed_at
        appeared = self._update_texts(since)
        changed = (self._texts[self._latest[wording]].text for wording in before ^ self._showing)
        if any(map(is_few_words, changed)):
            self._brisk_until = frame.time + _BRISK_FOR
        for word in screen.short_words:
            if (
                not self._short_words
                or self._short_words[-1].text != word
                or since > self._short_words[-1].end + 0.5
            ):
                self._short_words.append(Sentence(round(since, 3), round(frame.until, 3), word))
        return appeared

    def finish(self, end: float) -> list[Sentence]:
        self._screen, self._changed_at = None, end
        self._update_texts(end)
        least = min(_UNREADABLE_FOR, self._duration / 2)
        texts = [
            text
            for index, text in enumerate(self._texts)
            if text.text
            or text.end - text.start >= (min(_FLASHED_FOR, least) if index in self._flashed else least)
        ]
        runs = runs_of_words(sorted(texts + self._short_words, key=lambda text: text.start))
        # Stray letters are debris, unless they come among words.
        texts += [
            run for run in runs if any(run.start <= text.start < run.end for text in texts if text.text)
        ]
        return sorted(texts, key=lambda text: text.start)

    def _advance(self, frame: Shown, changed_at: float) -> Screen:
        if self._screen is None or frame.size != self._screen.size:
            self._screen = self.screen_class(self._reader, self._doubtful, frame)
        else:
            self._screen.advance(frame)
        self._checked_at, self._changed_at = frame.time, changed_at
        return self._screen

    def _was_followed(self, index: int) -> bool:
        """Whether other words came and went after these few, which are then said again."""
        text, last = self._texts[index], self._texts[-1]
        return (
            is_few_words(text.text)
            and bool(last.text)
            and last.end > last.start >= text.end - 0.2
            and last is not text
        )

    def _update_texts(self, appeared: float) -> float | None:
        """Start and end texts to match the lines on screen. Returns `appeared` if any is new."""
        tracked = self._screen.tracked if self._screen else []
        lines = [each.shown for each in tracked]
        showing = {_wording(text.text): text for text in _texts_of(lines, round(appeared, 3), 0)}
        for wording in self._showing - showing.keys():
            ended = self._texts[self._latest[wording]]
            end = min(max(self._changed_at, ended.start + 0.1), self._duration)
            self._texts[self._latest[wording]] = replace(ended, end=round(end, 3))
        count = len(self._texts)
        for wording, text in showing.items():
            index = self._latest.get(wording)
            if wording not in self._showing and (
                index is None
                or appeared - self._texts[index].end > _SAME_SHOWING
                or self._was_followed(index)
            ):
                self._latest[wording] = len(self._texts)
                self._texts.append(text)
        self._showing = set(showing)
        if any(each.line.is_unread and each.line.is_large and each.is_steady for each in tracked):
            self._flashed.add(self._latest[""])
        return appeared if len(self._texts) > count else None


def read_still(reader: ScreenReader, still: Shown) -> list[Sentence]:
    doubtful = DoubtfulLines(reader)
    if pieces := pieces_of(*still.size):
        level, turned = _read_pieces(reader, doubtful, still.rgb(max(still.size)), pieces)
    else:
        level, turned = read_page(reader, doubtful, still.rgb(_READ_SIDE))
    texts = [text for lines in (level, turned) for text in _texts_of(lines, still.time, still.until)]
    return list({text.text: text for text in texts}.values())


def _read_pieces(
    reader: ScreenReader, doubtful: DoubtfulLines, whole: Pixels, pieces: list[Piece]
) -> tuple[list[TextLine], list[TextLine]]:
    """Like `read_page`, for a long picture."""
    level, turned = [], []
    for piece in pieces:
        page = np.ascontiguousarray(piece.of(whole))
        rows, columns = read_page(reader, doubtful, page)
        width = page.shape[1]
        level += [
            line.moved(1, piece.top, piece.left) for line in rows if piece.owns(line.centre, line.middle)
        ]
        turned += [
            line.moved(1, whole.shape[1] - piece.left - width, piece.top)
            for line in columns
            if piece.owns(width - line.middle, line.centre)
        ]
    return level, turned


def score_texts(texts: Sequence[Sentence], scorer: TextScorer | None) -> tuple[Sentence, ...]:
    """A sentence at a time, so that one threat on a page of text is not averaged away."""
    if scorer is None:
        return tuple(texts)
    scored = score_many([text.text for text in texts], scorer)
    return tuple(
        replace(sentence, start=text.start, end=text.end)
        for text, sentences in zip(texts, scored, strict=True)
        for sentence in ([text] if text.error else sentences)
    )


def _texts_of(lines: list[TextLine], start: float, end: float) -> list[Sentence]:
    worded = [line for line in lines if line.text or line.short_word]
    texts = [Sentence(start, end, text) for text in paragraphs(worded)]
    if any(line.is_unread for line in lines):
        texts.append(Sentence(start, end, "", error=UNREADABLE))
    return texts


def _wording(text: str) -> str:
    """Two readings of one text differ mostly in spaces, punctuation and case."""
    return "".join(character for character in text.casefold() if character.isalnum())
