"""Weigh a line by the talk around it: in enough talk, some harmless line always looks doubtful."""

import math
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from moderation.scorers.local.text.heads import CATEGORIES, QUARANTINE, REVIEW, Floats, to_logit

SHORT_TALK = 200  # words: up to here, length counts for nothing
GRAVE = np.isin(CATEGORIES, ("violence", "self_harm"))  # no amount of talk takes these out of review
_REVIEW, _QUARANTINE = to_logit(REVIEW), to_logit(QUARANTINE)
_CONTEXT_SHARE, _MOST_FOR_CONTEXT = 0.25, 0.5


@dataclass(frozen=True)
class TalkScale:
    """How much more a line needs, in logits, each time that the talk doubles in length.

    A line that reaches `clear` by itself stays in review, whatever surrounds it.
    """

    review_step: float = 0
    quarantine_step: float = 0
    clear: float = _REVIEW

    @classmethod
    def load(cls, path: Path) -> "TalkScale":
        with np.load(path) as arrays:
            names = [field.name for field in fields(cls) if f"talk/{field.name}" in arrays]
            return cls(**{name: float(arrays[f"talk/{name}"]) for name in names})

    def weigh(self, alone: Floats, in_context: Floats, words: int) -> Floats:
        """Logits for lines of a talk, from theirs `alone` and with the words around them. None rises."""
        doublings = math.log2(max(words / SHORT_TALK, 1))
        counted = np.where(GRAVE, 0, doublings)
        explained = np.clip(_CONTEXT_SHARE * (alone - in_context), 0, _MOST_FOR_CONTEXT) * counted.clip(max=1)
        review = np.minimum(_REVIEW + self.review_step * counted + explained, self.clear)
        quarantine = np.maximum(
            _QUARANTINE + self.quarantine_step * doublings, review + _QUARANTINE - _REVIEW
        )
        between = np.clip((alone - review) / (quarantine - review), 0, 1) * (_QUARANTINE - _REVIEW)
        return _REVIEW + np.minimum(alone - review, 0) + between + np.maximum(alone - quarantine, 0)
