"""The talk around each line of a transcript: how long it is, and which words lie on either side."""

from collections import defaultdict
from collections.abc import Sequence

from moderation.transcripts.sentences import Passage, count_words

_REACH = 60  # characters on each side
_MOST_PLACES = 3


class Surroundings:
    def __init__(self, passages: Sequence[tuple[str, Passage]]) -> None:
        """`passages` are all of a transcript's, each with the running text that it lies in."""
        self.words = sum(map(count_words, {text for text, _ in passages}))
        self._places: dict[str, list[tuple[str, int, int]]] = defaultdict(list)
        for text, passage in passages:
            for start, end in passage.readings:
                self._places[text[start:end]].append((text, start, end))

    def of(self, line: str) -> list[str]:
        """`line` with the words around it, wherever it is said. No context explains one that is said often."""
        places = self._places.get(line, [])
        return [_widened(*place) for place in places] if len(places) <= _MOST_PLACES else []


def _widened(text: str, start: int, end: int) -> str:
    before, after = text[max(start - _REACH, 0) : start], text[end : end + _REACH]
    if start > _REACH:
        before = before.split(" ", 1)[-1]
    if end + _REACH < len(text):
        after = after.rsplit(" ", 1)[0]
    return before + text[start:end] + after
