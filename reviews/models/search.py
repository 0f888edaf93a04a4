"""The text that the Library searches."""

from django.db import models

from moderation.models import Submission


class SearchEntry(models.Model):
    """A title, sentence or line of text. The database's own full-text index covers `tokens`."""

    class Kind(models.TextChoices):
        LISTING = "listing"
        SPEECH = "speech", "Transcript"
        SCREEN_TEXT = "screen_text", "On screen"

    submission = models.ForeignKey(Submission, models.CASCADE, related_name="search_entries")
    kind = models.CharField(max_length=12, choices=Kind)
    start = models.FloatField(null=True, blank=True)
    text = models.TextField()
    tokens = models.TextField()

    class Meta:
        verbose_name_plural = "search entries"

    def __str__(self) -> str:
        return self.text
