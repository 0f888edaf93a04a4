"""Walks through earlier submissions, and the scores that a what-if reads."""

from django.db import models
from django.utils import timezone

from moderation.models.job import UNSETTLED, Job, Queue
from moderation.models.submission import Submission


class Rescan(Job):
    """A walk through earlier submissions in order of their ids, which resumes after the last one done."""

    class Mode(models.TextChoices):
        JUDGE = "judge", "Judge again"
        SCORE = "score", "Score again"

    task_name = "moderation.rescans.tasks.rescan"

    mode = models.CharField(max_length=5, choices=Mode, default=Mode.JUDGE)
    selection = models.JSONField(default=dict, blank=True)
    requested_by = models.CharField(max_length=150, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True, blank=True)
    is_stopped = models.BooleanField(default=False)

    last_id = models.BigIntegerField(help_text="What arrives later is left to the pipeline")
    reached_id = models.BigIntegerField(default=0)
    total = models.PositiveIntegerField()
    done = models.PositiveIntegerField(default=0)
    changed = models.PositiveIntegerField(default=0, help_text="Verdicts, when judging again")
    skipped = models.PositiveIntegerField(default=0)
    last_skip = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"rescan {self.pk}"

    @property
    def queue(self) -> Queue:
        return Queue.CHORES

    @property
    def scope(self) -> str:
        """The selection, in words."""
        named = {"policy_of": "under the policy of", "model": "scored by", "unassessed": "not assessed for"}
        unnamed = {"policy_of": "the platform", "channel": "none"}
        parts = (
            name if value is True else f"{named.get(name, name)} {value or unnamed.get(name)}"
            for name, value in self.selection.items()
        )
        return ", ".join(parts) or "all submissions"

    @property
    def is_running(self) -> bool:
        return self.status in UNSETTLED

    @property
    def can_resume(self) -> bool:
        return not self.is_running and self.finished_at is None


class ScoreSheet(models.Model):
    """All that a what-if needs of one submission, in a row narrow enough to read by the million."""

    submission = models.OneToOneField(Submission, models.CASCADE, primary_key=True, related_name="sheet")
    channel = models.CharField(max_length=200, blank=True)
    packed = models.BinaryField(help_text="One `moderation.whatif.sheets.RECORD`")
    conditions = models.JSONField(help_text="What was assessed, the format and the uploader's role")

    def __str__(self) -> str:
        return f"scores of submission {self.pk}"
