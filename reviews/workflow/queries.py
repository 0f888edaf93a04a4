"""Where a submission and its uploader stand, and what the policy makes of that. Nothing is changed here."""

from collections.abc import Iterable
from datetime import timedelta

from django.utils import timezone

from moderation.models import Submission
from moderation.policy.matrix import Assessment, UploaderRecord, assess
from moderation.policy.outcomes import Action, AgeRating, Outcome
from moderation.policy.rules import Rules, Ruling
from moderation.policy.technical import Check, check_media
from moderation.store.policy_versions import current_policy
from reviews.models import Decision, Finding, Scope, Strike


def rules_for(submission: Submission) -> Rules:
    return current_policy(submission.channel).rules


def latest_decision(submission: Submission) -> Decision | None:
    """The end of the chain for this content, which may be an undo."""
    return submission.decisions.filter(revision=submission.revision).last()


def standing_decision(submission: Submission) -> Decision | None:
    latest = latest_decision(submission)
    return latest if latest and latest.outcome else None


def governing_decision(submission: Submission) -> Decision | None:
    """The decision that removed its media, on whichever listing that was; else its own."""
    if submission.asset and submission.asset.is_removed:
        removals = Decision.objects.standing().filter(outcome=Outcome.REMOVE, scope=Scope.MEDIA)
        removal = removals.filter(submission__asset=submission.asset)
        return removal.filter(submission=submission).last() or removal.last() or standing_decision(submission)
    return standing_decision(submission)


def uploader_record(submission: Submission, rules: Rules) -> UploaderRecord:
    """Without the decision on this very content, which a new one would replace."""
    if not submission.uploader:
        return UploaderRecord()
    this = {"submission": submission, "revision": submission.revision}
    strikes = Strike.objects.active().filter(uploader=submission.uploader)
    since = timezone.now() - timedelta(days=rules.escalation.strike_days)
    recent = Decision.objects.standing().filter(
        submission__uploader=submission.uploader, created_at__gt=since
    )
    return UploaderRecord(
        strikes=strikes.exclude(decision__in=Decision.objects.filter(**this)).count(),
        warnings=sum(
            Action.WARNING in each for each in recent.exclude(**this).values_list("actions", flat=True)
        ),
    )


def technical_checks(submission: Submission, rules: Rules) -> list[Check]:
    info = submission.asset.info if submission.asset else None
    return check_media(info, rules.technical) if info else []


def assess_findings(submission: Submission, findings: Iterable[Finding], rules: Rules) -> Assessment:
    return assess(
        [finding.violation for finding in findings if finding.state != Finding.State.DISMISSED],
        rules,
        record=uploader_record(submission, rules),
        fails_technical=not all(check.passed for check in technical_checks(submission, rules)),
    )


def gravest(findings: Iterable[Finding], rules: Rules) -> Finding | None:
    def gravity(finding: Finding) -> tuple[bool, float, float]:
        weight = rules.for_category(finding.category).weight
        return finding.state == Finding.State.CONFIRMED, weight * finding.confidence, finding.score or 0

    return max(
        (each for each in findings if each.state != Finding.State.DISMISSED), key=gravity, default=None
    )


def flag_kinds(submission: Submission) -> list[str]:
    kinds = submission.flagged_ranges.values_list("category", "source")
    return sorted({f"{category}:{source}" for category, source in kinds})


def describe_ruling(ruling: Ruling | None) -> str:
    """As in `Remove, 18+, strike`."""
    if ruling is None:
        return "No decision"
    parts = [ruling.decision.label]
    if ruling.age_rating is not AgeRating.NONE:
        parts.append(ruling.age_rating.value)
    if ruling.content_warning and ruling.decision is not Outcome.REMOVE:
        parts.append("content warning")
    if Action.WARNING in ruling.actions:
        parts.append("uploader warned")
    if Action.STRIKE in ruling.actions:
        parts.append("strike")
    return ", ".join(parts)
