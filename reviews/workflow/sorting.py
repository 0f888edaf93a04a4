"""Which named queue a case belongs to, when it is due, and how urgent that makes it."""

import math
from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from django.utils import timezone

from moderation.categories import Category, Source
from moderation.policy.rules import Rules
from reviews.models import Case, Queue
from reviews.models.case import category_mask
from reviews.models.queue import REPORT

# Someone may be in danger, so these get a sixth of the policy's deadline: 4 hours of 24.
URGENT = (Category.VIOLENCE, Category.SELF_HARM, Category.CHILD_SAFETY)
URGENT_SHARE = 1 / 6

_URGENCY_PER_DOUBLING_OF_REPORTS = 0.15
_CHILD_SAFETY_HEAD_START = timedelta(days=365)


class Queues(NamedTuple):
    in_order: list[Queue]
    version: int  # rises with every change to any queue; a case that was never sorted has 0


def load_queues() -> Queues:
    rows = list(Queue.objects.all())
    return Queues([each for each in rows if not each.is_removed], 1 + sum(each.changes for each in rows))


def sources_of(case: Case, findings: Iterable[tuple[str, float | None]]) -> set[str]:
    """Where a case's grounds lie, given the source and start of each finding that is not dismissed.

    What a person marked has no source: it is in the listing if it has no times, and else counts as pictures.
    """
    found = {source or (Source.LISTING if start is None else Source.FRAME) for source, start in findings}
    return found | ({REPORT} if case.report_count else set())


def sort(case: Case, sources: Collection[str], rules: Rules, queues: Queues) -> None:
    """Set the queue, deadline and urgency of a case, without saving it.

    Only a change to the queues gives a case more time. New grounds can shorten it, counted from now.
    """
    case.queue = next((queue for queue in queues.in_order if _takes(queue, case, sources)), None)
    allowed = timedelta(hours=_deadline_hours(case, rules))
    if case.sorted_under == queues.version:
        case.due_at = min(case.due_at, timezone.now() + allowed)
    else:
        case.due_at, case.sorted_under = case.opened_at + allowed, queues.version
    case.priority_at = _priority(case)


def _takes(queue: Queue, case: Case, sources: Collection[str]) -> bool:
    severity = round(case.severity, 2)  # as the screens show it
    return (
        (not queue.categories or bool(category_mask(queue.categories) & case.categories))
        and (not queue.channels or case.submission.channel in queue.channels)
        and (not queue.languages or case.language in queue.languages)
        and (not queue.sources or any(source in sources for source in queue.sources))
        and (queue.severity_from is None or severity >= queue.severity_from)
        and (queue.severity_under is None or severity < queue.severity_under)
    )


def _deadline_hours(case: Case, rules: Rules) -> float:
    is_urgent = case.is_child_safety or case.categories & category_mask(URGENT)
    usual = rules.desk.deadline_hours * (URGENT_SHARE if is_urgent else 1)
    own = (case.queue and case.queue.deadline_hours) or usual
    return min(own, usual) if case.is_child_safety else own


def _priority(case: Case) -> datetime:
    urgency = case.severity + _URGENCY_PER_DOUBLING_OF_REPORTS * math.log2(1 + case.report_count)
    head_start = _CHILD_SAFETY_HEAD_START if case.is_child_safety else timedelta()
    return case.due_at - (case.due_at - case.opened_at) * urgency - head_start
