"""Removals, ratings, labels and holds, as records."""

from django.db import models
from django.utils import timezone

from moderation.categories import CATEGORY_CHOICES
from moderation.models.asset import Asset
from moderation.models.submission import Submission
from moderation.policy.standing import Kind


class Rank(models.IntegerChoices):
    """Whose ruling it is. Admins rule as seniors."""

    MACHINE = 0
    MODERATOR = 1
    SENIOR = 2


class RestrictionQuerySet(models.QuerySet["Restriction"]):
    def in_force(self) -> "RestrictionQuerySet":
        return self.filter(lifted_at=None)


class Restriction(models.Model):
    """One limit on media or, with no asset, on one listing. Rows are added and lifted, and never changed."""

    class Source(models.TextChoices):
        DECISION = "decision", "a decision"
        FINDING = "finding", "a reviewer's finding"
        FLAG = "flag", "a flag"
        BANK = "bank", "a match with known content"
        REPORT = "report", "a user's report"
        CASE = "case", "an earlier case"

    kind = models.CharField(max_length=12, choices=[(kind.value, kind.name.lower()) for kind in Kind])
    value = models.CharField(max_length=10, blank=True)
    asset = models.ForeignKey(Asset, models.CASCADE, null=True, blank=True, related_name="restrictions")
    submission = models.ForeignKey(
        Submission,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="restrictions",
        help_text="The listing on which it arose",
    )
    category = models.CharField(max_length=20, choices=CATEGORY_CHOICES, blank=True, help_text="Its ground")
    source = models.CharField(max_length=8, choices=Source)
    cause = models.CharField(max_length=80, blank=True, help_text="Names the finding, flag, match or report")
    decision_id = models.BigIntegerField(null=True, blank=True)
    author = models.CharField(max_length=150, blank=True)
    rank = models.PositiveSmallIntegerField(choices=Rank, default=Rank.MACHINE)
    created_at = models.DateTimeField(default=timezone.now)

    lifted_at = models.DateTimeField(null=True, blank=True)
    lifted_by = models.CharField(max_length=150, blank=True)
    lifting_decision_id = models.BigIntegerField(null=True, blank=True)

    objects = RestrictionQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(
                fields=["kind", "id"], condition=models.Q(lifted_at=None), name="restriction_in_force"
            )
        ]

    def __str__(self) -> str:
        return f"{self.kind} of {'the media' if self.asset_id else 'the listing'}"

    def again(self, **changes: object) -> "Restriction":
        """An unsaved copy that is in force."""
        left_out = ("id", "lifted_at", "lifted_by", "lifting_decision_id")
        names = (field.attname for field in self._meta.fields if field.attname not in left_out)
        return Restriction(**{name: getattr(self, name) for name in names} | changes)
