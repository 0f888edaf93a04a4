"""Lower the score of one doubtful frame between harmless ones of the same shot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from moderation.categories import Category
from moderation.evidence import Frame

_NEAR_SECONDS = 5.0  # a neighbour further off says little about this moment
_DOUBTFUL, _SURE = 0.7, 0.9
_MOST_PULL = 0.3  # the share of the way to its neighbours that a score moves, up to _DOUBTFUL


def discount_lone_frames(frames: Sequence[Frame], continues: Sequence[bool]) -> list[Frame]:
    """Pull each frame's scores towards its higher neighbour's, where it has a near one on both sides.

    `continues` tells of each frame whether it follows the one before with no cut or sudden change. An insert
    begins and ends with one, so it keeps its score.
    """
    result = list(frames)
    for index in range(1, len(frames) - 1):
        before, frame, after = frames[index - 1 : index + 2]
        is_near = max(frame.time - before.time, after.time - frame.time) <= _NEAR_SECONDS
        if is_near and continues[index] and continues[index + 1] and not (before.error or after.error):
            scores = {
                category: _pulled(score, max(each.scores.get(category, 1) for each in (before, after)))
                for category, score in frame.scores.items()
                if category != Category.CHILD_SAFETY
            }
            result[index] = replace(frame, scores=frame.scores | scores)
    return result


def _pulled(score: float, around: float) -> float:
    pull = float(np.interp(score, (_DOUBTFUL, _SURE), (_MOST_PULL, 0)))
    return score - pull * max(score - around, 0)
