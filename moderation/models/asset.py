"""Stored media, and its copy for browsers."""

from django.db import models
from django.utils import timezone

from moderation.evidence import MediaInfo
from moderation.models.job import Job

_HD_PIXELS = 1920 * 1080


class Asset(models.Model):
    """Bytes, stored once however often they are uploaded."""

    sha256 = models.CharField(max_length=64, unique=True)
    md5 = models.CharField(max_length=32)
    size = models.BigIntegerField()
    file = models.FileField(max_length=200, blank=True)  # empty once purged
    probed = models.JSONField(null=True, blank=True)
    mux = models.JSONField(null=True, blank=True, help_text="How Mux plays it; `file` holds only thumbnails")
    created_at = models.DateTimeField(default=timezone.now)
    purged_at = models.DateTimeField(null=True, blank=True)

    # A cache of the Restrictions on it
    is_removed = models.BooleanField(default=False, help_text="A person removed the media itself")
    on_legal_hold = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.sha256[:12]

    @property
    def info(self) -> MediaInfo | None:
        return MediaInfo(**self.probed) if self.probed else None

    @property
    def workload(self) -> float:
        info = self.info
        if info is None:
            return 0
        return info.duration * max(1, (info.width or 0) * (info.height or 0) / _HD_PIXELS)


class PlaybackCopy(Job):
    """A version that browsers can play, made when a person needs to watch one that they cannot."""

    task_name = "moderation.tasks.copy_for_playback"

    asset = models.OneToOneField(Asset, models.CASCADE, related_name="playback")
    file = models.FileField(max_length=200, blank=True)

    def __str__(self) -> str:
        return f"playback copy of {self.asset}"

    @property
    def workload(self) -> float:
        return self.asset.workload
