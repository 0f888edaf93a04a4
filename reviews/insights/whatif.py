"""What publishing some rules, and judging earlier submissions again, would do."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from moderation.judgement.whatif.table import MOST_READ_AGAIN, Judged, Mask
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Rules
from moderation.store.policy_versions import current_policy
from reviews import search
from reviews.insights.population import Population

EXAMPLES = 5
_MOST_TERMS_SEARCHED = 50


@dataclass(frozen=True)
class Figure:
    now: float
    then: float
    examples: tuple[int, ...] = ()  # submission ids: first those that the change adds, newest first

    @property
    def change(self) -> float:
        return self.then - self.now


@dataclass(frozen=True)
class Move:
    before: Verdict
    after: Verdict
    count: int
    examples: tuple[int, ...]


@dataclass(frozen=True)
class Effect:
    total: int
    moves: list[Move]
    reviews_a_day: Figure
    hours_a_day: Figure
    missed: Figure  # confirmed violations that would be published with no review
    violations: int
    held: Figure  # allowed by a reviewer, and held
    allowed: int
    decided: int  # of those whose verdict changes; their decisions stand
    unread: int

    @property
    def changed(self) -> int:
        return sum(move.count for move in self.moves)

    @property
    def example_ids(self) -> set[int]:
        return {*self.missed.examples, *self.held.examples}.union(*(move.examples for move in self.moves))


def what_if(population: Population, rules: Rules) -> Effect:
    in_force = current_policy(population.channel).rules
    table = population.table
    now, then = table.stored, table.judge(rules, lambda: _holding_new_terms(in_force, rules))
    reviews = Figure(reviews_a_day(population, now, in_force), reviews_a_day(population, then, rules))
    hours = population.handling.seconds / 3600
    changes = now.verdicts != then.verdicts

    def figure(before: Mask, after: Mask) -> Figure:
        examples = (*_newest(population, after & ~before), *_newest(population, after & before))
        return Figure(_count(before), _count(after), examples[:EXAMPLES])

    return Effect(
        total=len(table),
        moves=list(_moves(population, now, then)),
        reviews_a_day=reviews,
        hours_a_day=Figure(reviews.now * hours, reviews.then * hours),
        missed=figure(population.is_violation & ~now.is_held, population.is_violation & ~then.is_held),
        violations=_count(population.is_violation),
        held=figure(population.is_allowed & now.is_held, population.is_allowed & then.is_held),
        allowed=_count(population.is_allowed),
        decided=_count(changes & (population.is_allowed | population.is_violation)),
        unread=then.unread,
    )


def reviews_a_day(population: Population, judged: Judged, rules: Rules) -> float:
    return reviews_for(population.a_day(judged.is_held), population.a_day(~judged.is_held), rules)


def reviews_for(held: float, published: float, rules: Rules) -> float:
    """Count reviews: a case for all that is held, and the random checks of decisions and automatic approvals."""
    return held * (1 + rules.desk.second_review_share) + published * rules.desk.automatic_audit_share


def _moves(population: Population, now: Judged, then: Judged) -> Iterator[Move]:
    kinds = now.verdicts * len(Verdict) + then.verdicts
    for before in Verdict:
        for after in Verdict:
            moved = kinds == before.rank * len(Verdict) + after.rank
            if before is not after and moved.any():
                yield Move(before, after, _count(moved), _newest(population, moved))


def _count(mask: Mask) -> int:
    return int(np.count_nonzero(mask))


def _newest(population: Population, mask: Mask) -> tuple[int, ...]:
    return tuple(population.table.ids[np.flatnonzero(mask)[: -EXAMPLES - 1 : -1]].tolist())


def _holding_new_terms(in_force: Rules, rules: Rules) -> Iterator[int]:
    known = {*(term.text for term in in_force.terms), *in_force.listing.spam_phrases}
    phrases = [*(term.text for term in rules.terms), *rules.listing.spam_phrases]
    for phrase in [each for each in phrases if each not in known][:_MOST_TERMS_SEARCHED]:
        found = search.find(phrase).values_list("submission", flat=True).order_by("-submission").distinct()
        yield from found[:MOST_READ_AGAIN]
