"""Follow the text on screen through a video, reading only where it may have appeared or changed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from moderation.evidence import Sentence
from moderation.media import lettering
from moderation.media.lettering import Band, Box, Mask, Strokes, Unread
from moderation.media.rendering import Shown
from moderation.scorers.local.ocr import ScreenReader, TextLine
from moderation.scorers.protocols import TextScorer

READ_SIDE = 1920
_CHECK_EVERY = 0.4
_HELD = 0.3  # a frame that stays up this long is steady without a second look
_READ_AFRESH_EVERY = 60.0
_SHORTEST_WAIT, _LONGEST_WAIT = 1.0, 8.0  # between tries at lettering that moves
_SAME_SHOWING = 1.5  # the same words again within this many seconds never went away


@dataclass(frozen=True)
class _Tracked:
    line: TextLine  # in the pixels of the checked picture
    box: Box
    strokes: tuple[Mask, ...]


class TextWatcher:
    """Shown frames in order of time, it keeps each text with the time for which it was on screen."""

    def __init__(self, reader: ScreenReader) -> None:
        self._reader = reader
        self._checked: tuple[float, Strokes, Unread] | None = None
        self._size = (0, 0)
        self._changed_at = 0.0  # the best guess for when whatever the latest check found happened
        self._previous_change = 0.0
        self._read_afresh_at = 0.0
        self._try_moving_at, self._wait = 0.0, _SHORTEST_WAIT
        self._lines: list[_Tracked] = []
        self._texts: list[Sentence] = []
        self._latest: dict[str, int] = {}  # where in `_texts` each wording last was
        self._showing: set[str] = set()

    def watch(self, frame: Shown, cut: Shown | None) -> float | None:
        """When new text appeared, if `frame` shows some. `cut` is the frame before, if that began a shot."""
        last = self._checked[0] if self._checked else -math.inf
        if cut and cut.time > last:
            self._check(cut, cut.time, may_read=False)
            last = cut.time
        elif (
            not cut and frame.time - last < _CHECK_EVERY and frame.until - frame.time < _HELD and last > 0.01
        ):
            return None
        waited = min(frame.time - last, 2 * _CHECK_EVERY)
        held_before = frame.time - last > 2 * _CHECK_EVERY
        return self._check(frame, max(frame.time - (0 if held_before else waited / 2), 0), may_read=True)

    def finish(self, end: float) -> list[Sentence]:
        self._lines = []
        self._update_texts(end, end)
        return sorted(self._texts, key=lambda text: text.start)

    def _check(self, frame: Shown, changed_at: float, *, may_read: bool) -> float | None:
        luma = frame.luma(lettering.SIDE)
        now = Strokes.of(luma)
        if self._checked is None or frame.size != self._size:
            self._lines, self._size = [], frame.size
            before, unread = None, Unread(now)
        else:
            _, before, unread = self._checked
        if frame.time >= self._read_afresh_at:  # in case the reader first saw a text half faded in
            unread, self._read_afresh_at = Unread(now), frame.time + _READ_AFRESH_EVERY
        self._checked = frame.time, now, unread
        self._previous_change, self._changed_at = self._changed_at, changed_at
        self._drop_vanished(now, unread)

        appeared = changed_at
        if frame.until - frame.time >= _HELD:
            before = now
        if may_read and before:
            bands = unread.steady(now, before, [tracked.box for tracked in self._lines])
            if bands and before is not now:
                appeared = self._previous_change  # it was already there at the check before
            moving = unread.moving(now) if frame.time >= self._try_moving_at else []
            found = self._read(frame, now, unread, lettering.join(bands + moving, len(luma)), len(luma))
            if moving and not bands:
                self._wait = _SHORTEST_WAIT if found else min(2 * self._wait, _LONGEST_WAIT)
                self._try_moving_at = frame.time + min(self._wait + found / 8, _LONGEST_WAIT)
                appeared = self._previous_change
        return appeared if self._update_texts(appeared, changed_at) else None

    def _drop_vanished(self, now: Strokes, unread: Unread) -> None:
        remaining = []
        for tracked in self._lines:
            if now.still_has(tracked.box, tracked.strokes):
                remaining.append(tracked)
            else:
                unread.forget(tracked.box)
        self._lines = remaining

    def _read(self, frame: Shown, now: Strokes, unread: Unread, bands: list[Band], height: int) -> int:
        """Replace the lines in `bands` with what is there now, and return how many that is."""
        if not bands:
            return 0
        touched = [
            (top - 4, bottom + 4)
            for _, top, _, bottom in (tracked.box for tracked in self._lines)
            if any(top < band[1] and bottom > band[0] for band in bands)
        ]
        picture = frame.rgb(READ_SIDE)
        scale, found = height / len(picture), 0
        for top, bottom in lettering.join(bands + touched, height):
            lines = self._reader.read(picture[int(top / scale) : math.ceil(bottom / scale)], scale)
            self._lines = [each for each in self._lines if not top <= _middle(each.line) <= bottom]
            for line in lines:
                edges = (
                    line.left * scale,
                    line.top * scale + top,
                    line.right * scale,
                    line.bottom * scale + top,
                )
                box = int(edges[0]), int(edges[1]), math.ceil(edges[2]), math.ceil(edges[3])
                self._lines.append(_Tracked(TextLine(line.text, *edges), box, now.within(box)))
            unread.mark_read(now, (top, bottom))
            found += len(lines)
        return found

    def _update_texts(self, appeared: float, vanished: float) -> bool:
        """Start and end texts to match the lines on screen. True if any is new."""
        showing = {_wording(text): text for text in paragraphs([tracked.line for tracked in self._lines])}
        for wording in self._showing - showing.keys():
            ended = self._texts[self._latest[wording]]
            self._texts[self._latest[wording]] = replace(
                ended, end=round(max(vanished, ended.start + 0.1), 3)
            )
        any_new = False
        for wording, text in showing.items():
            index = self._latest.get(wording)
            if wording not in self._showing and (
                index is None or appeared - self._texts[index].end > _SAME_SHOWING
            ):
                self._latest[wording] = len(self._texts)
                self._texts.append(Sentence(round(appeared, 3), round(appeared, 3), text))
                any_new = True
        self._showing = set(showing)
        return any_new


def paragraphs(lines: Sequence[TextLine]) -> list[str]:
    """Join lines that sit together, in reading order, because a sentence is often wrapped over several."""
    groups: list[list[TextLine]] = []
    for line in sorted(lines, key=_middle):
        near = [group for group in groups if any(_belong_together(line, other) for other in group[-4:])]
        groups = [group for group in groups if not any(group is other for other in near)]
        groups.append([*sorted((each for group in near for each in group), key=_middle), line])
    return [_in_reading_order(group) for group in sorted(groups, key=lambda group: group[0].top)]


def score_texts(texts: Sequence[Sentence], scorer: TextScorer | None) -> tuple[Sentence, ...]:
    if scorer is None or not texts:
        return tuple(texts)
    distinct = list(dict.fromkeys(text.text for text in texts))
    results = dict(zip(distinct, scorer.score_texts(distinct), strict=True))
    return tuple(
        replace(text, scores=dict(result.scores), error=result.error, highlights=result.highlights)
        for text in texts
        for result in [results[text.text]]
    )


def _in_reading_order(lines: list[TextLine]) -> str:
    rows: list[list[TextLine]] = []
    for line in lines:
        if rows and _middle(line) - _middle(rows[-1][0]) < (line.bottom - line.top) / 3:
            rows[-1].append(line)
        else:
            rows.append([line])
    return " ".join(line.text for row in rows for line in sorted(row, key=lambda line: line.left))


def _belong_together(first: TextLine, second: TextLine) -> bool:
    height = min(first.bottom - first.top, second.bottom - second.top)
    apart_down = max(first.top, second.top) - min(first.bottom, second.bottom)
    apart_across = max(first.left, second.left) - min(first.right, second.right)
    return apart_down < 0.8 * height and apart_across < 1.5 * height


def _middle(line: TextLine) -> float:
    return (line.top + line.bottom) / 2


def _wording(text: str) -> str:
    """Two readings of one text differ mostly in spaces, punctuation and case."""
    return "".join(character for character in text.casefold() if character.isalnum())
