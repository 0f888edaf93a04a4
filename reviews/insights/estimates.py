"""Precision and recall at every threshold, from a sample in which flagged content is far over-represented.

Each reviewed submission is weighted by how many it stands for. Intervals come from drawing the weighted counts
again from gamma distributions, as is done for rare events in weighted surveys.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Steps = NDArray[np.intp]

STEPS = 100  # thresholds are tried in hundredths
_BAND = 10
_DRAWS = 1000
_BOUNDS = (0.025, 0.975)
_Z = NormalDist().inv_cdf(_BOUNDS[1])


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Curve:
    """Rows of value, low and high, with a column for each threshold from 0 to 1. NaN where nothing is flagged."""

    precision: Floats
    recall: Floats

    def at(self, step: int) -> tuple[Estimate | None, Estimate]:
        precision = Estimate(*self.precision[:, step].tolist())
        return None if np.isnan(precision.value) else precision, Estimate(*self.recall[:, step].tolist())

    def highest_step_with(self, recall: float) -> tuple[int, int, int]:
        """The highest threshold that reaches this recall.

        By the estimate, by the low end of its interval, and by the high end. 0 if no threshold will do.
        """
        value, low, high = (int(np.count_nonzero(row[1:] >= recall - 1e-9)) for row in self.recall)
        return value, low, high


def sampling_weights(steps: Steps, was_held: Mask, is_decided: Mask, audit_share: Floats) -> Floats:
    """How many submissions each one stands for; 0 if it is no part of the sample.

    What was held stands also for the backlog with like scores. An audited approval stands for the approvals
    that were not picked. Approvals that users reported are left out: they were not picked at random.
    """
    weights = np.zeros(len(steps))
    is_audit = is_decided & ~was_held & (audit_share > 0)
    if is_audit.any():
        inverse = 1 / audit_share[is_audit]
        weights[is_audit] = inverse * np.count_nonzero(~was_held) / inverse.sum()
    is_answered = was_held & is_decided
    if is_answered.any():
        bands = np.minimum(steps, STEPS - 1) // _BAND
        answered = np.bincount(bands[is_answered], minlength=STEPS // _BAND)
        filled = np.flatnonzero(answered)
        nearest_filled = filled[np.abs(bands[was_held, None] - filled).argmin(axis=1)]
        held = np.bincount(nearest_filled, minlength=len(answered))
        weights[is_answered] = (held / np.maximum(answered, 1))[bands[is_answered]]
    return weights


def estimate_curve(steps: Steps, is_violation: Mask, weights: Floats, was_held: Mask) -> Curve:
    """Estimate precision and recall at every threshold.

    The arrays cover every submission, also those outside the sample.
    """
    random = np.random.default_rng(0)  # the same evidence gives the same advice
    caught, caught_draws = _at_or_above(steps[is_violation], weights[is_violation], random)
    false, false_draws = _at_or_above(steps[~is_violation], weights[~is_violation], random)

    # An audit that found nothing proves no zero. As in exact Poisson limits, each bound allows for one more
    # find against it, which stands for as many approvals as an audit does.
    approvals = np.bincount(steps[~was_held], minlength=STEPS + 1)[::-1].cumsum()[::-1]
    per_audit = approvals[0] / max(np.count_nonzero(weights[~was_held]), 1)
    one_more = random.exponential(1, (_DRAWS, 1)) * np.clip(approvals, 1, max(per_audit, 1))
    with np.errstate(invalid="ignore"):
        recall = _with_bounds(
            caught / caught[0],
            low=caught_draws / (caught_draws[:, :1] + one_more[:, :1]),
            high=(caught_draws + one_more) / (caught_draws[:, :1] + one_more),
        )
        flagged_draws = caught_draws + false_draws + one_more
        precision = _with_bounds(
            caught / (caught + false), low=caught_draws / flagged_draws, high=1 - false_draws / flagged_draws
        )
    return Curve(precision, recall)


def daily_rate(count: float, days: float) -> Estimate:
    """Estimate arrivals a day, taking them to be independent of one another."""
    low, high = (max(np.sqrt(count) - _Z / 2, 0)) ** 2, (np.sqrt(count + 1) + _Z / 2) ** 2
    return Estimate(count / days, float(low) / days, float(high) / days)


def proportion(hits: int, total: int) -> Estimate | None:
    """Estimate a share, with Wilson's interval."""
    if not total:
        return None
    centre = (hits + _Z**2 / 2) / (total + _Z**2)
    spread = _Z * (hits * (total - hits) / total + _Z**2 / 4) ** 0.5 / (total + _Z**2)
    return Estimate(hits / total, max(centre - spread, 0), min(centre + spread, 1))


def _at_or_above(steps: Steps, weights: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    mass = np.bincount(steps, weights, STEPS + 1).astype(float)
    variance = np.bincount(steps, weights**2, STEPS + 1)
    scale = np.divide(variance, mass, out=np.ones_like(mass), where=mass > 0)
    draws = random.gamma(mass / scale, scale, (_DRAWS, STEPS + 1))
    return mass[::-1].cumsum()[::-1], draws[:, ::-1].cumsum(axis=1)[:, ::-1]


def _with_bounds(value: Floats, *, low: Floats, high: Floats) -> Floats:
    lowest, highest = np.quantile(low, _BOUNDS[0], axis=0), np.quantile(high, _BOUNDS[1], axis=0)
    return np.stack([value, np.minimum(lowest, value), np.maximum(highest, value)])
