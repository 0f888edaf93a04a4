"""A listing with its captions and verdict, and what it held before each edit."""

from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import classproperty

from moderation.categories import CATEGORY_CHOICES, Source
from moderation.models.analysis import Analysis, ThumbnailScore
from moderation.models.asset import Asset
from moderation.models.bank import BankEntry
from moderation.models.job import SETTLED, UNSETTLED, Job, Status
from moderation.models.platform import Fetch
from moderation.models.policy import Policy
from moderation.policy.listing_funnel import Step
from moderation.policy.outcomes import AgeRating, Outcome, Verdict

SOURCE_CHOICES = [(source.value, source.label) for source in Source]


class Visibility(models.TextChoices):
    PENDING = "pending"
    HELD = "held"
    BLOCKED = "blocked"
    RESTRICTED = "restricted"
    VISIBLE = "visible"


SHOWN = (Visibility.VISIBLE, Visibility.RESTRICTED)


class UnerasedManager(models.Manager["Submission"]):
    def get_queryset(self) -> models.QuerySet["Submission"]:
        return super().get_queryset().filter(erased_at=None)


class Submission(Job):
    """One listing of an asset, or a listing with no media. Its job is to score its own words and be judged."""

    task_name = "moderation.tasks.judge_submission"

    asset = models.ForeignKey(Asset, models.PROTECT, null=True, blank=True, related_name="submissions")
    analysis = models.ForeignKey(Analysis, models.PROTECT, null=True, blank=True, related_name="submissions")
    file_name = models.CharField(max_length=255, blank=True)
    feed_name = models.CharField(max_length=255, blank=True, help_text="Of the last feed to change it")
    revision = models.PositiveIntegerField(default=1, help_text="Goes up when media, captions or text change")
    submitted_by = models.CharField(max_length=150, blank=True)
    is_sample = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now, db_index=True)
    erased_at = models.DateTimeField(
        null=True, blank=True, help_text="The emptied row stays, for its history"
    )

    # The listing, as the platform gave it
    external_id = models.CharField(max_length=200, blank=True, db_index=True)
    channel = models.CharField(max_length=200, blank=True)
    uploader = models.CharField(max_length=200, blank=True, db_index=True)
    uploader_role = models.CharField(max_length=100, blank=True)
    title = models.TextField(blank=True)
    description = models.TextField(blank=True)
    category = models.CharField(max_length=200, blank=True)
    tags = models.JSONField(default=list, blank=True)
    language = models.CharField(max_length=35, blank=True)
    region = models.CharField(max_length=35, blank=True)

    # Evidence that other listings of the same media do not share
    listing_scores = models.JSONField(default=list)
    thumbnail_scores = models.JSONField(default=dict, blank=True)
    matches = models.JSONField(default=list)
    problems = models.JSONField(default=list)
    model_versions = models.JSONField(default=dict)
    opinion = models.JSONField(null=True, blank=True, help_text="What Claude said of the listing")
    fallbacks = models.JSONField(default=list)
    cost = models.FloatField(default=0, help_text="Of outside services, in US dollars")
    backlog_since = models.DateTimeField(null=True, blank=True, help_text="While it waits to join a batch")

    # The machines' verdict
    verdict = models.CharField(max_length=10, choices=Verdict.choices(), blank=True)
    reasons = models.JSONField(default=list)
    policy = models.ForeignKey(Policy, models.PROTECT, null=True, blank=True, related_name="submissions")
    peaks = models.JSONField(default=dict, help_text="The highest score per source and category")
    coverage = models.JSONField(null=True, blank=True)
    top_category = models.CharField(max_length=20, choices=CATEGORY_CHOICES, blank=True)
    top_score = models.FloatField(default=0)
    spoken_language = models.CharField(max_length=35, blank=True)
    poster = models.ForeignKey(ThumbnailScore, models.SET_NULL, null=True, blank=True, related_name="+")
    judged_at = models.DateTimeField(null=True, blank=True)

    # A person's decision on this revision. What it restricts is in the Restrictions, which outlast an edit.
    outcome = models.CharField(max_length=12, choices=Outcome.choices(), blank=True)

    # A cache of `policy.standing`, which only `store.visibility` writes
    on_legal_hold = models.BooleanField(default=False)
    age_rating = models.CharField(max_length=4, choices=AgeRating.choices(), default=AgeRating.NONE.value)
    content_warning = models.BooleanField(default=False)
    visibility = models.CharField(
        max_length=10, choices=Visibility, default=Visibility.PENDING, db_index=True
    )

    objects = UnerasedManager()
    with_erased = models.Manager()

    class Meta(Job.Meta):
        indexes = [
            *Job.Meta.indexes,
            models.Index(fields=["channel", "id"], name="submission_by_channel"),
            # Without it, SQLite finds an uploader's record by walking their whole channel.
            models.Index(fields=["uploader", "channel", "id"], name="submission_by_uploader"),
            models.Index(
                fields=["backlog_since", "id"],
                condition=models.Q(backlog_since__isnull=False),
                name="submission_backlog",
            ),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["channel", "external_id"],
                condition=~models.Q(external_id=""),
                name="one_per_external_id",
            )
        ]

    def __str__(self) -> str:
        return self.title or self.file_name or self.external_id or f"Submission {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("submission", args=[self.pk])

    @classproperty
    def ready(cls) -> models.Q:  # noqa: N805
        analysing = Analysis.objects.filter(pk=models.OuterRef("analysis_id"), status__in=UNSETTLED)
        fetching = Fetch.objects.filter(submission=models.OuterRef("pk"), status__in=UNSETTLED)
        return models.Q(~models.Exists(analysing), ~models.Exists(fetching), backlog_since=None)

    @property
    def current_job(self) -> Job:
        """The fetch and the analysis while the submission waits for them, then the submission itself."""
        if (
            self.status == Status.PENDING
            and (fetch := getattr(self, "fetch", None))
            and fetch.status not in SETTLED
        ):
            return fetch
        if self.status == Status.PENDING and self.analysis and self.analysis.status not in SETTLED:
            return self.analysis
        return self

    @property
    def is_settled(self) -> bool:
        return self.status in SETTLED

    @property
    def is_on_legal_hold(self) -> bool:
        return self.on_legal_hold or bool(self.asset and self.asset.on_legal_hold)

    @property
    def duration(self) -> float:
        info = self.asset.info if self.asset else None
        return info.duration if info else 0


