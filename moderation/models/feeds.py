"""Files of listings, and the lanes that judge them in batches."""

from django.db import models
from django.utils import timezone

from moderation.models.job import Job


class Feed(Job):
    """A file of listings, and how far its import has come."""

    task_name = "moderation.listings.tasks.import_feed"

    name = models.CharField(max_length=255)
    file = models.FileField(max_length=200, blank=True)  # empty once imported
    channel = models.CharField(max_length=200, blank=True, help_text="For rows that name none")
    encoding = models.CharField(max_length=30, blank=True, help_text="Detected if empty")
    words_only = models.BooleanField(default=False, help_text="Media that its rows name is left out")
    submitted_by = models.CharField(max_length=150, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    progress = models.FloatField(default=0)
    added = models.PositiveIntegerField(default=0)
    updated = models.PositiveIntegerField(default=0)
    unchanged = models.PositiveIntegerField(default=0)
    refused = models.PositiveIntegerField(default=0)
    unfetched = models.PositiveIntegerField(
        default=0, help_text="Rows held, as their media may not be fetched"
    )
    ignored_columns = models.JSONField(default=list, blank=True)

    def __str__(self) -> str:
        return self.name

    @property
    def rows_done(self) -> int:
        return self.added + self.updated + self.unchanged + self.refused


class RefusedRow(models.Model):
    feed = models.ForeignKey(Feed, models.CASCADE, related_name="refusals")
    line = models.PositiveIntegerField()
    problem = models.TextField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"line {self.line}: {self.problem}"


class ListingLane(Job):
    """Judges a batch of the backlog, and queues again while any is left. A few lanes let workers share it."""

    task_name = "moderation.listings.tasks.judge_batch"
    is_scoring = True

    number = models.PositiveSmallIntegerField(primary_key=True)

    def __str__(self) -> str:
        return f"listing lane {self.number}"
