"""What a machine proposes or a person marks on a case."""

from typing import Any

from django.db import models
from django.utils import timezone

from moderation.categories import CATEGORY_CHOICES, Category
from moderation.lib.timecode import timecode
from moderation.models import BankEntry, Submission
from moderation.models.submission import SOURCE_CHOICES
from moderation.policy.matrix import Violation
from reviews.models.case import Case
from reviews.models.people import Reviewer

SURE = 0.9
CONFIDENCE_CHOICES = [(0.5, "possible"), (0.65, "likely"), (SURE, "sure")]
_COPIED = ("category", "confidence", "is_threat", "start", "end", "in_media", "marked_on", "note")
_COPIED_EVIDENCE = ("flagged_as", "source", "score", "peak", "text", "highlights", "term", "entry_id")


class Finding(models.Model):
    """A stretch that a machine proposes or a person marks. With no times, it is about the listing."""

    class State(models.TextChoices):
        PROPOSED = "proposed"
        CONFIRMED = "confirmed"
        DISMISSED = "dismissed"

    case = models.ForeignKey(Case, models.CASCADE, related_name="findings")
    state = models.CharField(max_length=9, choices=State, default=State.PROPOSED)
    category = models.CharField(max_length=20, choices=CATEGORY_CHOICES)
    confidence = models.FloatField(default=SURE)
    is_threat = models.BooleanField("a threat against someone", default=False)
    start = models.FloatField(null=True, blank=True)
    end = models.FloatField(null=True, blank=True)
    in_media = models.BooleanField(
        default=True, help_text="False if only the listing or its captions hold it"
    )
    marked_on = models.BigIntegerField(null=True, blank=True, help_text="The asset that a person was shown")
    note = models.TextField(blank=True)
    author = models.ForeignKey(Reviewer, models.SET_NULL, null=True, blank=True, related_name="+")
    is_implied = models.BooleanField(default=False, help_text="Its state followed from a ruling on the case")
    changed_at = models.DateTimeField(default=timezone.now)

    # What the machine saw; empty where a person marked it
    flagged_as = models.CharField(max_length=20, choices=CATEGORY_CHOICES, blank=True)
    source = models.CharField(max_length=12, choices=SOURCE_CHOICES, blank=True)
    score = models.FloatField(null=True, blank=True)
    peak = models.FloatField(null=True, blank=True)
    text = models.TextField(blank=True)
    highlights = models.JSONField(default=list)
    term = models.CharField(max_length=200, blank=True)
    entry = models.ForeignKey(BankEntry, models.SET_NULL, null=True, blank=True, related_name="+")

    class Meta:
        ordering = [models.F("start").asc(nulls_first=True), "pk"]

    def __str__(self) -> str:
        return f"{self.state} {self.category}"

    @property
    def violation(self) -> Violation:
        return Violation(Category(self.category), self.confidence, self.is_threat)

    @property
    def confidence_label(self) -> str:
        return dict(CONFIDENCE_CHOICES).get(self.confidence, f"{self.confidence:.2f}")

    @property
    def where(self) -> str:
        return "in the listing" if self.start is None else f"at {timecode(self.start)}"

    def is_of_another_file(self, submission: Submission) -> bool:
        """Whether the listing's file has been replaced since, so that this says nothing of the present one."""
        return self.marked_on not in (None, submission.asset_id)

    def snapshot(self) -> dict[str, Any]:
        """Kept with decisions and escalations, since the row can change afterwards."""
        return {name: getattr(self, name) for name in ("state", *_COPIED, *_COPIED_EVIDENCE)}
