"""The stored evidence: a run of the models, its scored frames, and its transcripts."""

from django.db import models
from django.utils import timezone

from moderation.models.asset import Asset
from moderation.models.job import SHORT_SECONDS, Job
from moderation.models.policy import Policy


class Analysis(Job):
    """One run of the models over an asset. Every listing of that asset shares it."""

    task_name = "moderation.tasks.analyse"

    asset = models.ForeignKey(Asset, models.CASCADE, related_name="analyses")
    policy = models.ForeignKey(Policy, models.PROTECT, related_name="+", help_text="For sampling and windows")
    language_hint = models.CharField(max_length=8, blank=True)
    hears_speech = models.BooleanField(default=True, help_text="False where captions were trusted instead")
    stage = models.CharField(max_length=40, blank=True)
    progress = models.FloatField(default=0)

    model_versions = models.JSONField(default=dict)
    timings = models.JSONField(default=dict, help_text="Seconds per stage")
    fallbacks = models.JSONField(default=list)
    cost = models.FloatField(default=0, help_text="Of outside services, in US dollars")
    screen_text = models.JSONField(default=list)
    gaps = models.JSONField(default=list)
    skipped = models.JSONField(default=list)
    thumbnails = models.FileField(max_length=200, blank=True, help_text="All the JPEGs, end to end")
    fingerprint = models.FileField(max_length=200, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta(Job.Meta):
        verbose_name_plural = "analyses"

    def __str__(self) -> str:
        return f"analysis {self.pk} of {self.asset}"

    @property
    def workload(self) -> float:
        """Until the file has been probed, it is taken for the longest short one, which needs no second task."""
        return self.asset.workload if self.asset.probed else SHORT_SECONDS


class FrameManager(models.Manager["ThumbnailScore"]):
    """Leaves the embedding unread, since no verdict or page needs it."""

    def get_queryset(self) -> models.QuerySet["ThumbnailScore"]:
        return super().get_queryset().defer("embedding")


class ThumbnailScore(models.Model):
    """A sampled frame, standing for `start` to `end`."""

    analysis = models.ForeignKey(Analysis, models.CASCADE, related_name="frames")
    time = models.FloatField()
    start = models.FloatField()
    end = models.FloatField()
    scores = models.JSONField(default=dict)
    error = models.TextField(blank=True)
    reused = models.BooleanField(default=False)
    text = models.TextField(blank=True)
    jpeg_offset = models.PositiveBigIntegerField(default=0)
    jpeg_size = models.PositiveIntegerField(default=0)
    embedding = models.BinaryField(
        null=True, help_text="A signed byte a dimension, from the analysis's `embedding` model"
    )

    objects = FrameManager()

    class Meta:
        base_manager_name = "objects"
        ordering = ["time", "pk"]

    def __str__(self) -> str:
        return f"frame at {self.time:.2f} s"


class TranscriptTrack(models.Model):
    """Speech or an embedded track, which belong to an analysis; or captions, which belong to a submission."""

    analysis = models.ForeignKey(Analysis, models.CASCADE, null=True, blank=True, related_name="tracks")
    submission = models.ForeignKey("Submission", models.CASCADE, null=True, blank=True, related_name="tracks")
    source = models.CharField(max_length=10)
    language = models.CharField(max_length=35, blank=True)
    label = models.TextField(blank=True)
    cues = models.JSONField(default=list)
    gaps = models.JSONField(default=list)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(
                name="track_has_one_owner",
                condition=models.Q(analysis__isnull=True, submission__isnull=False)
                | models.Q(analysis__isnull=False, submission__isnull=True),
            )
        ]

    def __str__(self) -> str:
        return self.label or self.source


class TranscriptWindow(models.Model):
    """Keeps each sentence's scores, so that ranges can be drawn again at any threshold."""

    track = models.ForeignKey(TranscriptTrack, models.CASCADE, related_name="windows")
    start = models.FloatField()
    end = models.FloatField()
    scores = models.JSONField(default=dict)
    error = models.TextField(blank=True)
    sentences = models.JSONField(default=list)

    class Meta:
        ordering = ["start", "pk"]

    def __str__(self) -> str:
        return f"window {self.start:.0f}–{self.end:.0f} s"
