"""Find the sentences in talk that runs on, with only commas or with no punctuation at all."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from moderation.evidence import TextScore, highest
from moderation.transcripts.running_text import Talk
from moderation.transcripts.sentences import Passage, Span, count_words

_PUNCTUATION = re.compile(r"[.!?,;。！？，،؟।]")
_SUSPECT = 0.4
_AS_HIGH = 0.05
_LEAD_IN_SECONDS = 2.5  # a shorter opening is context, and hardly widens the range


def with_its_lines(talk: Talk, passage: Passage) -> Passage:
    """Where nothing is punctuated, a cue's edges are the only sign of a sentence's, so each is also read alone."""
    start, end = passage.span
    if _PUNCTUATION.search(talk.text, start, end):
        return passage
    lines = (line for line in talk.lines_in(passage.span) if count_words(talk.text[slice(*line)]) > 1)
    return Passage(passage.span, tuple(dict.fromkeys([*passage.readings, *lines])))


def parted(talk: Talk, passage: Passage, answers: Mapping[str, TextScore]) -> list[Passage]:
    """The passage cut at its pauses, if one part alone explains its scores. That part keeps the whole's too."""

    def scores(readings: Sequence[Span]) -> dict[str, float]:
        return highest(answers[talk.text[start:end]].scores for start, end in readings)

    if len(passage.readings) < 2 or not (pauses := talk.pauses_in(passage.span)):
        return [passage]
    begins, goes_on = talk.times_of((passage.span[0], pauses[-1] - 1))
    if goes_on - begins < _LEAD_IN_SECONDS:
        return [passage]
    whole, *pieces = passage.readings
    edges = pairwise([whole[0], *pauses, whole[1]])
    groups = [[piece for piece in pieces if start <= piece[0] and piece[1] <= end] for start, end in edges]
    suspected = {category: score for category, score in scores([whole]).items() if score >= _SUSPECT}
    if not (suspected and all(groups)) or sum(map(len, groups)) < len(pieces):
        return [passage]
    for culprit in groups:
        own = scores(culprit)
        if all(own.get(category, 0) >= score - _AS_HIGH for category, score in suspected.items()):
            return [
                Passage((group[0][0], group[-1][1]), (*group, whole) if group is culprit else tuple(group))
                for group in groups
            ]
    return [passage]
