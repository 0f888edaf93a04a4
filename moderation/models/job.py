"""The base of every row that is also background work, its queues, and the switch that pauses scoring."""

from enum import StrEnum
from typing import ClassVar

from django.db import models
from django.utils import timezone

SHORT_SECONDS = 300
_BASE_TIME_LIMIT = 600
_TIME_LIMIT_PER_SECOND = 4


class Status(models.TextChoices):
    PENDING = "pending"
    PROCESSING = "processing"
    DONE = "done"
    FAILED = "failed", "Failed, will retry"
    FAILED_FINAL = "failed_final", "Failed"


SETTLED = (Status.DONE, Status.FAILED_FINAL)
UNSETTLED = (Status.PENDING, Status.PROCESSING, Status.FAILED)


class Queue(StrEnum):
    """Workers take queues apart, so that a short clip never waits behind a film."""

    CHORES = "chores"
    SHORT = "short"
    LONG = "long"


class Job(models.Model):
    """A row that is also a piece of background work. `moderation.jobs` moves it between states."""

    task_name: ClassVar[str]
    ready: ClassVar[models.Q] = models.Q()  # what else must hold before the work may start

    status = models.CharField(max_length=12, choices=Status, default=Status.PENDING)
    attempts = models.PositiveSmallIntegerField(default=0)
    error = models.TextField(blank=True)
    next_retry_at = models.DateTimeField(null=True, blank=True)
    queued_at = models.DateTimeField(default=timezone.now)
    claim = models.UUIDField(null=True, blank=True, editable=False)
    heartbeat_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        abstract = True
        indexes = [models.Index(fields=["status", "queued_at"], name="%(class)s_work")]

    @property
    def workload(self) -> float:
        """How much there is to do, in seconds of HD video."""
        return 0

    @property
    def queue(self) -> Queue:
        return Queue.LONG if self.workload > SHORT_SECONDS else Queue.SHORT

    @property
    def time_limit(self) -> int:
        return round(_BASE_TIME_LIMIT + _TIME_LIMIT_PER_SECOND * self.workload)


class ScoringPause(models.Model):
    """While there is a row, no work that runs a model starts."""

    ONLY = 1

    paused_by = models.CharField(max_length=150, blank=True)
    paused_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"paused by {self.paused_by}"
