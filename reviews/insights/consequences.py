"""Count exactly the cases and videos that publishing some rules, and judging earlier submissions again, would move.

The count goes through the library in short steps, newest first, so that no request takes long.
"""

import time

from django.db.models import QuerySet
from pydantic import BaseModel

from moderation.judgement.rescans.selection import Selection
from moderation.judgement.whatif.table import ScoreTable
from moderation.models import Policy, Submission
from moderation.policy.rules import Rules
from moderation.store.policy_versions import current_policy
from reviews.insights.term_matches import TermMatches
from reviews.models import Case
from reviews.workflow.rehearsal import Rehearsed, rehearse

STEP_SECONDS = 1.0
SURVEYED_AT_ONCE = 20_000
REHEARSED_AT_ONCE = 100


class Consequences(BaseModel):
    """The count so far. It is exact once it `is_finished`."""

    total: int
    cases_now: int
    terms: TermMatches
    checked: int = 0
    before_id: int | None = None  # all from this id on have been checked
    is_finished: bool = False
    changed: int = 0  # verdicts
    opened: int = 0
    closed: int = 0
    kept: int = 0  # cases that the rules no longer ask for, and that stay open
    hidden: int = 0
    shown: int = 0

    @property
    def cases_then(self) -> int:
        return self.cases_now + self.opened - self.closed

    def add(self, listing: Rehearsed) -> None:
        self.changed += listing.old_verdict != listing.submission.verdict
        self.opened += listing.opens_a_case
        self.closed += listing.closes_a_case
        self.kept += listing.keeps_a_case
        self.hidden += listing.is_hidden
        self.shown += listing.is_shown


class Tally:
    def __init__(self, channel: str, policy: Policy) -> None:
        """`policy` is the one that the channel would be under: a draft, or the platform's."""
        self.channel, self.policy = channel, policy
        governed = Selection(policy_of=channel).submissions()
        self.rescanned: QuerySet[Submission] = governed.exclude(policy=policy) if policy.pk else governed
        self.new_terms = _new_terms(current_policy(channel).rules, policy.rules)

    @classmethod
    def of_draft(cls, channel: str, rules: Rules) -> "Tally":
        return cls(channel, Policy(channel=channel, document=rules.model_dump(mode="json")))

    def step(self, count: Consequences | None = None) -> Consequences:
        """Start a count, or take it further, for about `STEP_SECONDS`."""
        ends_at = time.monotonic() + STEP_SECONDS
        count = count or Consequences(
            total=self.rescanned.count(), cases_now=Case.objects.open().count(), terms=TermMatches()
        )
        while not count.is_finished:
            self._survey(count, ends_at)
            if time.monotonic() > ends_at:
                break
        return count

    def _survey(self, count: Consequences, ends_at: float) -> None:
        left = self.rescanned.filter(pk__lt=count.before_id) if count.before_id else self.rescanned
        keys = list(left.order_by("-pk").values_list("pk", flat=True)[:SURVEYED_AT_ONCE])
        doubtful = self._may_change(keys) if keys else []
        for first in range(0, len(doubtful), REHEARSED_AT_ONCE):
            batch = doubtful[first : first + REHEARSED_AT_ONCE]
            for listing in sorted(rehearse(batch, self.rescanned, self.policy), key=_newest_first):
                count.add(listing)
                count.terms.add(listing.submission, listing.flags, self.new_terms)
            if time.monotonic() > ends_at and batch[-1] != doubtful[-1]:
                count.checked, count.before_id = count.checked + keys.index(batch[-1]) + 1, batch[-1]
                return
        count.checked, count.before_id = count.checked + len(keys), keys[-1] if keys else None
        count.is_finished = len(keys) < SURVEYED_AT_ONCE

    def _may_change(self, keys: list[int]) -> list[int]:
        """All but those whose stored scores show that nothing changes. An open case always gets a look."""
        between = (keys[-1], keys[0])
        unaffected = set(ScoreTable(self.channel, between).unaffected_by(self.policy.rules))
        with_a_case = Case.objects.open().filter(submission__id__range=between)
        unaffected.difference_update(with_a_case.values_list("submission", flat=True))
        return [pk for pk in keys if pk not in unaffected]


def _newest_first(listing: Rehearsed) -> int:
    return -listing.submission.pk


def _new_terms(in_force: Rules, rules: Rules) -> dict[str, None]:
    known = {term.text for term in in_force.terms}
    return dict.fromkeys(term.text for term in rules.terms if term.text not in known)
