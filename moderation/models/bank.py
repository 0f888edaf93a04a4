"""The bank of known content, and its matching against the library."""

import uuid

from django.db import models
from django.utils import timezone

from moderation.categories import CATEGORY_CHOICES
from moderation.models.asset import Asset
from moderation.models.job import UNSETTLED, Job, Queue


class BankEntryQuerySet(models.QuerySet["BankEntry"]):
    def active(self) -> "BankEntryQuerySet":
        return self.filter(withdrawn_at=None)


class BankEntry(Job):
    """Known content. For removed media, its job is to take a denser fingerprint than the analysis did."""

    task_name = "moderation.tasks.fingerprint_entry"

    category = models.CharField(max_length=20, choices=CATEGORY_CHOICES)
    sha256 = models.CharField(max_length=64, blank=True, db_index=True)
    md5 = models.CharField(max_length=32, blank=True, db_index=True)
    fingerprint = models.BinaryField(blank=True, default=b"")
    fingerprint_digest = models.CharField(max_length=64, blank=True, db_index=True)
    frame_count = models.PositiveIntegerField(default=0)
    note = models.TextField(blank=True)
    added_by = models.CharField(max_length=150, blank=True)
    asset = models.ForeignKey(Asset, models.SET_NULL, null=True, blank=True, related_name="bank_entries")
    origin = models.ForeignKey(
        "Submission",
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="+",
        help_text="Whose removal added it",
    )
    created_at = models.DateTimeField(default=timezone.now)
    withdrawn_at = models.DateTimeField(null=True, blank=True)
    withdrawn_with = models.CharField(
        max_length=40,
        blank=True,
        help_text="The lifted removal or the decision, whose undoing brings it back",
    )

    objects = BankEntryQuerySet.as_manager()

    class Meta(Job.Meta):
        verbose_name_plural = "bank entries"

    def __str__(self) -> str:
        return f"bank entry {self.pk}"

    @property
    def workload(self) -> float:
        return self.asset.workload if self.asset else 0


class BankState(models.Model):
    """One row, stamped anew with every change to the bank, so that workers know when their index is stale."""

    stamp = models.UUIDField(default=uuid.uuid4)

    def __str__(self) -> str:
        return self.stamp.hex


class LibraryMatch(Job):
    """One row: a walk through all assets, which looks for copies of what the bank holds.

    A change to the bank does not send it back to the start. It goes on, and round again as far as it had come.
    """

    ONLY = 1
    task_name = "moderation.tasks.match_library"

    is_exact_due = models.BooleanField(default=False, help_text="Identical files are looked up first")
    is_walking = models.BooleanField(default=False)
    reached_id = models.BigIntegerField(default=0)
    stop_id = models.BigIntegerField(default=0, help_text="Where it ends, once it has gone round")
    has_gone_round = models.BooleanField(default=False)
    total = models.PositiveIntegerField(default=0)
    done = models.PositiveIntegerField(default=0)
    matched = models.PositiveIntegerField(default=0, help_text="Listings newly matched")
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta(Job.Meta):
        verbose_name_plural = "library matches"

    def __str__(self) -> str:
        return "matching of the library"

    @property
    def queue(self) -> Queue:
        return Queue.CHORES

    @property
    def is_running(self) -> bool:
        return self.status in UNSETTLED
