"""Scores as small whole numbers, so that a million submissions fit in memory and compare in milliseconds.

Nothing is lost by it: a threshold has at most four decimals, and a score's level counts the possible
thresholds that it reaches.
"""

from bisect import bisect_left, bisect_right
from functools import lru_cache
from itertools import product

from moderation.categories import Category, Source
from moderation.policy.consistency import DECIMALS
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Thresholds

STEPS = 10**DECIMALS
UNASSESSED = 0
NEVER = STEPS + 2  # above every level
COLUMNS = {pair: column for column, pair in enumerate(product(Category, Source))}

_GRID = [step / STEPS for step in range(STEPS + 1)]


def level_of(score: float) -> int:
    """From 1, for a score of 0, to `STEPS + 1`."""
    return bisect_right(_GRID, score)


def cuts(thresholds: Thresholds) -> tuple[int, int]:
    """The lowest levels that give at least review, and quarantine."""
    return _cuts(thresholds.review, thresholds.quarantine)


@lru_cache(maxsize=4096)
def _cuts(review: float | None, quarantine: float | None) -> tuple[int, int]:
    # Found by asking the live rule, so that the two cannot drift apart.
    verdict_for = Thresholds(review=review, quarantine=quarantine).verdict_for

    def lowest(verdict: Verdict) -> int:
        return 1 + bisect_left(_GRID, verdict.rank, key=lambda score: verdict_for(score).rank)

    return lowest(Verdict.REVIEW), lowest(Verdict.QUARANTINE)
