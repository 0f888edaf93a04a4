"""Admins pause and resume scoring, and retry what has failed."""

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from moderation import jobs
from moderation.models import ScoringPause, Status, Submission
from moderation.sweep import job_models
from reviews.administration.access import require_admin
from reviews.audit import Actor, record
from reviews.errors import RefusedError
from reviews.models import Event

_SENT_AT_ONCE = 500  # the sweep sends the rest


@transaction.atomic
def pause_scoring(actor: Actor) -> None:
    """What is running finishes. Uploads are still taken, and stay hidden while they wait."""
    require_admin(actor)
    _, is_new = ScoringPause.objects.get_or_create(
        pk=ScoringPause.ONLY, defaults={"paused_by": str(actor or "")}
    )
    if not is_new:
        raise RefusedError("Scoring is paused already.")
    record(Event.SYSTEM, "Paused scoring", actor)


@transaction.atomic
def resume_scoring(actor: Actor) -> None:
    require_admin(actor)
    if not ScoringPause.objects.all().delete()[0]:
        raise RefusedError("Scoring is not paused.")
    record(Event.SYSTEM, "Resumed scoring", actor)
    for model in filter(jobs.is_scoring, job_models()):
        waiting = list(jobs.due(model).order_by("queued_at")[:_SENT_AT_ONCE])
        model._default_manager.filter(pk__in=[job.pk for job in waiting]).update(queued_at=timezone.now())
        for job in waiting:
            jobs.enqueue(job)


def failed_submissions() -> QuerySet[Submission]:
    """Those that failed for good, and those waiting for a retry of their own, their analysis or their download."""
    is_retrying = Q(analysis__status=Status.FAILED) | Q(fetch__status=Status.FAILED)
    return Submission.objects.filter(
        Q(status__in=[Status.FAILED, Status.FAILED_FINAL]) | (Q(status=Status.PENDING) & is_retrying)
    )
