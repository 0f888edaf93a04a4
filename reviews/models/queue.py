"""Named queues: which cases each takes, who reviews them, and by when."""

from django.db import models

from moderation.categories import Source
from reviews.models.people import Reviewer

REPORT = "report"
QUEUE_SOURCES = [
    (Source.FRAME.value, "Pictures"),
    (Source.SCREEN_TEXT.value, "On-screen text"),
    (Source.SPEECH.value, "Speech or captions"),
    (Source.LISTING.value, "Title and description"),
    (Source.HASH.value, "Known content"),
    (REPORT, "A user's report"),
]

_IN_USE = models.Q(is_removed=False)


class QueueQuerySet(models.QuerySet["Queue"]):
    def in_use(self) -> "QueueQuerySet":
        return self.filter(_IN_USE)


class Queue(models.Model):
    """A case belongs to the first queue whose conditions it all meets. An empty condition is always met."""

    name = models.CharField(max_length=60)
    position = models.PositiveIntegerField(default=0)
    categories = models.JSONField(default=list, blank=True)
    channels = models.JSONField(default=list, blank=True)
    languages = models.JSONField(default=list, blank=True)
    sources = models.JSONField(default=list, blank=True)
    severity_from = models.FloatField(null=True, blank=True)
    severity_under = models.FloatField(null=True, blank=True)
    reviewers = models.ManyToManyField(Reviewer, blank=True, related_name="queues")
    deadline_hours = models.FloatField(null=True, blank=True)
    changes = models.PositiveIntegerField(default=1, help_text="Raising it has the open cases sorted again")
    is_removed = models.BooleanField(default=False, help_text="The row stays, for the cases decided in it")

    objects = QueueQuerySet.as_manager()

    class Meta:
        ordering = ["position", "pk"]
        constraints = [models.UniqueConstraint(fields=["name"], condition=_IN_USE, name="one_queue_a_name")]

    def __str__(self) -> str:
        return self.name