class CaptionFile(models.Model):
    """Captions, or by its suffix a thumbnail. Kept as it came, so that one which cannot be read is not lost."""

    submission = models.ForeignKey(
        Submission,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="caption_files",
        help_text="Empty once only earlier revisions have it",
    )
    name = models.CharField(max_length=255)
    content = models.BinaryField()
    address = models.TextField(blank=True, help_text="Its URL, if it was named and not sent")
    is_due = models.BooleanField(default=False, help_text="It is to be fetched before the next verdict")
    error = models.TextField(blank=True, help_text="Why it could not be fetched")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name


class Revision(models.Model):
    """What a submission held until an edit ended it. It is never changed."""

    COPIED = ("asset_id", "file_name", "uploader", "title", "description", "category", "tags", "visibility")

    submission = models.ForeignKey(Submission, models.CASCADE, related_name="earlier_revisions")
    number = models.PositiveIntegerField(
        help_text="By which verdicts, cases, approvals and decisions name it"
    )
    asset = models.ForeignKey(Asset, models.SET_NULL, null=True, blank=True, related_name="revisions")
    captions = models.ManyToManyField(CaptionFile, related_name="revisions")
    file_name = models.CharField(max_length=255, blank=True)
    uploader = models.CharField(max_length=200, blank=True)
    title = models.TextField(blank=True)
    description = models.TextField(blank=True)
    category = models.CharField(max_length=200, blank=True)
    tags = models.JSONField(default=list, blank=True)
    visibility = models.CharField(max_length=10, choices=Visibility, help_text="When it ended")
    ended_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["submission_id", "number"]
        constraints = [models.UniqueConstraint(fields=["submission", "number"], name="one_row_a_revision")]

    def __str__(self) -> str:
        return f"revision {self.number} of submission {self.submission_id}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError("A revision never changes.")
        super().save(*args, **kwargs)


class FlaggedRange(models.Model):
    """Drawn from stored scores whenever the submission is judged. A flag on the listing has no length."""

    submission = models.ForeignKey(Submission, models.CASCADE, related_name="flagged_ranges")
    start = models.FloatField()
    end = models.FloatField()
    peak = models.FloatField(help_text="The time of the frame or sentence that scored highest")
    category = models.CharField(max_length=20, choices=CATEGORY_CHOICES)
    score = models.FloatField()
    source = models.CharField(max_length=12, choices=SOURCE_CHOICES)
    verdict = models.CharField(max_length=10, choices=Verdict.choices())
    text = models.TextField(blank=True)
    highlights = models.JSONField(default=list)
    term = models.CharField(max_length=200, blank=True)
    rule = models.TextField(blank=True, help_text="In words, when a listing rule or Claude raised it")
    entry = models.ForeignKey(
        BankEntry, models.SET_NULL, null=True, blank=True, related_name="flagged_ranges"
    )
    in_media = models.BooleanField(
        default=True, help_text="False if only the listing's text or captions hold it"
    )

    class Meta:
        ordering = ["start", "-score"]

    def __str__(self) -> str:
        return f"{self.category} {self.score:.2f} at {self.start:.1f} s"

    @property
    def is_timed(self) -> bool:
        return self.source != Source.LISTING


class ListingVerdict(models.Model):
    """The funnel's log. Judging again to the same end adds nothing."""

    submission = models.ForeignKey(Submission, models.CASCADE, related_name="listing_verdicts")
    revision = models.PositiveIntegerField()
    policy = models.ForeignKey(Policy, models.PROTECT, related_name="+")
    step = models.CharField(max_length=10)
    verdict = models.CharField(max_length=10, choices=Verdict.choices())
    category = models.CharField(max_length=20, choices=CATEGORY_CHOICES, blank=True)
    confidence = models.FloatField()
    reason = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.verdict} by {self.step}"

    @property
    def step_label(self) -> str:
        return {Step.RULES: "a rule", Step.MODEL: "the local model", Step.CLAUDE: "Claude"}[Step(self.step)]

    def repeats(self, other: "ListingVerdict | None") -> bool:
        compared = ("revision", "step", "verdict", "reason")
        return other is not None and all(getattr(self, name) == getattr(other, name) for name in compared)
