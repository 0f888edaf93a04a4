"""Where a submission and its uploader stand, and what the policy makes of that. Nothing is changed here."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta

from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from moderation.categories import Category
from moderation.models import Restriction, Submission
from moderation.policy.matrix import Assessment, UploaderRecord, assess
from moderation.policy.outcomes import Action, Outcome
from moderation.policy.rules import Rules, Ruling
from moderation.policy.standing import RULED_KINDS, Kind
from moderation.policy.technical import Check, check_media
from moderation.store.policy_versions import current_policy
from moderation.store.restrictions import Restrictions
from reviews.errors import RefusedError
from reviews.models import Decision, Finding, SharedDecision, Strike
from reviews.models.decision import StrikeQuerySet


def rules_for(submission: Submission) -> Rules:
    return current_policy(submission.channel).rules


def latest_decision(submission: Submission) -> Decision | None:
    """The end of the chain for this content, which may be an undo."""
    return submission.decisions.filter(revision=submission.revision).last()


def standing_decision(submission: Submission) -> Decision | None:
    latest = latest_decision(submission)
    return latest if latest and latest.outcome else None


def without_undone(decisions: Iterable[Decision]) -> dict[tuple[int, int], list[Decision]]:
    """By submission and revision, oldest first, the decisions that no undo took back. The last of each stands."""
    chains: dict[tuple[int, int], list[Decision]] = defaultdict(list)
    for decision in decisions:
        chain = chains[decision.submission_id, decision.revision]
        chain[:] = chain[:-1] if decision.is_undo else [*chain, decision]
    return chains


def governing_decision(submission: Submission) -> Decision | None:
    """The decision behind its strictest restriction, wherever that was made; else its own, else one that it shares."""
    return governing_decisions([submission])[submission.pk]


def governing_decisions(submissions: Sequence[Submission]) -> dict[int, Decision | None]:
    """`governing_decision` for each, in three queries."""
    restrictions = Restrictions(submissions)
    strictest = {each.pk: _strictest(restrictions.on(each, *RULED_KINDS)) for each in submissions}
    shares = SharedDecision.objects.filter(submission__in=submissions, is_in_force=True)
    shared = dict(shares.values_list("submission", "decision"))
    named = filter(None, [*strictest.values(), *shared.values()])
    wanted = Q(pk__in=named) | Q(submission__in=submissions, replaced_by=None)
    decisions = (
        Decision.objects.filter(wanted).exclude(outcome="").select_related("submission", "policy").in_bulk()
    )
    own = {(each.submission_id, each.revision): each for _, each in sorted(decisions.items())}
    return {
        each.pk: decisions.get(strictest[each.pk] or 0)
        or own.get((each.pk, each.revision))
        or decisions.get(shared.get(each.pk, 0))
        for each in submissions
    }


def _strictest(rows: list[Restriction]) -> int | None:
    """Of equals, the listing's own comes before the media's, and then the newest."""

    def weight(row: Restriction) -> tuple[int, str, bool, int]:
        return -RULED_KINDS.index(Kind(row.kind)), row.value, row.asset_id is None, row.decision_id or 0

    return max(rows, key=weight).decision_id if rows else None


def require_revision(submission: Submission, seen: int | None) -> None:
    if seen not in (None, submission.revision):
        raise RefusedError("The uploader changed this after you opened it. Reload the page and look again.")


def by_uploader(uploader: str, channel: str | None, prefix: str = "") -> Q:
    """Selects one uploader's rows. The same name in another channel is someone else, unless records are shared.

    `prefix` leads from the rows to their submission. With no channel, every channel counts.
    """
    is_apart = channel is not None and not settings.REELCHECK_SHARED_UPLOADERS
    return Q(**{f"{prefix}uploader": uploader}) & (Q(**{f"{prefix}channel": channel}) if is_apart else Q())


def strikes_against(uploader: str, channel: str | None) -> StrikeQuerySet:
    """All of them, active or not. A strike names its uploader itself, since it outlasts an erasure."""
    strikes = Strike.objects.filter(uploader=uploader)
    is_apart = channel is not None and not settings.REELCHECK_SHARED_UPLOADERS
    return strikes.filter(decision__submission__channel=channel) if is_apart else strikes


def uploader_record(submission: Submission, rules: Rules) -> UploaderRecord:
    """The uploader's strikes and warnings, without those for this listing, which a new decision would replace."""
    if not submission.uploader:
        return UploaderRecord()
    strikes = strikes_against(submission.uploader, submission.channel).active()
    since = timezone.now() - timedelta(days=rules.escalation.strike_days)
    theirs = by_uploader(submission.uploader, submission.channel, "submission__")
    recent = Decision.objects.standing().filter(theirs, created_at__gt=since).exclude(submission=submission)
    return UploaderRecord(
        strikes=strikes.exclude(decision__submission=submission).count(),
        warnings=sum(Action.WARNING in each for each in recent.values_list("actions", flat=True)),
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
    def gravity(finding: Finding) -> tuple[bool, bool, float, float]:
        weight = rules.for_category(finding.category).weight * finding.confidence
        is_confirmed = finding.state == Finding.State.CONFIRMED
        return finding.category == Category.CHILD_SAFETY, is_confirmed, weight, finding.score or 0

    return max(
        (each for each in findings if each.state != Finding.State.DISMISSED), key=gravity, default=None
    )


def flag_kinds(submission: Submission) -> list[str]:
    kinds = submission.flagged_ranges.values_list("category", "source")
    return sorted({f"{category}:{source}" for category, source in kinds})


def describe_ruling(ruling: Ruling | None) -> str:
    """As in `Remove and strike`."""
    if ruling is None:
        return "No decision"
    what = {
        Outcome.REMOVE: "Remove",
        Outcome.AGE_RESTRICT: f"Age restrict to {ruling.age_rating.value}",
    }.get(ruling.decision, "Allow")
    if ruling.content_warning and ruling.decision is not Outcome.REMOVE:
        what += " with label"
    elif ruling.decision is Outcome.WARNING:
        what += " without label"
    also = {Action.WARNING: "warn the uploader", Action.STRIKE: "strike"}
    *parts, last = [what, *(words for action, words in also.items() if action in ruling.actions)]
    return f"{', '.join(parts)} and {last}" if parts else last
