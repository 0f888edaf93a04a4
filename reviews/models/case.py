"""Cases, and each person's dealings with one."""

from collections.abc import Iterable

from django.db import models
from django.urls import reverse
from django.utils import timezone

from moderation.categories import CATEGORY_CHOICES, Category
from moderation.models import Submission
from reviews.models.people import Reviewer, Role
from reviews.models.queue import Queue

_OPEN = models.Q(closed_at=None)


def category_mask(categories: Iterable[str]) -> int:
    """Stored, so a new category must go at the end of `Category`."""
    return sum(1 << list(Category).index(Category(each)) for each in set(categories) if each)


class CaseKind(models.TextChoices):
    REVIEW = "review"
    APPEAL = "appeal"
    SECOND_REVIEW = "second_review", "Second review"  # of a person's decision, which it does not change
    SPOT_CHECK = "spot_check", "Spot check"  # of an automatic approval


class Stage(models.TextChoices):
    FIRST = "first", "First review"
    SENIOR = "senior", "With seniors"
    APPROVAL = "approval", "Awaiting approval"


class CaseQuerySet(models.QuerySet["Case"]):
    def open(self) -> "CaseQuerySet":
        return self.filter(_OPEN)

    def unleased(self) -> "CaseQuerySet":
        return self.exclude(lease_until__gt=timezone.now())

    def with_category(self, category: str) -> "CaseQuerySet":
        return self.alias(has=models.F("categories").bitand(category_mask([category]))).filter(has__gt=0)

    def without_categories(self, categories: Iterable[str]) -> "CaseQuerySet":
        mask = category_mask(categories)
        return self.alias(shared=models.F("categories").bitand(mask)).filter(shared=0) if mask else self

    def seen_by(self, person: Reviewer) -> "CaseQuerySet":
        return self if person.is_senior else self.filter(is_child_safety=False)


class Case(models.Model):
    """A question about one submission that a person must answer."""

    submission = models.ForeignKey(Submission, models.CASCADE, related_name="cases")
    revision = models.PositiveIntegerField(help_text="Of the submission, when the findings were drawn")
    has_changed = models.BooleanField(default=False, help_text="The submission was edited after this opened")
    is_override = models.BooleanField(default=False, help_text="It was opened to decide afresh what stands")
    is_suspended = models.BooleanField(
        default=False, help_text="Closed only for as long as its media is removed"
    )
    kind = models.CharField(max_length=13, choices=CaseKind, default=CaseKind.REVIEW)
    stage = models.CharField(max_length=8, choices=Stage, default=Stage.FIRST)
    authors = models.ManyToManyField(Reviewer, related_name="+", help_text="Whose work this case checks")
    opened_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField()
    closed_at = models.DateTimeField(null=True, blank=True)

    # Derived from findings and reports, and kept here so that the queue needs no joins
    category = models.CharField(max_length=20, choices=CATEGORY_CHOICES, blank=True)
    categories = models.PositiveIntegerField(default=0, help_text="A bit for each category")
    language = models.CharField(max_length=35, blank=True)
    severity = models.FloatField(default=0)
    report_count = models.PositiveIntegerField(default=0)
    is_child_safety = models.BooleanField(default=False)
    priority_at = models.DateTimeField(help_text="The deadline, brought forward by severity and reports")
    queue = models.ForeignKey(
        Queue, models.PROTECT, null=True, blank=True, related_name="cases", db_index=False
    )
    sorted_under = models.PositiveIntegerField(default=0, help_text="The version of the named queues")

    # An assignment is an offer that others may take over. A lease means that the page is open.
    assignee = models.ForeignKey(Reviewer, models.SET_NULL, null=True, blank=True, related_name="cases")
    assigned_until = models.DateTimeField(null=True, blank=True)
    assigned_by_hand = models.BooleanField(default=False)
    lease_until = models.DateTimeField(null=True, blank=True)
    routing_note = models.TextField(blank=True)
    suits_nobody = models.BooleanField(default=False)
    is_reserved = models.BooleanField(
        default=False, help_text="For its queue's reviewers, one of whom it suits"
    )

    attention_at = models.GeneratedField(
        expression=models.Case(
            models.When(suits_nobody=True, assignee=None, then="opened_at"), default="due_at"
        ),
        output_field=models.DateTimeField(),
        db_persist=True,
        help_text="From when it counts as stranded",
    )

    objects = CaseQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["submission"], condition=_OPEN, name="one_open_case")]
        indexes = [
            models.Index(fields=["priority_at"], condition=_OPEN, name="case_urgency"),
            models.Index(fields=["assignee", "priority_at"], condition=_OPEN, name="case_urgency_by_person"),
            models.Index(fields=["stage", "priority_at"], condition=_OPEN, name="case_urgency_by_stage"),
            models.Index(fields=["kind", "priority_at"], condition=_OPEN, name="case_urgency_by_kind"),
            models.Index(fields=["queue", "priority_at"], condition=_OPEN, name="case_urgency_by_queue"),
            models.Index(
                fields=["queue", "assignee", "priority_at"], condition=_OPEN, name="case_queue_person"
            ),
            models.Index(fields=["queue", "stage", "priority_at"], condition=_OPEN, name="case_queue_stage"),
            models.Index(fields=["queue", "kind", "priority_at"], condition=_OPEN, name="case_queue_kind"),
            models.Index(fields=["queue", "attention_at"], condition=_OPEN, name="case_queue_attention"),
            models.Index(fields=["sorted_under"], condition=_OPEN, name="case_unsorted"),
            models.Index(
                fields=["stage", "-is_child_safety", "-severity", "priority_at"],
                condition=_OPEN,
                name="case_severity",
            ),
            models.Index(fields=["attention_at"], condition=_OPEN, name="case_attention"),
            models.Index(fields=["assigned_until"], condition=_OPEN, name="case_lapsing"),
        ]

    def __str__(self) -> str:
        return f"case {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("case", args=[self.pk])

    @property
    def is_open(self) -> bool:
        return self.closed_at is None

    @property
    def is_overdue(self) -> bool:
        return self.is_open and self.due_at < timezone.now()

    @property
    def is_leased(self) -> bool:
        return bool(self.assignee_id and self.lease_until and self.lease_until > timezone.now())

    @property
    def is_blind(self) -> bool:
        return self.is_open and self.kind == CaseKind.SECOND_REVIEW

    @property
    def reconsiders(self) -> bool:
        """Whether all that restricts the listing is in question, wherever it was decided."""
        return self.is_override or self.kind == CaseKind.APPEAL

    @property
    def needed_role(self) -> Role:
        return Role.MODERATOR if self.stage == Stage.FIRST and not self.is_child_safety else Role.SENIOR


class Assignment(models.Model):
    """One person's dealings with one case."""

    case = models.ForeignKey(Case, models.CASCADE, related_name="assignments")
    reviewer = models.ForeignKey(Reviewer, models.CASCADE, related_name="assignments")
    has_skipped = models.BooleanField(default=False)
    started_at = models.DateTimeField(null=True, blank=True)
    seen_at = models.DateTimeField(null=True, blank=True)
    watched = models.JSONField(default=list, help_text="Pairs of start and end, in order and apart")
    flagged_seconds = models.FloatField(default=0, help_text="How much of what they watched was flagged")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["case", "reviewer"], name="one_assignment_each")]
        indexes = [models.Index(fields=["reviewer", "seen_at"], name="assignment_by_day")]

    def __str__(self) -> str:
        return f"{self.reviewer} on {self.case}"
