"""The audit log."""

from typing import Any, NoReturn

from django.db import models
from django.utils import timezone

from moderation.models import Submission
from reviews.models.case import Case


class Event(models.TextChoices):
    SUBMITTED = "submitted"
    RETRIED = "retried"
    VERDICT = "verdict"
    OPENED = "opened", "Case opened"
    ASSIGNED = "assigned"
    CLAIMED = "claimed"
    RELEASED = "released"
    SKIPPED = "skipped"
    FINDING = "finding"
    ESCALATED = "escalated"
    SENT_BACK = "sent_back", "Sent back"
    PROPOSED = "proposed", "Approval requested"
    APPROVED = "approved"
    DECIDED = "decided"
    SHARED = "shared", "Decision on the same file"
    UNDONE = "undone"
    CLOSED = "closed", "Case closed"
    SECOND_REVIEW = "second_review", "Second review"
    STRIKE = "strike"
    REPORTED = "reported"
    APPEALED = "appealed"
    APPEAL_ANSWERED = "appeal_answered", "Appeal answered"
    LEGAL_HOLD = "legal_hold", "Legal hold"
    PURGED = "purged"
    ERASED = "erased"
    BANK = "bank", "Known content"
    TEAM = "team"
    QUEUE = "queue", "Named queue"
    POLICY = "policy"
    INTEGRATION = "integration"
    SYSTEM = "system"


# Their summaries quote nobody, and name none of the platform's users.
_WITHOUT_WORDS = {Event.VERDICT, Event.DECIDED, Event.UNDONE, Event.LEGAL_HOLD, Event.ERASED}


def _refuse(*args: Any, **kwargs: Any) -> NoReturn:
    raise TypeError("The audit log is append-only.")


class AuditQuerySet(models.QuerySet["AuditEvent"]):
    update = delete = bulk_update = _refuse

    def erase_words(self) -> None:
        """The one change that the log allows: what was said goes, and who did what when stays."""
        labels = [
            models.When(event=event, then=models.Value(event.label)) for event in set(Event) - _WITHOUT_WORDS
        ]
        super().update(
            note="", summary=models.Case(*labels, default="summary", output_field=models.TextField())
        )


class AuditEvent(models.Model):
    at = models.DateTimeField(default=timezone.now, db_index=True)
    actor = models.CharField(
        max_length=150, blank=True, db_index=True, help_text="Empty for Reelcheck itself"
    )
    event = models.CharField(max_length=20, choices=Event, db_index=True)
    summary = models.TextField()
    note = models.TextField(blank=True, help_text="In the actor's own words")
    # Only samples are ever deleted, and their history goes with them.
    submission = models.ForeignKey(Submission, models.CASCADE, null=True, blank=True, related_name="history")
    case = models.ForeignKey(Case, models.CASCADE, null=True, blank=True, related_name="history")

    objects = AuditQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.summary

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            _refuse()
        super().save(*args, **kwargs)

    delete = _refuse
