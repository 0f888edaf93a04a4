"""Find work whose worker died, whose retry is due, or whose message was lost."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from django.apps import apps
from django.core.cache import cache
from django.db.models import Q
from django.utils import timezone

from moderation import jobs
from moderation.analysis.job import release_waiting_submissions
from moderation.feeds.backlog import release_backlog
from moderation.intake.submitting import give_up_fetching
from moderation.judgement.job import hold_unjudged
from moderation.models import Analysis, Fetch, Job, ListingLane, Queue, Status, Submission
from moderation.store.deletion import finish_deletions
from moderation.store.scratch import remove_abandoned_scratch
from moderation.workers import queue_depths

SILENT_FOR = timedelta(seconds=4.5 * jobs.HEARTBEAT_SECONDS)
_LOST_FROM_EMPTY_QUEUE = timedelta(seconds=15)
_LOST_FROM_BUSY_QUEUE = timedelta(minutes=30)
_BATCH = 500
_LAST_SWEEP = "last-sweep"

GIVE_UP: dict[type[Job], Callable[[Any], None]] = {
    Analysis: release_waiting_submissions,
    Submission: hold_unjudged,
    Fetch: give_up_fetching,
    ListingLane: release_backlog,
}


def job_models() -> list[type[Job]]:
    return [model for model in apps.get_models() if issubclass(model, Job)]


def sweep() -> None:
    idle = {queue for queue, depth in queue_depths().items() if depth == 0}
    for model in job_models():
        give_up = GIVE_UP.get(model)
        silent = model._default_manager.filter(
            status=Status.PROCESSING, heartbeat_at__lt=timezone.now() - SILENT_FOR
        )
        for job in silent[:_BATCH]:
            jobs.fail(job, "the worker stopped: it crashed, ran out of memory or was killed", give_up)
        _send_again(model, idle)
    remove_abandoned_scratch()
    cache.set(_LAST_SWEEP, timezone.now(), timeout=None)
    finish_deletions()


def last_swept_at() -> datetime | None:
    """If this is long ago, the scheduler or the worker for chores is not running."""
    return cache.get(_LAST_SWEEP)


def resume_interrupted() -> None:
    """Queue again all that was running. Call it only when no worker can be alive."""
    for model in job_models():
        for job in model._default_manager.filter(status=Status.PROCESSING):
            with suppress(jobs.ClaimLostError):
                jobs.hand_back(job)
    remove_abandoned_scratch()


def _send_again(model: type[Job], idle: set[Queue]) -> None:
    # Behind a backlog, a waiting row's message is most likely still queued, and another would only add to it.
    now = timezone.now()
    overdue = Q(status=Status.FAILED) | Q(queued_at__lt=now - _LOST_FROM_EMPTY_QUEUE)
    for job in jobs.due(model).filter(overdue).order_by("status", "queued_at")[:_BATCH]:
        if job.status == Status.FAILED or job.queue in idle or job.queued_at < now - _LOST_FROM_BUSY_QUEUE:
            jobs.due(model).filter(pk=job.pk).update(status=Status.PENDING, queued_at=now)
            jobs.send_task(job)
