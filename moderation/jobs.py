"""Run database rows as background work: claim, heartbeat, retry, give up.

The database holds the work, and the broker only wakes a worker. A lost message is found by the sweep, and a repeated
one fails to claim anything.
"""

import logging
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from typing import Any, TypeVar

from celery import current_app
from celery.exceptions import SoftTimeLimitExceeded
from django.db import Error, connection, transaction
from django.db.models import Exists, F, Q, QuerySet
from django.utils import timezone
from kombu.exceptions import OperationalError
from redis import RedisError

from moderation.errors import InputError, ModelUnavailableError
from moderation.models import Analysis, Job, ScoringPause, Status, Submission

logger = logging.getLogger(__name__)

RETRY_DELAYS = (15, 60, 240, 960, 3600)
HEARTBEAT_SECONDS = 10
BROKER_ERRORS = (OperationalError, RedisError, OSError)
_FIRST, _IN_TURN = 0, 3  # on Redis, lower goes first
_GRACE_SECONDS = 60  # between the soft time limit, which lets a task clean up, and the kill

J = TypeVar("J", bound=Job)


class ClaimLostError(Exception):
    """The row has moved on without this worker, whose results must not be stored."""


def fresh_start() -> dict[str, Any]:
    """Field values that put a job at the beginning. A worker that still runs it loses its claim."""
    return {
        "status": Status.PENDING,
        "attempts": 0,
        "error": "",
        "claim": None,
        "next_retry_at": None,
        "queued_at": timezone.now(),
    }


def enqueue(job: Job) -> None:
    transaction.on_commit(partial(send_task, job))


def enqueue_if_due(job: Job) -> None:
    """Like `enqueue`, for a job that may still wait for another. Checked after the commit, so none is missed."""

    def send_if_due() -> None:
        if due(type(job)).filter(pk=job.pk).exists():
            send_task(job)

    transaction.on_commit(send_if_due)


def send_task(job: Job, *, ahead: bool = False) -> None:
    """`ahead` is for the next step of work that has already waited its turn."""
    try:
        current_app.send_task(
            job.task_name,
            args=[job.pk],
            queue=job.queue.value,
            soft_time_limit=job.time_limit,
            time_limit=job.time_limit + _GRACE_SECONDS,
            priority=_FIRST if ahead else _IN_TURN,
            retry=False,
        )
    except BROKER_ERRORS as error:
        logger.warning("The broker did not take %s; the sweep will send it again: %s", job.task_name, error)


def due(model: type[J]) -> QuerySet[J]:
    """The rows that a worker could start now."""
    waiting = Q(status=Status.PENDING) | Q(status=Status.FAILED, next_retry_at__lte=timezone.now())
    rows = model._default_manager.filter(waiting, model.ready)
    return rows.filter(~Exists(ScoringPause.objects.all())) if is_scoring(model) else rows


def is_scoring(model: type[Job]) -> bool:
    """Whether its work runs a model, and so waits while scoring is paused."""
    return model in (Analysis, Submission) or getattr(model, "is_scoring", False)


def run(
    model: type[J], pk: int, work: Callable[[J], None], give_up: Callable[[J], None] | None = None
) -> None:
    """Claim the row and do its work, which ends by calling `finish` or `hand_back`."""
    job = _claim(model, pk)
    if job is None:
        return
    try:
        with heartbeat(_held(job)):
            work(job)
    except ClaimLostError:
        logger.info("%s %s was taken over; dropping this run", model.__name__, pk)
    except InputError as error:
        fail(job, str(error), give_up, retry=False)
    except SoftTimeLimitExceeded:
        fail(job, f"it took longer than its limit of {job.time_limit} s", give_up)
    except ModelUnavailableError as error:
        fail(job, str(error), give_up)
    except Exception as error:
        logger.exception("%s %s failed", model.__name__, pk)
        fail(job, f"{type(error).__name__}: {error}", give_up)


def update(job: Job, **fields: Any) -> None:
    """Change the row only if this worker still holds it."""
    if not _held(job).update(**fields):
        raise ClaimLostError
    for name, value in fields.items():
        if name != "claim":  # kept, so that `fail` still finds the row if the transaction rolls back
            setattr(job, name, value)


def finish(job: Job, **fields: Any) -> None:
    """Call it first in the transaction that stores the results, so that only one run ever stores any."""
    update(job, **{"status": Status.DONE, "error": "", "claim": None, "next_retry_at": None, **fields})


def hand_back(job: Job, *, rings: bool = True) -> None:
    """Queue the job again without counting this attempt. Unless it `rings`, it waits for the sweep."""
    update(
        job, status=Status.PENDING, claim=None, attempts=max(job.attempts - 1, 0), queued_at=timezone.now()
    )
    if rings:
        enqueue(job)


@transaction.atomic
def fail(job: J, error: str, give_up: Callable[[J], None] | None, *, retry: bool = True) -> None:
    """Schedule a retry, or after the last one call `give_up` in the same transaction."""
    retry = retry and job.attempts <= len(RETRY_DELAYS)
    retry_at = timezone.now() + timedelta(seconds=RETRY_DELAYS[job.attempts - 1]) if retry else None
    status = Status.FAILED if retry else Status.FAILED_FINAL
    try:
        update(job, status=status, error=error.replace("\0", "")[:2000], claim=None, next_retry_at=retry_at)
    except ClaimLostError:
        return
    if give_up and not retry:
        give_up(job)


def _held(job: Job) -> QuerySet[Job]:
    return type(job)._default_manager.filter(pk=job.pk, claim=job.claim, status=Status.PROCESSING)


def _claim(model: type[J], pk: int) -> J | None:
    claim = uuid.uuid4()
    taken = (
        due(model)
        .filter(pk=pk)
        .update(
            status=Status.PROCESSING, claim=claim, attempts=F("attempts") + 1, heartbeat_at=timezone.now()
        )
    )
    return model._default_manager.filter(pk=pk, claim=claim).first() if taken else None


@contextmanager
def heartbeat(held: QuerySet[J]) -> Iterator[None]:
    """While this process lives, the sweep leaves these rows alone."""
    finished = threading.Event()

    def beat() -> None:
        while not finished.wait(HEARTBEAT_SECONDS):
            try:
                held.update(heartbeat_at=timezone.now())
            except Error as error:
                logger.warning("A heartbeat was missed: %s", error)
            finally:
                connection.close()

    threading.Thread(target=beat, name="heartbeat", daemon=True).start()
    try:
        yield
    finally:
        finished.set()
