"""API tokens with their abilities, and the receipts that make a repeated request harmless."""

import hashlib

from django.db import models
from django.utils import timezone

DEFAULT_REQUESTS_A_MINUTE = 6000


class Ability(models.TextChoices):
    SUBMIT = "submit", "Submit files and listings"
    FETCH = "fetch", "Submit URLs, storage keys and Mux assets"
    READ = "read", "Read and search submissions"
    GATE = "gate", "Ask the gate"
    REPORT = "report", "Pass on reports and appeals"
    ADMIN = "admin", "See hashes, transcripts and generated text"
    ERASE = "erase", "Erase submissions"


class Token(models.Model):
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    ending = models.CharField(max_length=4, help_text="To tell it from others")
    abilities = models.CharField(max_length=100, help_text="Separated by spaces")
    channel = models.CharField(max_length=200, blank=True, help_text="Empty for every channel")
    requests_a_minute = models.PositiveIntegerField(default=DEFAULT_REQUESTS_A_MINUTE)
    minute = models.BigIntegerField(default=0, help_text="Since 1970: the one that `spent` counts")
    spent = models.PositiveIntegerField(default=0)
    created_by = models.CharField(max_length=150, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    used_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"token {self.name}"

    @staticmethod
    def digest_of(secret: str) -> str:
        """A fast hash is enough: the secret is 256 random bits, not a password."""
        return hashlib.sha256(secret.encode(errors="replace")).hexdigest()

    def can(self, ability: Ability) -> bool:
        return ability in self.abilities.split()

    @property
    def sees_private_fields(self) -> bool:
        """A channel's token only ever reaches submissions that the channel owns."""
        return bool(self.channel) or self.can(Ability.ADMIN)


class Receipt(models.Model):
    """A request that has been acted on, so that its repeats change nothing."""

    sender = models.CharField(max_length=40)
    key = models.CharField(max_length=260)
    content_digest = models.CharField(max_length=64, blank=True)
    submission = models.ForeignKey("Submission", models.CASCADE, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["sender", "key"], name="one_receipt_per_key")]

    def __str__(self) -> str:
        return f"{self.key} from {self.sender}"
