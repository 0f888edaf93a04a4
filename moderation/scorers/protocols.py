"""What the pipeline asks of a scorer, local or remote."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from moderation.evidence import PictureScore, TextScore
from moderation.transcripts.surroundings import Surroundings

Picture = NDArray[np.uint8]
"""RGB, height × width × 3, upright and with square pixels."""


class FrameScorer(Protocol):
    def score_pictures(self, pictures: Sequence[Picture]) -> list[PictureScore]:
        """One answer per picture, in order. Raises `ModelUnavailableError` if it cannot work at all."""


class TextScorer(Protocol):
    def score_texts(self, texts: Sequence[str], language: str | None = None) -> list[TextScore]:
        """One answer per text, in order. `language` is a hint that the text itself can overrule.

        Raises `ModelUnavailableError` if it cannot work at all.
        """


@runtime_checkable
class TalkScorer(Protocol):
    def amid(self, surroundings: Surroundings) -> TextScorer:
        """A scorer for the lines of one transcript, which weighs each by the talk around it."""


def amid(scorer: TextScorer, surroundings: Surroundings) -> TextScorer:
    """`scorer` for the lines of one transcript. One that cannot weigh context scores each line alone."""
    return scorer.amid(surroundings) if isinstance(scorer, TalkScorer) else scorer
