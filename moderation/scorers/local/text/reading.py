"""Run texts through the encoder: piece by piece, then once more for any clause that stands out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from moderation.scorers.local.text.features import wording

if TYPE_CHECKING:
    from moderation.scorers.local.text.encoder import Encoder

Floats = NDArray[np.float32]

_SUSPECT_FROM = -1.5  # a token's harm, as a logit
_SHORTEST_CLAUSE, _LEAST_AROUND = 2, 12  # tokens


@dataclass(frozen=True)
class Part:
    words: str
    embedding: Floats
    revised: Floats | None = None  # its logits, if the second model has read it too


@dataclass(frozen=True)
class Reading:
    pieces: list[Part] = field(default_factory=list)  # together they cover the text
    clauses: list[Part] = field(default_factory=list)  # suspect stretches, read without the words around them

    @property
    def mean(self) -> Floats:
        return np.mean([piece.embedding for piece in self.pieces], axis=0)


def read(encoder: "Encoder", texts: Sequence[str], with_clauses: bool = True) -> list[Reading]:
    readings = [Reading() for _ in texts]
    pieces = [
        (reading, ids, words)
        for reading, text in zip(readings, texts, strict=True)
        for ids, words in encoder.pieces(wording(text))
    ]
    clauses = []
    for index, states in encoder.states([ids for _, ids, _ in pieces]):
        reading, ids, words = pieces[index]
        harm = encoder.harm(states)
        reading.pieces.append(Part(words, _pool(states, harm)))
        start, end = strongest_run(harm[1:-1] - _SUSPECT_FROM)
        if with_clauses and _SHORTEST_CLAUSE <= end - start <= len(ids) - 2 - _LEAST_AROUND:
            clauses.append((reading, *encoder.excerpt(ids, start, end)))
    for index, states in encoder.states([ids for _, ids, _ in clauses]):
        reading, _, words = clauses[index]
        reading.clauses.append(Part(words, _pool(states, encoder.harm(states))))
    return readings


def strongest_run(values: Floats) -> tuple[int, int]:
    """The start and end of the stretch with the largest sum. It is empty if no value is positive."""
    totals = np.concatenate([[0], np.cumsum(values)])
    end = int((totals - np.minimum.accumulate(totals)).argmax())
    return int(totals[: end + 1].argmin()), end


def _pool(states: Floats, harm: Floats) -> Floats:
    """The mean of the tokens, then a mean that favours harmful ones, which friendly words cannot dilute."""
    weights = 1 / (1 + np.exp(-harm.clip(-30, 30)))
    return np.concatenate([states.mean(axis=0), weights @ states / weights.sum()])
