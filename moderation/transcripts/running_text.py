"""Join cues into running text, and find the time of any place in it."""

from bisect import bisect_right
from collections.abc import Sequence

from moderation.evidence import Cue
from moderation.transcripts.sentences import UNSPACED_LETTER, Span, ends_sentence

CLAUSE_PAUSE = 0.4
"""After a comma, a silence this long may well be a full stop."""

_LONG_PAUSE = 4.0  # no sentence is rebuilt across a longer silence
_SHORT_PAUSE = 0.7


class Talk:
    """Cues that follow each other closely, as one text."""

    def __init__(self, cues: Sequence[Cue], places: range) -> None:
        self._cues = cues[places.start : places.stop]
        self._first = places.start
        self._offsets: list[int] = []
        parts, size = [""], 0
        for cue in self._cues:
            unspaced = UNSPACED_LETTER.match(parts[-1][-1:]) and UNSPACED_LETTER.match(cue.text)
            joint = "" if unspaced or not size else " "
            self._offsets.append(size + len(joint))
            parts.append(joint + cue.text.replace("\n", " "))
            size += len(parts[-1])
        self.text = "".join(parts)

    def cues_of(self, span: Span) -> range:
        """The places, among all the cues, of those that hold a part of the span."""
        return range(self._first + self._cue_at(span[0]), self._first + self._cue_at(span[1] - 1) + 1)

    def times_of(self, span: Span) -> tuple[float, float]:
        """Within a cue, time is taken to pass evenly from letter to letter."""
        first, last = self._cue_at(span[0]), self._cue_at(span[1] - 1)
        start, end = self._time(first, span[0]), self._time(last, span[1])
        if end < start:  # the cues overlap
            start, end = end, start
        return round(start, 3), round(end, 3)

    def lines_in(self, span: Span) -> list[Span]:
        """The spans of the cues whose middle lies inside this one."""
        places = range(self._cue_at(span[0]), self._cue_at(span[1] - 1) + 1)
        lines = ((self._offsets[at], self._offsets[at] + len(self._cues[at].text)) for at in places)
        return [(start, end) for start, end in lines if span[0] <= (start + end) // 2 < span[1]]

    def pauses_in(self, span: Span) -> list[int]:
        """The offsets inside the span at which a cue starts with a capital, after a comma and a silence."""
        return [
            self._offsets[place]
            for place in range(self._cue_at(span[0]) + 1, self._cue_at(span[1] - 1) + 1)
            if (before := self._cues[place - 1]).text.endswith(",")
            and self._cues[place].text[:1].isupper()
            and self._cues[place].start - before.end >= CLAUSE_PAUSE
        ]

    def _cue_at(self, offset: int) -> int:
        return bisect_right(self._offsets, offset) - 1

    def _time(self, place: int, offset: int) -> float:
        cue = self._cues[place]
        share = (offset - self._offsets[place]) / max(len(cue.text), 1)
        return cue.start + min(share, 1) * max(cue.end - cue.start, 0)


def join_cues(cues: Sequence[Cue]) -> list[Talk]:
    """`cues` are in order of time."""
    starts = [place for place, cue in enumerate(cues) if place == 0 or _starts_afresh(cues[place - 1], cue)]
    return [Talk(cues, range(a, b)) for a, b in zip(starts, [*starts[1:], len(cues)], strict=False)]


def _starts_afresh(before: Cue, cue: Cue) -> bool:
    pause = cue.start - before.end
    if pause > _LONG_PAUSE:
        return True
    # Many captions leave out full stops; a capital after a pause, or over another cue, stands for one.
    capital = cue.text.lstrip("-–>♪\"“'¿¡[( ")[:1].isupper() and not cue.text.isupper()
    one_word = ends_sentence(before.text) and " " not in before.text and pause < 2 * _SHORT_PAUSE
    if capital and before.text.startswith("[") and before.text.endswith("]"):  # a noise, such as [Music]
        return True
    return capital and abs(pause) >= _SHORT_PAUSE and not before.text.endswith(",") and not one_word
