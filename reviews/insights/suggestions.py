"""Review thresholds that meet a chosen recall or daily capacity. Nothing here changes a policy."""

from dataclasses import dataclass

import numpy as np

from moderation.categories import Category, Source
from moderation.judgement.whatif import score_levels
from moderation.policy.rules import Rules
from reviews.insights import estimates
from reviews.insights.estimates import STEPS, Curve, Estimate, Steps
from reviews.insights.population import Population
from reviews.insights.whatif import reviews_for

LEAST_VIOLATIONS = 30
LEAST_CLEARED = 30
LEAST_AUDITS = 100


class TooLittleDataError(Exception):
    """Too few reviews to suggest a threshold. The message says what is lacking."""


@dataclass(frozen=True)
class Suggestion:
    threshold: float
    precision: Estimate | None
    recall: Estimate
    reviews_a_day: Estimate


@dataclass(frozen=True)
class Advice:
    curve: Curve
    violations: int
    reviewed: int
    audits: int
    _reviews: list[Estimate]  # the team's daily total, at each step
    _highest_step: int  # review cannot start above quarantine

    def at(self, step: int) -> Suggestion:
        return Suggestion(step / STEPS, *self.curve.at(step), self._reviews[step])

    def for_recall(self, recall: float) -> tuple[Suggestion | None, Suggestion | None]:
        """The highest threshold that meets it by the estimate, and the highest whose whole interval does."""
        likely, sure, _ = (min(step, self._highest_step) for step in self.curve.highest_step_with(recall))
        return self.at(likely) if likely else None, self.at(sure) if sure else None

    def for_capacity(self, reviews_a_day: float) -> Suggestion | None:
        """The lowest threshold that the team can keep up with, other categories staying as they are."""
        steps = range(1, self._highest_step + 1)
        return next((self.at(step) for step in steps if self._reviews[step].value <= reviews_a_day), None)

    @property
    def fewest_reviews(self) -> float:
        return self._reviews[self._highest_step].value


def following_sources(rules: Rules, category: Category) -> list[Source]:
    """The sources that have no thresholds of their own in this category."""
    return [source for source in Source if source not in rules.for_category(category).by_source]


def score_steps(
    population: Population, category: Category, sources: list[Source]
) -> tuple[Steps, estimates.Mask]:
    """Each submission's score in whole hundredths, and whether it has one."""
    levels = population.table.levels(category, sources).astype(np.intp)
    return np.maximum(levels - 1, 0) // (score_levels.STEPS // STEPS), levels != score_levels.UNASSESSED


def advise(population: Population, rules: Rules, category: Category) -> Advice:
    reviewed = population.reviewed
    steps, is_scored = score_steps(population, category, following_sources(rules, category))
    steps, was_held = steps[is_scored], reviewed.was_held[is_scored]
    weights = estimates.sampling_weights(
        steps, was_held, reviewed.was_reviewed_for(category)[is_scored], reviewed.audit_share[is_scored]
    )
    in_sample, is_violation = weights > 0, reviewed.violates(category)[is_scored]
    violations, size = int(np.count_nonzero(is_violation & in_sample)), int(np.count_nonzero(in_sample))
    audits, approvals = int(np.count_nonzero(in_sample & ~was_held)), int(np.count_nonzero(~was_held))
    _require_enough(violations, size - violations, audits, approvals)
    curve = estimates.estimate_curve(steps, is_violation, weights, was_held)
    quarantine = rules.for_category(category).quarantine
    highest = (score_levels.level_of(quarantine or 1) - 1) // (score_levels.STEPS // STEPS)
    return Advice(curve, violations, size, audits, _reviews_by_step(population, rules, category), highest)


def _require_enough(violations: int, cleared: int, audits: int, approvals: int) -> None:
    needs = (
        (violations, LEAST_VIOLATIONS, "confirmed violations"),
        (cleared, LEAST_CLEARED, "reviews that found none"),
        (audits, min(LEAST_AUDITS, approvals), "audited automatic approvals"),
    )
    if lacking := [f"{have} of {need} {what}" for have, need, what in needs if have < need]:
        raise TooLittleDataError(f"Too little data to suggest anything: {', '.join(lacking)}.")


def _reviews_by_step(population: Population, rules: Rules, category: Category) -> list[Estimate]:
    without = rules.for_category(category).model_copy(update={"review": None})
    others = rules.model_copy(update={"categories": rules.categories | {category: without}})
    held_anyway = population.table.judge(others).is_held
    steps, _ = score_steps(population, category, following_sources(rules, category))
    added = np.bincount(steps[population.is_recent & ~held_anyway], minlength=STEPS + 1)[::-1].cumsum()[::-1]
    recent = int(np.count_nonzero(population.is_recent))
    held = added + np.count_nonzero(population.is_recent & held_anyway)
    return [
        estimates.daily_rate(reviews_for(count, recent - count, rules), population.days)
        for count in held.tolist()
    ]
