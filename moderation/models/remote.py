"""Paid services: their accounts, which job each does, and what they have cost."""

from django.db import models
from django.utils import timezone


class ServiceAccount(models.Model):
    """What an admin saved for one service, and the state that all workers share while calling it."""

    service = models.CharField(max_length=30, primary_key=True)
    options = models.JSONField(default=dict, help_text="Only those that differ from the defaults")
    sealed_key = models.TextField(blank=True)
    next_call_at = models.DateTimeField(default=timezone.now)
    failure = models.TextField(blank=True, help_text="Why it could last not be used")
    failed_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return self.service


class ServiceChoice(models.Model):
    """The service that does a job. A job with no row is done locally."""

    job = models.CharField(max_length=20, primary_key=True)
    service = models.CharField(max_length=30)
    only_unsure = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"{self.job}: {self.service}"


class ServiceCall(models.Model):
    """A request under way. It expires, so that a killed worker does not keep its place."""

    account = models.ForeignKey(ServiceAccount, models.CASCADE, related_name="calls")
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"call to {self.account_id}"


class ServiceUsage(models.Model):
    service = models.CharField(max_length=30)
    day = models.DateField()
    requests = models.PositiveIntegerField(default=0)
    failures = models.PositiveIntegerField(default=0)
    units = models.FloatField(default=0, help_text="Pictures, operations, texts or minutes")
    input_tokens = models.PositiveBigIntegerField(default=0)
    output_tokens = models.PositiveBigIntegerField(default=0)
    cost = models.FloatField(default=0, help_text="In US dollars, at the prices set when each call was made")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["service", "day"], name="one_usage_a_day")]

    def __str__(self) -> str:
        return f"{self.service} on {self.day}"
