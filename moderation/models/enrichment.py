"""The title, tags and description generated for an asset."""

from django.db import models

from moderation.models.asset import Asset
from moderation.models.job import Job
from moderation.models.submission import Submission


class Enrichment(Job):
    """A generated title, tags and description. They are drawn from one listing, and belong to its channel."""

    task_name = "moderation.listings.tasks.enrich"
    is_scoring = True

    asset = models.OneToOneField(Asset, models.CASCADE, related_name="enrichment")
    origin = models.ForeignKey(Submission, models.CASCADE, related_name="+")
    title = models.CharField(max_length=80, blank=True)
    tags = models.JSONField(default=list)
    description = models.TextField(blank=True)
    model = models.CharField(max_length=250, blank=True, help_text="Empty when derived locally")
    fallback = models.TextField(blank=True, help_text="Why the chosen service did not write them")
    title_edited_by = models.CharField(max_length=150, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return self.title or f"enrichment of {self.asset}"

    @property
    def workload(self) -> float:
        return self.asset.workload
