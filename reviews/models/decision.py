"""What people conclude. These rows are added and never rewritten, apart from an answer or a reversal."""

from django.db import models
from django.utils import timezone

from moderation.categories import CATEGORY_CHOICES
from moderation.models import Policy, Rank, Submission
from moderation.policy.outcomes import Action, AgeRating, Outcome
from moderation.policy.rules import Ruling
from reviews.models.case import Case, Stage
from reviews.models.finding import Finding
from reviews.models.people import Reviewer


class Scope(models.TextChoices):
    LISTING = "listing", "This listing only"
    MEDIA = "media", "The media, wherever it is listed"


class Conclusion(models.Model):
    """A ruling with its grounds, whether it is in force or only proposed."""

    reviewer = models.ForeignKey(Reviewer, models.PROTECT, related_name="%(class)ss")
    outcome = models.CharField(max_length=12, choices=Outcome.choices(), blank=True)
    actions = models.JSONField(default=list)
    age_rating = models.CharField(max_length=4, choices=AgeRating.choices(), default=AgeRating.NONE.value)
    content_warning = models.BooleanField(default=False)
    scope = models.CharField(max_length=7, choices=Scope, default=Scope.LISTING)
    category = models.CharField(max_length=20, choices=CATEGORY_CHOICES, blank=True, help_text="The gravest")
    findings = models.JSONField(default=list)
    severity = models.FloatField(default=0)
    suggested = models.JSONField(null=True, blank=True, help_text="The matrix's ruling, where this departs")
    note = models.TextField(blank=True, help_text="For staff only")
    message = models.TextField(blank=True, help_text="For the uploader")
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        abstract = True

    @property
    def ruling(self) -> Ruling | None:
        if not self.outcome:
            return None
        return Ruling(
            decision=Outcome(self.outcome),
            actions=tuple(map(Action, self.actions)),
            age_rating=AgeRating(self.age_rating),
            content_warning=self.content_warning,
        )

    @property
    def suggestion(self) -> Ruling | None:
        return Ruling.model_validate(self.suggested) if self.suggested else None

    @property
    def removes_media(self) -> bool:
        return self.outcome == Outcome.REMOVE and self.scope == Scope.MEDIA

    @property
    def confirmed_findings(self) -> list[Finding]:
        """As they were at the time; not stored rows."""
        return [Finding(**each) for each in self.findings if each["state"] == Finding.State.CONFIRMED]

    @property
    def grounds(self) -> list[Finding]:
        """The confirmed findings or, with none, the unreviewed ones of its category."""
        unreviewed = (Finding(**each) for each in self.findings if each["state"] == Finding.State.PROPOSED)
        return self.confirmed_findings or [each for each in unreviewed if each.category == self.category]

    def conclusion_fields(self) -> dict[str, object]:
        names = (field.name for field in Conclusion._meta.fields if field.name != "created_at")
        return {name: getattr(self, name) for name in names}


class DecisionQuerySet(models.QuerySet["Decision"]):
    def standing(self) -> "DecisionQuerySet":
        """Neither replaced, nor an undo that left the submission undecided."""
        return self.filter(replaced_by=None).exclude(outcome="")


class Decision(Conclusion):
    """An undo repeats the ruling that stood before, or has no outcome if none did."""

    submission = models.ForeignKey(Submission, models.CASCADE, related_name="decisions")
    revision = models.PositiveIntegerField(help_text="Of the submission, when it was decided")
    case = models.ForeignKey(Case, models.CASCADE, related_name="decisions")
    policy = models.ForeignKey(Policy, models.PROTECT, related_name="+")
    replaces = models.OneToOneField("self", models.CASCADE, null=True, blank=True, related_name="replaced_by")
    is_undo = models.BooleanField(default=False)
    rank = models.PositiveSmallIntegerField(
        choices=Rank,
        default=Rank.MODERATOR,
        help_text="The highest of all who have ruled so on this revision",
    )
    approved_by = models.ForeignKey(Reviewer, models.PROTECT, null=True, blank=True, related_name="+")
    is_own_work = models.BooleanField(default=False, help_text="Checked by its author, for want of another")
    flags_seen = models.JSONField(default=list, help_text="Each as category:source")
    media_was_removed = models.BooleanField(default=False, help_text="Before this decision")
    file_analysis_id = models.BigIntegerField(
        null=True,
        blank=True,
        db_index=True,
        help_text="What it saw of the file, if other listings may share it",
    )

    objects = DecisionQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["submission", "revision"],
                condition=models.Q(replaces=None),
                name="one_first_decision",
            )
        ]

    def __str__(self) -> str:
        return f"decision {self.pk}: {self.outcome or 'undone'}"


class SharedDecision(models.Model):
    """A decision on another listing of the same file, which stands for one revision of this listing too."""

    submission = models.ForeignKey(Submission, models.CASCADE, related_name="shared_decisions")
    revision = models.PositiveIntegerField()
    decision = models.ForeignKey(Decision, models.CASCADE, related_name="shares")
    case = models.ForeignKey(
        Case, models.SET_NULL, null=True, blank=True, related_name="+", help_text="That it closed"
    )
    is_in_force = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["submission", "revision", "decision"], name="shared_once")
        ]

    def __str__(self) -> str:
        return f"decision {self.decision_id}, shared with submission {self.submission_id}"


class Escalation(Conclusion):
    """An automatic one carries the ruling that the reviewer had chosen."""

    case = models.ForeignKey(Case, models.CASCADE, related_name="escalations")
    justification = models.TextField(blank=True, help_text="The figures, where it was automatic")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"escalation of {self.case}"


class Approval(Conclusion):
    """A ruling that takes effect only once a senior agrees."""

    case = models.ForeignKey(Case, models.CASCADE, related_name="approvals")
    revision = models.PositiveIntegerField()
    subjects = models.JSONField(default=list, help_text="What the policy wants approved")
    return_stage = models.CharField(max_length=8, choices=Stage, help_text="Where a rejection sends the case")
    is_approved = models.BooleanField(null=True, blank=True)
    answered_by = models.ForeignKey(Reviewer, models.PROTECT, null=True, blank=True, related_name="+")
    answered_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"approval for {self.case}"


class StrikeQuerySet(models.QuerySet["Strike"]):
    def active(self) -> "StrikeQuerySet":
        return self.filter(reversed_at=None, expires_at__gt=timezone.now())


class Strike(models.Model):
    uploader = models.CharField(max_length=200, db_index=True)
    decision = models.OneToOneField(Decision, models.CASCADE, related_name="strike")
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()
    reversed_at = models.DateTimeField(null=True, blank=True)
    reversed_by = models.ForeignKey(Decision, models.SET_NULL, null=True, blank=True, related_name="+")

    objects = StrikeQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"strike against {self.uploader}"

    @property
    def has_expired(self) -> bool:
        return self.expires_at <= timezone.now()


class SecondReview(models.Model):
    """A blind check of a decision or, with none, of an automatic approval. Unanswered, it has no outcome."""

    case = models.OneToOneField(Case, models.CASCADE, related_name="second_review")
    decision = models.ForeignKey(
        Decision, models.CASCADE, null=True, blank=True, related_name="second_reviews"
    )
    share = models.FloatField(help_text="The chance of being picked, for weighting")
    reviewer = models.ForeignKey(Reviewer, models.PROTECT, null=True, blank=True, related_name="+")
    outcome = models.CharField(max_length=12, choices=Outcome.choices(), blank=True)
    agrees = models.BooleanField(null=True, blank=True)
    answered_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"second review in {self.case}"
