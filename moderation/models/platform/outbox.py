"""Webhook endpoints and relays, and the messages that are owed to them."""

from urllib.parse import urlsplit

from django.db import models
from django.utils import timezone


class Topic(models.TextChoices):
    VERDICT = "verdict", "Verdicts"
    DECISION = "decision", "Decisions"
    VISIBILITY = "visibility", "Visibility"
    STRIKE = "strike", "Strikes"
    APPEAL = "appeal", "Appeals"
    PURGE = "purge", "Purges"


class Destination(models.Model):
    """A webhook endpoint or a Nostr relay."""

    class Kind(models.TextChoices):
        WEBHOOK = "webhook"
        RELAY = "relay"

    kind = models.CharField(max_length=7, choices=Kind)
    url = models.CharField(max_length=1000)
    is_internal = models.BooleanField(default=False, help_text="Its name may lead to a private address")
    channel = models.CharField(max_length=200, blank=True, help_text="Empty for every channel")
    secret = models.TextField(help_text="Sealed: the `whsec_` secret, or the Nostr key in hex")
    is_active = models.BooleanField(default=True, help_text="Otherwise its messages wait")
    resting_until = models.DateTimeField(default=timezone.now, help_text="After it asked for less traffic")
    created_at = models.DateTimeField(default=timezone.now)

    # Webhooks
    topics = models.JSONField(default=list)
    old_secret = models.TextField(blank=True)
    old_secret_expires_at = models.DateTimeField(null=True, blank=True)

    # Relays
    public_key = models.CharField(max_length=64, blank=True)
    headers = models.TextField(blank=True, help_text="Sealed JSON")
    media_url = models.CharField(max_length=1000, blank=True, help_text="A template")
    puts_hash_in_p = models.BooleanField(default=False)

    def __str__(self) -> str:
        """Without the path and query, which often hold a secret."""
        return f"{self.kind} {self.pk} ({urlsplit(self.url).netloc})"


class EventCounter(models.Model):
    """Apart from the deliveries, so that numbers keep rising after old ones are deleted."""

    submission = models.OneToOneField("Submission", models.CASCADE, primary_key=True, related_name="+")
    sequence = models.PositiveIntegerField(default=0)
    last_state = models.CharField(max_length=100, blank=True, help_text="As last announced")
    last_report = models.CharField(max_length=300, blank=True, help_text="As last published")

    def __str__(self) -> str:
        return f"{self.sequence} events of submission {self.submission_id}"


class Delivery(models.Model):
    """One message for one destination, written in the transaction that made it true."""

    class State(models.TextChoices):
        WAITING = "waiting"
        DELIVERED = "delivered"
        FAILED = "failed"

    destination = models.ForeignKey(Destination, models.CASCADE, related_name="deliveries")
    submission = models.ForeignKey("Submission", models.CASCADE, null=True, blank=True, related_name="+")
    message_id = models.CharField(max_length=64)
    event = models.CharField(max_length=40)
    body = models.TextField()
    state = models.CharField(max_length=9, choices=State, default=State.WAITING)
    attempts = models.PositiveSmallIntegerField(default=0, help_text="Since it was queued or replayed")
    due_at = models.DateTimeField(default=timezone.now)
    log = models.JSONField(default=list, help_text="The time and answer of the latest attempts")
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        verbose_name_plural = "deliveries"
        indexes = [models.Index(fields=["destination", "state", "due_at"], name="delivery_due")]

    def __str__(self) -> str:
        return f"delivery {self.pk} of {self.event}"
