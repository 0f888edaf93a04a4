"""What a reviewer should know besides the evidence: the uploader's past, and why something is hidden."""

from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Count, Q, QuerySet
from django.utils import timezone

from moderation.models import Restriction, Status, Submission, Visibility
from moderation.policy.outcomes import Outcome, Verdict
from moderation.policy.rules import Rules
from moderation.policy.standing import Kind
from moderation.store.restrictions import Restrictions
from reviews.models import CaseKind, Decision, Report, Reviewer
from reviews.models.decision import StrikeQuerySet
from reviews.workflow.queries import by_uploader, describe_ruling, governing_decision, strikes_against

_HIDDEN = (Visibility.PENDING, Visibility.HELD, Visibility.BLOCKED)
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
    """All but what is on legal hold, unless they are a senior, and what they are reviewing blind."""
    submissions = Submission.objects.select_related("asset").exclude(under_blind_review(person))
    return (
        submissions
        if person.is_senior
        else submissions.filter(on_legal_hold=False).exclude(asset__on_legal_hold=True)
    )


def under_blind_review(person: Reviewer, prefix: str = "") -> Q:
    """Selects what they have a second review of, with the other listings of its media, which show the ruling too."""
    theirs = list(
        person.cases.open().filter(kind=CaseKind.SECOND_REVIEW).values_list("submission", "submission__asset")
    )
    if not theirs:
        return Q(pk__in=[])
    return Q(**{f"{prefix}pk__in": [pk for pk, _ in theirs]}) | Q(
        **{f"{prefix}asset__in": [pk for _, pk in theirs if pk]}
    )


def is_removed_listing() -> Q:
    """Selects the listings that a person has removed, though they may have been edited since."""
    removals = Restriction.objects.in_force().filter(kind=Kind.REMOVAL, asset=None)
    return Q(outcome=Outcome.REMOVE) | Q(pk__in=removals.filter(submission__outcome="").values("submission"))


def strikes_seen_by(person: Reviewer, uploader: str, channel: str | None) -> StrikeQuerySet:
    return strikes_against(uploader, channel).exclude(under_blind_review(person, "decision__submission__"))


def uploader_history(
    uploader: str,
    person: Reviewer,
    rules: Rules,
    apart_from: Submission | None = None,
    channel: str | None = None,
) -> UploaderHistory:
    """Their record in one channel: that of `apart_from`, which is itself left out, unless another is named."""
    this = apart_from.pk if apart_from else 0
    channel = apart_from.channel if apart_from and channel is None else channel
    theirs = (
        Submission.objects.filter(by_uploader(uploader, channel))
        .exclude(pk=this)
        .exclude(under_blind_review(person))
    )
    now = timezone.now()
    counts = theirs.aggregate(
        total=Count("pk"),
        removed=Count("pk", filter=is_removed_listing()),
        today=Count("pk", filter=Q(created_at__gt=now - timedelta(days=1))),
        reposts=Count("pk", filter=Q(asset__is_removed=True) & ~is_removed_listing()),
    )
    strikes = strikes_seen_by(person, uploader, channel).active().exclude(decision__submission=this).count()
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
    recent = (
        submissions_seen_by(person)
        .filter(by_uploader(uploader, channel))
        .exclude(pk=this)
        .order_by("-pk")[:_RECENT]
    )
    return UploaderHistory(
        total, removed, strikes, [flag for flag, is_so in applies.items() if is_so], recent
    )


def explain_visibility(submission: Submission) -> str:
    """Why it is shown or hidden, in a sentence or two."""
    kinds = {row.kind for row in Restrictions([submission]).on(submission)}
    decision = governing_decision(submission)
    if Kind.CHILD_SAFETY in kinds:
        return "It is blocked for child safety, with every listing of its media, until a senior decides."
    if Kind.UNDER_REVIEW in kinds and submission.verdict == Verdict.SAFE and Kind.REMOVAL not in kinds:
        return "It was hidden when a person took it up, so it stays hidden until the case is decided."
    if decision is None:
        return _explain_verdict(submission)
    is_settled = submission.outcome or Kind.REMOVAL in kinds or submission.visibility not in _HIDDEN
    return f"{_explain_decision(submission, decision)} {'' if is_settled else _explain_verdict(submission)}".strip()


def _explain_decision(submission: Submission, decision: Decision) -> str:
    if decision.submission_id != submission.pk:
        done = {
            Outcome.REMOVE: "removed from",
            Outcome.AGE_RESTRICT: f"rated {decision.age_rating} in",
        }.get(
            Outcome(decision.outcome), "allowed with a label in" if decision.content_warning else "allowed in"
        )
        return f"The same media was {done} another listing by {decision.reviewer}."
    since = (
        " It has been edited since, which lifts nothing." if decision.revision != submission.revision else ""
    )
    return f"{decision.reviewer} decided: {describe_ruling(decision.ruling)}.{since}"


def _explain_verdict(submission: Submission) -> str:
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
