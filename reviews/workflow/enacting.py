"""Put a ruling into force: visibility, strikes, the hash bank, and the cases that it settles."""

from datetime import timedelta
from typing import Any

from django.db.models import Q
from django.utils import timezone

from moderation.judgement.saving import queue_for_judging
from moderation.models import Asset, BankEntry
from moderation.policy.outcomes import Action, Outcome
from moderation.store import bank
from moderation.store.policy_versions import current_policy
from moderation.store.visibility import set_outcome
from reviews import signals
from reviews.audit import record
from reviews.models import Appeal, Case, CaseKind, Decision, Event, Reviewer, Strike
from reviews.workflow import queries, second_reviews
from reviews.workflow.cases import close
from reviews.workflow.eligibility import OWN_WORK, is_own_work


def enact(case: Case, conclusion: dict[str, Any], approved_by: Reviewer | None = None) -> Decision:
    decision = add_decision(
        case,
        conclusion,
        approved_by=approved_by,
        is_own_work=is_own_work(case, approved_by or conclusion["reviewer"]),
    )
    summary = f"Decided: {queries.describe_ruling(decision.ruling)}"
    if decision.replaces and decision.replaces.outcome:
        summary += f", in place of {queries.describe_ruling(decision.replaces.ruling)}"
    if decision.suggested:
        summary += ", departing from the suggestion"
    record(
        Event.DECIDED,
        summary + (OWN_WORK if decision.is_own_work else ""),
        decision.reviewer,
        case,
        decision.note,
    )
    close(case)
    apply_decision(decision, media_removed=decision.removes_media)
    _answer_appeals(case, decision)
    second_reviews.after_decision(case, decision)
    return decision


def add_decision(case: Case, conclusion: dict[str, Any], **fields: Any) -> Decision:
    submission = case.submission
    return Decision.objects.create(
        submission=submission,
        revision=submission.revision,
        case=case,
        policy=current_policy(submission.channel),
        replaces=queries.latest_decision(submission),
        flags_seen=queries.flag_kinds(submission),
        media_was_removed=bool(submission.asset and submission.asset.is_removed),
        **conclusion,
        **fields,
    )


def apply_decision(decision: Decision, *, media_removed: bool) -> None:
    submission, asset = decision.submission, decision.submission.asset
    set_outcome(submission, decision.ruling, media_removed=media_removed)
    signals.decision_made.send(Decision, decision=decision)
    _move_strike(decision)
    if asset and media_removed and not decision.media_was_removed:
        _ban_media(asset, decision)
    elif asset and not media_removed and (decision.media_was_removed or _clears_on_appeal(decision)):
        _free_media(asset, decision)


def _clears_on_appeal(decision: Decision) -> bool:
    return (
        decision.case.kind == CaseKind.APPEAL and not decision.is_undo and decision.outcome != Outcome.REMOVE
    )


def _move_strike(decision: Decision) -> None:
    """A strike belongs to a decision. Giving it again on the same content does not extend it."""
    submission, rules, now = decision.submission, decision.policy.rules.escalation, timezone.now()
    same_content = Q(decision__revision=decision.revision) | Q(decision__appeals__case=decision.case)
    earlier = list(Strike.objects.filter(same_content, decision__submission=submission).distinct())
    in_force = [strike for strike in earlier if strike.reversed_at is None]
    for strike in in_force:
        strike.reversed_at = now
        strike.save(update_fields=["reversed_at"])
    if Action.STRIKE in decision.actions and submission.uploader:
        expires_at = earlier[0].expires_at if earlier else now + timedelta(days=rules.strike_days)
        strike = Strike.objects.create(uploader=submission.uploader, decision=decision, expires_at=expires_at)
        if not in_force:
            count = Strike.objects.active().filter(uploader=strike.uploader).count()
            _announce_strike(strike, f"Strike {count} of {rules.strike_limit}", decision.case)
    elif in_force:
        _announce_strike(in_force[0], "Strike reversed", decision.case)


def _announce_strike(strike: Strike, what: str, case: Case) -> None:
    record(Event.STRIKE, f"{what} for {strike.uploader}", about=case)
    signals.strike_changed.send(Strike, strike=strike)


def _ban_media(asset: Asset, decision: Decision) -> None:
    category = decision.category or asset.bank_entries.values_list("category", flat=True).last()
    if category and bank.add_removed_media(decision.submission, category, added_by=str(decision.reviewer)):
        record(Event.BANK, "Added to known content", about=decision.case)
    others = Case.objects.open().filter(submission__asset=asset).exclude(submission=decision.submission)
    for case in others.exclude(kind=CaseKind.APPEAL):
        close(case, f"The same media was removed in {decision.case}")


def _free_media(asset: Asset, decision: Decision) -> None:
    affected = set(asset.submissions.values_list("pk", flat=True)) if decision.media_was_removed else set()
    for entry in BankEntry.objects.active().filter(
        Q(asset=asset) | Q(sha256=asset.sha256) | Q(md5=asset.md5)
    ):
        affected.update(bank.withdraw(entry))
        record(Event.BANK, "Taken out of known content", about=decision.case)
    queue_for_judging(affected)


def _answer_appeals(case: Case, decision: Decision) -> None:
    for appeal in case.appeals.filter(state=Appeal.State.OPEN):
        appeal.state = Appeal.State.UPHELD if _is_milder(decision, appeal.decision) else Appeal.State.REJECTED
        appeal.answered_at = timezone.now()
        appeal.save(update_fields=["state", "answered_at"])
        signals.appeal_changed.send(Appeal, appeal=appeal)
        record(Event.APPEAL_ANSWERED, f"Appeal by {appeal.appellant} {appeal.state}", decision.reviewer, case)


def _is_milder(decision: Decision, appealed: Decision | None) -> bool:
    def harshness(each: Decision) -> tuple[int, bool, int]:
        ruling = each.ruling
        return (
            (ruling.decision.rank, Action.STRIKE in ruling.actions, ruling.age_rating.rank)
            if ruling
            else (0, False, 0)
        )

    if appealed is None or appealed.submission_id != decision.submission_id:
        return decision.outcome != Outcome.REMOVE
    return harshness(decision) < harshness(appealed)
