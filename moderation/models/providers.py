"""Outside services, the listing funnel's queue and log, and generated titles and tags."""

from django.db import models
from django.utils import timezone

from moderation.categories import CATEGORY_CHOICES
from moderation.models.asset import Asset
from moderation.models.job import Job
from moderation.models.policy import Policy
from moderation.models.submission import Submission
from moderation.policy.listing_funnel import Step
from moderation.policy.outcomes import Verdict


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


class Feed(Job):
    """A file of listings, and how far its import has come."""

    task_name = "moderation.listings.tasks.import_feed"

    name = models.CharField(max_length=255)
    file = models.FileField(max_length=200, blank=True)  # empty once imported
    channel = models.CharField(max_length=200, blank=True, help_text="For rows that name none")
    encoding = models.CharField(max_length=30, blank=True, help_text="Detected if empty")
    submitted_by = models.CharField(max_length=150, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    progress = models.FloatField(default=0)
    added = models.PositiveIntegerField(default=0)
    updated = models.PositiveIntegerField(default=0)
    unchanged = models.PositiveIntegerField(default=0)
    refused = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return self.name

    @property
    def rows_done(self) -> int:
        return self.added + self.updated + self.unchanged + self.refused


class RefusedRow(models.Model):
    feed = models.ForeignKey(Feed, models.CASCADE, related_name="refusals")
    line = models.PositiveIntegerField()
    problem = models.TextField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"line {self.line}: {self.problem}"


class ListingLane(Job):
    """Judges a batch of the backlog, and queues again while any is left. A few lanes let workers share it."""

    task_name = "moderation.listings.tasks.judge_batch"
    is_scoring = True

    number = models.PositiveSmallIntegerField(primary_key=True)

    def __str__(self) -> str:
        return f"listing lane {self.number}"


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


class Enrichment(Job):
    """A generated title, tags and description. They are drawn from one listing, and belong to its channel."""

    task_name = "moderation.listings.tasks.enrich"
    is_scoring = True

    asset = models.OneToOneField(Asset, models.CASCADE, related_name="enrichment")
    origin = models.ForeignKey(Submission, models.CASCADE, related_name="+")
    title = models.CharField(max_length=80, blank=True)
    tags = models.JSONField(default=list)
    description = models.TextField(blank=True)
    model = models.CharField(max_length=250, blank=True, help_text="Empty when derived locally")
    fallback = models.TextField(blank=True, help_text="Why the chosen service did not write them")
    title_edited_by = models.CharField(max_length=150, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return self.title or f"enrichment of {self.asset}"

    @property
    def workload(self) -> float:
        return self.asset.workload
