"""The addresses that media may be fetched from, and each order to fetch some."""

from django.db import models
from django.utils import timezone

from moderation.models.job import Job, Status

FETCH_SECONDS = 1200
BYTES_PER_SECOND_OF_VIDEO = 1024**2


class AllowedSource(models.Model):
    """URLs at or under this one may be fetched."""

    url = models.CharField(max_length=500, unique=True)
    is_internal = models.BooleanField(default=False, help_text="Its name may lead to a private address")
    added_by = models.CharField(max_length=150, blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.url


class Fetch(Job):
    """Brings in media that was named and not sent. Its submission is not judged until this is over."""

    class Kind(models.TextChoices):
        URL = "url"
        KEY = "key"
        MUX = "mux"

    task_name = "moderation.delivery.tasks.fetch_media"

    submission = models.OneToOneField("Submission", models.CASCADE, related_name="fetch")
    kind = models.CharField(max_length=3, choices=Kind)
    address = models.TextField(help_text="The URL, key or asset id")
    address_digest = models.CharField(max_length=64, db_index=True, help_text="A URL is too long to index")
    sha256 = models.CharField(max_length=64, blank=True, help_text="What the sender says it is")
    size = models.BigIntegerField(default=0, help_text="0 until it is known")
    is_recheck = models.BooleanField(default=False, help_text="It has been fetched from here before")

    class Meta(Job.Meta):
        verbose_name_plural = "fetches"

    def __str__(self) -> str:
        return f"fetch for submission {self.submission_id}"

    @property
    def stage(self) -> str:
        return "the source"

    @property
    def progress(self) -> float:
        return 0

    @property
    def failure(self) -> str:
        return self.error if self.status == Status.FAILED_FINAL else ""

    @property
    def workload(self) -> float:
        return self.size / BYTES_PER_SECOND_OF_VIDEO

    @property
    def time_limit(self) -> int:
        # Beyond the download, this is for hashing and storing, and for comparing a playlist's variants.
        return 2 * FETCH_SECONDS + round(2 * self.workload)
