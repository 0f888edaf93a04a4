"""Read as a whole what is shown a word or a syllable at a time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from moderation.evidence import Sentence
from moderation.scorers.local.text.normalise import lexicon
from moderation.transcripts.sentences import UNSPACED_LETTER

_FEW_WORDS, _FEW_UNSPACED = 3, 4  # the latter in characters, for scripts without spaces
_LONGEST_SHOWING, _LONGEST_PAUSE = 3.0, 1.5  # seconds
_RUN = 12  # pieces; longer runs are read in overlapping parts, so that a range stays short
_MOST_SYLLABLES = 6


def is_few_words(text: str) -> bool:
    return 0 < len(text.split()) <= _FEW_WORDS and len(UNSPACED_LETTER.findall(text)) <= _FEW_UNSPACED


def runs_of_words(texts: Sequence[Sentence]) -> Iterator[Sentence]:
    """The sentences that short texts make by following each other. `texts` are in order of time."""
    run: list[Sentence] = []
    for text in texts:
        if not is_few_words(text.text):
            continue
        if run and text.start - run[-1].end > _LONGEST_PAUSE:
            yield from _joined(run)
            run = []
        # What stays up throughout, such as a logo, is no part of it; a last word may linger.
        if text.end - text.start <= _LONGEST_SHOWING or (run and text.start > run[-1].start):
            run.append(text)
    yield from _joined(run)


def whole_words(text: str) -> str:
    """Close up the syllables of English words, as in "mur der"."""
    pieces, known, words = text.split(), lexicon(), []
    best = [(0.0, 0)]  # for each count of pieces: the least cost, and where the last word starts
    for end in range(1, len(pieces) + 1):
        options = []
        for start in range(max(end - _MOST_SYLLABLES, 0), end):
            parts = [piece.lower().strip("-.,!?") for piece in pieces[start:end]]
            word = "".join(parts)
            if len(parts) == 1 or word in known:
                options.append((best[start][0] + known.get(word, 20), start))
        best.append(min(options))
    end = len(pieces)
    while end:
        words.append("".join(piece.strip("-") or piece for piece in pieces[best[end][1] : end]))
        end = best[end][1]
    return " ".join(reversed(words))


def _joined(run: list[Sentence]) -> Iterator[Sentence]:
    # A text that grows by a word repeats what it had.
    run = [
        each
        for each, after in pairwise([*run, None])
        if each and not (after and after.text.startswith(f"{each.text} "))
    ]
    if len({each.start for each in run}) < 2:
        return
    for first in range(0, max(len(run) - _RUN // 2, 1), _RUN // 2):
        part = run[first : first + _RUN]
        words = whole_words(" ".join(each.text for each in part))
        yield Sentence(part[0].start, max(each.end for each in part), words)
