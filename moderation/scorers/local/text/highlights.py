"""Find the words behind a score by leaving each out in turn, and by reading each alone."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from moderation.scorers.local.text.heads import Floats

Span = tuple[int, int]

_UNSPACED = "\u0e00-\u0e7f\u1000-\u109f\u3040-\u30ff\u3400-\u9fff"
# S p a c e d letters are one word. Scripts written without spaces go two characters at a time.
_WORD = re.compile(rf"(?:\w ){{2,19}}\w(?!\w)|[{_UNSPACED}]{{1,2}}|[^\s{_UNSPACED}]{{1,80}}")
_EDGES = ".,;:!?\"'()[]“”«»…。，！？،؟"
_MOST_WORDS = 20
_SHARE_OF_LARGEST_DROP = 0.35


def find_highlights(
    text: str, columns: Sequence[int], logits_of: Callable[[Sequence[str]], Floats]
) -> tuple[Span, ...]:
    """Offsets in `text` of the words that raise the categories in `columns`, the strongest of which is first.

    It costs about two readings of the text and twenty-five of a twenty-word passage.
    """
    words = [word for match in _WORD.finditer(text) if (word := _trimmed(match))]
    if len(words) > _MOST_WORDS:
        starts = [*range(0, len(words) - _MOST_WORDS, _MOST_WORDS // 2), len(words) - _MOST_WORDS]
        passages = [words[start : start + _MOST_WORDS] for start in starts]
        strength = logits_of([text[passage[0][0] : passage[-1][1]] for passage in passages])[:, columns[0]]
        words = passages[int(strength.argmax())]
    if len(words) < 2:
        return tuple(words)

    first, last = words[0][0], words[-1][1]
    without = [text[first:start] + text[end:last] for start, end in words]
    logits = logits_of([text[first:last], *without, *(text[start:end] for start, end in words)])[:, columns]
    drops, alone = logits[0] - logits[1 : len(words) + 1], logits[len(words) + 1 :]
    needed = (drops > 0) & (drops >= _SHARE_OF_LARGEST_DROP * drops.max(axis=0))
    telling = (needed | (alone > 0)).any(axis=1)  # of two insults in a row, neither is needed
    if not telling.any():  # no one word matters: it is the passage as a whole
        return ((first, last),)
    spans: list[Span] = []
    for index in np.flatnonzero(telling):
        start = spans.pop()[0] if index and telling[index - 1] else words[index][0]
        spans.append((start, words[index][1]))
    return tuple(spans)


def _trimmed(match: re.Match[str]) -> Span | None:
    word = match[0].strip(_EDGES)
    start = match.start() + match[0].index(word)
    return (start, start + len(word)) if word else None
