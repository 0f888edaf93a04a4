"""The submissions that one policy governs, with what reviewers made of them."""

import time
from functools import cached_property

import numpy as np
from django.db.models import F, Max, QuerySet

from moderation.judgement.whatif.table import Mask, ScoreTable
from moderation.models import Rescan
from moderation.policy.outcomes import Outcome
from moderation.store.policy_versions import current_policy
from reviews.insights.handling_time import Handling, recent_handling
from reviews.insights.reviewed import Reviewed, load_reviewed
from reviews.models import Decision, SharedDecision

RECENT_DAYS = 28
_DAY = 86400
_KEPT_SECONDS = 60


class Population:
    def __init__(self, channel: str = "") -> None:
        self.channel = channel
        self.table = table = ScoreTable(channel)
        decided = list(self._decisions().values_list("submission", "outcome"))
        decided += SharedDecision.objects.filter(is_in_force=True).values_list(
            "submission", "decision__outcome"
        )
        rows, is_here = table.rows_of(pk for pk, _ in decided)
        is_allowed = np.array([outcome == Outcome.ALLOW for _, outcome in decided], bool)[is_here]
        self.is_allowed: Mask = np.zeros(len(table), bool)
        self.is_violation: Mask = np.zeros(len(table), bool)
        self.is_allowed[rows], self.is_violation[rows] = is_allowed, ~is_allowed

        # Daily figures come from the last weeks in which anything arrived.
        newest = int(table.arrived.max(initial=0))
        self.is_recent: Mask = table.arrived > newest - RECENT_DAYS * _DAY
        self.days = float(np.clip((newest - table.arrived.min(initial=newest)) / _DAY, 1, RECENT_DAYS))

    def a_day(self, mask: Mask) -> float:
        return int(np.count_nonzero(mask & self.is_recent)) / self.days

    @cached_property
    def handling(self) -> Handling:
        return recent_handling()

    @cached_property
    def reviewed(self) -> Reviewed:
        return load_reviewed(self.table, self._decisions())

    @staticmethod
    def _decisions() -> QuerySet[Decision]:
        return Decision.objects.standing().filter(revision=F("submission__revision")).order_by()


_kept: tuple[object, float, Population] | None = None


def population_of(channel: str, *, fresh: bool = False) -> Population:
    """Load a channel's submissions.

    Each web process keeps the last one for a minute, so that dragging a threshold reads no scores.
    """
    global _kept
    rescanned_at = Rescan.objects.aggregate(last=Max("finished_at"))["last"]
    key, kept = (channel, current_policy(channel).created_at, rescanned_at), _kept
    if fresh or kept is None or kept[0] != key or time.monotonic() > kept[1]:
        kept = _kept = None  # frees the old arrays first
        population = Population(channel)
        kept = _kept = (key, time.monotonic() + _KEPT_SECONDS, population)
    return kept[2]
