"""Published versions of the rules, for the platform and for each channel."""

from functools import cached_property
from typing import Any

from django.db import models
from django.utils import timezone

from moderation.policy.rules import Rules


class Policy(models.Model):
    """One immutable version of the rules. Versions are numbered across all channels."""

    version = models.PositiveIntegerField(unique=True)
    channel = models.CharField(max_length=200, blank=True, help_text="Empty for the whole platform")
    document = models.JSONField()
    author = models.CharField(max_length=150, blank=True)
    reason = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name_plural = "policies"
        indexes = [models.Index(fields=["channel", "-version"], name="policy_current")]

    def __str__(self) -> str:
        return f"policy version {self.version}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError("A policy version never changes; publish a new one.")
        super().save(*args, **kwargs)

    @cached_property
    def rules(self) -> Rules:
        return Rules.model_validate(self.document)


class PolicyWithdrawal(models.Model):
    """Marks a channel's version as given up, so that the channel follows the platform's policy again."""

    policy = models.OneToOneField(Policy, models.CASCADE, primary_key=True, related_name="withdrawal")
    author = models.CharField(max_length=150, blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"withdrawal of {self.policy}"
