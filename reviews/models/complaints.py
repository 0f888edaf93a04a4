"""What the platform's users say about a submission."""

from django.db import models
from django.utils import timezone

from moderation.categories import CATEGORY_CHOICES
from moderation.models import Submission
from reviews.models.case import Case
from reviews.models.decision import Decision


class Report(models.Model):
    submission = models.ForeignKey(Submission, models.CASCADE, related_name="reports")
    revision = models.PositiveIntegerField()
    case = models.ForeignKey(Case, models.CASCADE, null=True, blank=True, related_name="reports")
    reporter = models.CharField(max_length=200)
    category = models.CharField(max_length=20, choices=CATEGORY_CHOICES, blank=True)
    comment = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["submission", "revision", "reporter"], name="one_report_each")
        ]

    def __str__(self) -> str:
        return f"report by {self.reporter}"


class Appeal(models.Model):
    """Against a decision or, with none, against the machines' quarantine."""

    class State(models.TextChoices):
        OPEN = "open"
        UPHELD = "upheld"
        REJECTED = "rejected"

    submission = models.ForeignKey(Submission, models.CASCADE, related_name="appeals")
    revision = models.PositiveIntegerField()
    decision = models.ForeignKey(Decision, models.SET_NULL, null=True, blank=True, related_name="appeals")
    case = models.ForeignKey(Case, models.CASCADE, related_name="appeals")
    appellant = models.CharField(max_length=200)
    comment = models.TextField(blank=True)
    state = models.CharField(max_length=8, choices=State, default=State.OPEN)
    created_at = models.DateTimeField(default=timezone.now)
    answered_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["case", "appellant"], name="one_appeal_each")]

    def __str__(self) -> str:
        return f"appeal by {self.appellant}"
