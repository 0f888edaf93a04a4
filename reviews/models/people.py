"""Accounts, roles and invitations."""

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.utils import timezone

from moderation.models import Rank
from reviews.errors import NotAllowedError


class Role(models.TextChoices):
    """Each role may do all that the ones before it may."""

    MODERATOR = "moderator"
    SENIOR = "senior"
    ADMIN = "admin"

    @property
    def and_above(self) -> list["Role"]:
        return list(Role)[list(Role).index(self) :]


class Proficiency(models.IntegerChoices):
    BASIC = 1
    FLUENT = 2
    NATIVE = 3


class Theme(models.TextChoices):
    SYSTEM = "system", "As the system"
    LIGHT = "light"
    DARK = "dark"


class BlurStrength(models.TextChoices):
    LIGHT = "light", "Light: softens detail"
    MEDIUM = "medium", "Medium: shows shapes"
    STRONG = "strong", "Strong: shows nothing"


class Reviewer(AbstractUser):
    role = models.CharField(max_length=10, choices=Role, default=Role.MODERATOR)
    is_sample = models.BooleanField(default=False)
    session_epoch = models.PositiveIntegerField(default=0, help_text="Raising it signs them out everywhere")

    # What routing goes by
    languages = models.JSONField(default=dict, blank=True, help_text="Code to proficiency. Empty takes any.")
    regions = models.JSONField(default=list, blank=True)
    expertise = models.JSONField(default=list, blank=True)
    opted_out = models.JSONField(default=list, blank=True)
    capacity = models.PositiveSmallIntegerField(
        default=10, help_text="The most cases routed to them at once."
    )
    is_available = models.BooleanField("available for new cases", default=True)
    daily_flagged_minutes = models.PositiveSmallIntegerField(
        "daily limit on flagged minutes",
        null=True,
        blank=True,
        help_text="After watching this much flagged material in a day, only mild cases. Empty for no limit.",
    )

    # How media is first shown
    blur = models.BooleanField("blur pictures", default=True)
    blur_strength = models.CharField(
        max_length=6, choices=BlurStrength, default=BlurStrength.MEDIUM, db_default=BlurStrength.MEDIUM
    )
    greyscale = models.BooleanField("show pictures in greyscale", default=True)
    mute = models.BooleanField("mute sound", default=True)
    theme = models.CharField(max_length=6, choices=Theme, default=Theme.SYSTEM)

    class Meta:
        ordering = ["username"]

    def get_session_auth_hash(self) -> str:
        return f"{super().get_session_auth_hash()}.{self.session_epoch}"

    def holds(self, role: Role) -> bool:
        return self.is_active and self.role in role.and_above

    def require(self, role: Role) -> None:
        if not self.holds(role):
            raise NotAllowedError(f"That needs the {role} role.")

    @property
    def is_senior(self) -> bool:
        return self.holds(Role.SENIOR)

    @property
    def rank(self) -> Rank:
        return Rank.SENIOR if self.is_senior else Rank.MODERATOR

    @property
    def is_admin(self) -> bool:
        return self.holds(Role.ADMIN)


class Invitation(models.Model):
    """A link that creates one account. One with no inviter is the link for the first admin."""

    token_digest = models.CharField(max_length=64, unique=True)
    role = models.CharField(max_length=10, choices=Role)
    label = models.CharField("who it is for", max_length=150, blank=True)
    invited_by = models.ForeignKey(Reviewer, models.CASCADE, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.role} invitation for {self.label or 'anyone with the link'}"
