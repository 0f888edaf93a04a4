"""The job of a Rescan: judge earlier submissions again from stored scores, or send them to be scored again."""

import logging
import time
from functools import partial

from django.db import connection, transaction
from django.db.models import Max, QuerySet
from django.utils import timezone

from moderation import jobs
from moderation.errors import InputError
from moderation.intake.submitting import resubmit
from moderation.judgement.rescans.selection import Selection, under_older_version
from moderation.judgement.saving import judge_again
from moderation.models import Analysis, Rescan, Status, Submission
from moderation.models.job import UNSETTLED

logger = logging.getLogger(__name__)

TURN_SECONDS = 3.0  # then the worker is free for its other chores
# Scoring again waits while this much is queued, so that new uploads never stand behind a whole backfill.
MOST_QUEUED = {Analysis: 20, Submission: 5000}
# One purged file or damaged row must not stop the rest.
SKIPPED_ERRORS = (InputError, Submission.DoesNotExist, LookupError, TypeError, ValueError)
_BATCH = 25
_SQLITE_BREAK_SECONDS = 0.11  # a waiting writer looks every 0.1 s, and would otherwise never find a gap


def start(mode: Rescan.Mode, selection: Selection, requested_by: str = "") -> Rescan:
    """Only adds the row. Pass it to `jobs.enqueue`, or call `take_turn` until it ends."""
    rescan = Rescan(
        mode=mode,
        selection=selection.model_dump(mode="json", exclude_defaults=True),
        requested_by=requested_by,
        last_id=Submission.objects.aggregate(last=Max("pk", default=0))["last"],
    )
    rescan.total = remaining(rescan).count()
    if not rescan.total:
        rescan.status, rescan.finished_at = Status.DONE, timezone.now()
    rescan.save()
    return rescan


def stop(rescan: Rescan) -> bool:
    running = Rescan.objects.filter(pk=rescan.pk, status__in=UNSETTLED)
    return bool(running.update(status=Status.DONE, is_stopped=True, claim=None, next_retry_at=None))


def resume(rescan: Rescan) -> bool:
    """Also takes it from a process that died holding it."""
    return bool(
        Rescan.objects.filter(pk=rescan.pk, finished_at=None).update(is_stopped=False, **jobs.fresh_start())
    )


def remaining(rescan: Rescan) -> QuerySet[Submission]:
    found = Selection.model_validate(rescan.selection).submissions()
    if rescan.mode == Rescan.Mode.JUDGE:
        found = found.filter(under_older_version())
    return found.filter(pk__gt=rescan.reached_id, pk__lte=rescan.last_id).order_by("pk")


def take_turn(rescan_id: int, *, rings_next: bool = True) -> None:
    jobs.run(Rescan, rescan_id, partial(_work, rings_next=rings_next))


def _work(rescan: Rescan, *, rings_next: bool) -> None:
    ends_at = time.monotonic() + TURN_SECONDS
    while batch := list(remaining(rescan).values_list("pk", flat=True)[:_BATCH]):
        if rescan.mode == Rescan.Mode.SCORE and _workers_are_behind():
            jobs.hand_back(rescan, rings=False)  # the sweep brings it round again
            return
        for submission_id in batch:
            _step(rescan, submission_id)
            if time.monotonic() > ends_at:
                jobs.hand_back(rescan, rings=rings_next)
                return
        if connection.vendor == "sqlite" and len(batch) == _BATCH:
            time.sleep(_SQLITE_BREAK_SECONDS)
    jobs.finish(rescan, finished_at=timezone.now(), total=rescan.done)


def _workers_are_behind() -> bool:
    return any(
        model._default_manager.filter(status=Status.PENDING).count() >= most
        for model, most in MOST_QUEUED.items()
    )


@transaction.atomic
def _step(rescan: Rescan, submission_id: int) -> None:
    """The work and the note of it commit together, so nothing is done twice or left out after a crash."""
    jobs.update(rescan, reached_id=submission_id, done=rescan.done + 1)
    try:
        with transaction.atomic():
            if rescan.mode == Rescan.Mode.SCORE:
                _score(rescan, submission_id)
            elif _verdict_changes(submission_id):
                jobs.update(rescan, changed=rescan.changed + 1)
    except SKIPPED_ERRORS as error:
        logger.warning("Submission %s was skipped by %s: %r", submission_id, rescan, error)
        jobs.update(rescan, skipped=rescan.skipped + 1, last_skip=f"submission {submission_id}: {error}")


def _verdict_changes(submission_id: int) -> bool:
    verdict = Submission.objects.values_list("verdict", flat=True)
    before = verdict.get(pk=submission_id)
    judge_again(submission_id)
    return verdict.get(pk=submission_id) != before


def _score(rescan: Rescan, submission_id: int) -> None:
    """Media with several listings is analysed once. Retrying a failure repeats only the part that failed."""
    since = Analysis.objects.filter(asset__submissions=submission_id, created_at__gte=rescan.created_at)
    resubmit(submission_id, fresh_analysis=not (rescan.selection.get("failed") or since.exists()))
