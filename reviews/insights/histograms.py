"""A category's scores, split by what reviewers decided, as SVG paths in a box 100 wide and 100 high."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moderation.categories import Category, Source
from reviews.insights.estimates import STEPS, Mask
from reviews.insights.population import Population
from reviews.insights.suggestions import score_steps

BINS = 50
AXIS = 68  # reviewed submissions stand on it, and the rest hang below
_WIDTH = 100 / BINS
_SHORTEST = 1.2


@dataclass(frozen=True)
class Bars:
    counts: list[int]
    path: str

    @property
    def total(self) -> int:
        return sum(self.counts)


@dataclass(frozen=True)
class Histogram:
    violations: Bars
    cleared: Bars
    unreviewed: Bars

    @property
    def total(self) -> int:
        return self.violations.total + self.cleared.total + self.unreviewed.total

    @property
    def bins(self) -> list[dict[str, float]]:
        counts = zip(self.violations.counts, self.cleared.counts, self.unreviewed.counts, strict=True)
        return [
            {"left": round(index * _WIDTH), "start": index / BINS, "end": (index + 1) / BINS}
            | dict(zip(("violations", "cleared", "unreviewed"), each, strict=True))
            for index, each in enumerate(counts)
            if any(each)
        ]


def histogram(population: Population, category: Category, sources: list[Source]) -> Histogram:
    steps, is_scored = score_steps(population, category, sources)
    bins = np.minimum(steps * BINS // STEPS, BINS - 1)
    is_decided, violates = (
        population.reviewed.was_reviewed_for(category),
        population.reviewed.violates(category),
    )

    def count(mask: Mask) -> NDArray[np.intp]:
        return np.bincount(bins[mask & is_scored], minlength=BINS)

    violations, cleared, unreviewed = count(violates), count(is_decided & ~violates), count(~is_decided)
    # Most scores are near 0. On a plain scale, those near the thresholds could not be seen.
    tallest = max(violations.max(), cleared.max())
    return Histogram(
        _bars(violations, tallest, reach=-(AXIS - 4), inset=_WIDTH / 2, width=_WIDTH * 0.42),
        _bars(cleared, tallest, reach=-(AXIS - 4), inset=_WIDTH * 0.08, width=_WIDTH * 0.42),
        _bars(unreviewed, unreviewed.max(), reach=98 - AXIS, inset=_WIDTH * 0.08, width=_WIDTH * 0.84),
    )


def _bars(counts: NDArray[np.intp], tallest: int, *, reach: float, inset: float, width: float) -> Bars:
    heights = np.sign(reach) * np.maximum(
        np.log1p(counts) / np.log1p(max(tallest, 1)) * abs(reach), _SHORTEST
    )
    path = "".join(
        f"M{index * _WIDTH + inset:.2f} {AXIS}v{heights[index]:.1f}h{width:.2f}V{AXIS}z"
        for index in np.flatnonzero(counts)
    )
    return Bars(counts.tolist(), path)
