"""What a reviewer should know besides the evidence: the uploader's past, and why something is hidden."""

from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Count, Q, QuerySet
from django.utils import timezone

from moderation.models import Status, Submission, Visibility
from moderation.policy.outcomes import Outcome, Verdict
from moderation.policy.rules import Rules
from reviews.models import Report, Reviewer, Strike
from reviews.workflow.queries import describe_ruling, governing_decision

_RECENT = 5
_BURST_OF_UPLOADS = 20
_MANY_REPORTS = 5
_HIGH_REMOVAL_SHARE = 0.25


@dataclass(frozen=True)
class UploaderHistory:
    submissions: int
    removed: int
    strikes: int
    red_flags: list[str]
    recent: QuerySet[Submission]


def submissions_seen_by(person: Reviewer) -> QuerySet[Submission]:
    submissions = Submission.objects.select_related("asset")
    return submissions if person.is_senior else submissions.exclude(asset__on_legal_hold=True)


def uploader_history(
    uploader: str, person: Reviewer, rules: Rules, apart_from: Submission | None = None
) -> UploaderHistory:
    this = apart_from.pk if apart_from else 0
    theirs = Submission.objects.filter(uploader=uploader).exclude(pk=this)
    now = timezone.now()
    counts = theirs.aggregate(
        total=Count("pk"),
        removed=Count("pk", filter=Q(outcome=Outcome.REMOVE)),
        today=Count("pk", filter=Q(created_at__gt=now - timedelta(days=1))),
        reposts=Count("pk", filter=Q(asset__is_removed=True, outcome="")),
    )
    strikes = Strike.objects.active().filter(uploader=uploader).exclude(decision__submission=this).count()
    reports = Report.objects.filter(submission__in=theirs, created_at__gt=now - timedelta(days=30)).count()
    limit, total, removed = rules.escalation.strike_limit, counts["total"], counts["removed"]
    applies = {
        f"At the limit of {limit} strikes": strikes >= limit,
        "One strike from the limit": 0 < strikes == limit - 1,
        f"{removed} of {total} submissions removed": removed > 1 and removed >= _HIGH_REMOVAL_SHARE * total,
        "Has listed media that was removed elsewhere": counts["reposts"] > 0,
        f"{counts['today']} submissions in 24 hours": counts["today"] >= _BURST_OF_UPLOADS,
        f"{reports} reports in 30 days": reports >= _MANY_REPORTS,
    }
    recent = submissions_seen_by(person).filter(uploader=uploader).exclude(pk=this).order_by("-pk")[:_RECENT]
    return UploaderHistory(
        total, removed, strikes, [flag for flag, is_so in applies.items() if is_so], recent
    )


def explain_visibility(submission: Submission) -> str:
    if decision := governing_decision(submission):
        if decision.submission_id != submission.pk:
            return f"The same media was removed from another listing by {decision.reviewer}."
        return f"{decision.reviewer} decided: {describe_ruling(decision.ruling)}."
    if submission.visibility == Visibility.PENDING:
        return "There is no verdict yet, so it stays hidden."
    if submission.status == Status.FAILED_FINAL:
        return "The analysis failed, so it stays hidden until a person decides."
    if submission.verdict == Verdict.QUARANTINE:
        return "A score reached a quarantine threshold, so it is blocked until a person decides."
    if submission.verdict == Verdict.REVIEW:
        return "The machines could not call it safe, so it stays hidden until a person decides."
    if submission.visibility == Visibility.HELD:
        return "The machines found nothing, but the policy wants a person to look first."
    return "The machines found nothing, and the policy publishes that at once."
