"""Put a ruling into force: record the decision, and add and lift the restrictions that it means."""

from typing import Any

from django.db.models import Q
from django.utils import timezone

from moderation.models import BankEntry, Restriction
from moderation.policy.outcomes import Action, Outcome
from moderation.policy.standing import Kind
from moderation.store.policy_versions import current_policy
from moderation.store.restrictions import lift, of_ruling
from reviews import signals
from reviews.audit import record
from reviews.models import Appeal, Case, Decision, Event, Reviewer, Scope
from reviews.workflow import bank_entries, queries, rulings, second_reviews, shareable, strikes
from reviews.workflow.cases import close
from reviews.workflow.eligibility import OWN_WORK, is_own_work
from reviews.workflow.reconciling import reconcile


def enact(case: Case, conclusion: dict[str, Any], approved_by: Reviewer | None = None) -> Decision:
    decision = add_decision(
        case,
        conclusion,
        approved_by=approved_by,
        file_analysis_id=shareable.analysis_answered_for(case, conclusion),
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
    put_into_force(decision)
    _answer_appeals(case, decision)
    second_reviews.after_decision(case, decision)
    return decision


def add_decision(case: Case, conclusion: dict[str, Any], **fields: Any) -> Decision:
    submission = case.submission
    earlier = queries.latest_decision(submission)
    author: Reviewer = fields.get("approved_by") or conclusion["reviewer"]
    return Decision.objects.create(
        submission=submission,
        revision=submission.revision,
        case=case,
        policy=current_policy(submission.channel),
        replaces=earlier,
        media_was_removed=bool(submission.asset and submission.asset.is_removed),
        **conclusion,
        **{
            "rank": max(author.rank, earlier.rank if earlier else 0),
            "flags_seen": queries.flag_kinds(submission),
        }
        | fields,
    )


def put_into_force(decision: Decision) -> None:
    submission, author, ruling = (
        decision.submission,
        decision.approved_by or decision.reviewer,
        decision.ruling,
    )
    assert ruling  # only an undo has none
    questioned = rulings.in_question(decision.case)
    lifted = [row for row in rulings.replaced_by(decision.outcome, questioned) if row.rank <= author.rank]
    lift(lifted, by=str(author), decision_id=decision.pk)
    origin = {"decision_id": decision.pk, "category": decision.category, "author": str(decision.reviewer)}
    placed = of_ruling(
        submission, ruling, covers_media=decision.scope == Scope.MEDIA, rank=author.rank, **origin
    )
    Restriction.objects.bulk_create(placed)
    withdrawn = _withdraw_imported_hashes(decision, lifted)
    settle(decision, touches_media=withdrawn or any(row.asset_id for row in [*lifted, *placed]))
    strikes.follow_decision(decision, [row.decision_id for row in questioned])


def settle(decision: Decision, *, touches_media: bool) -> None:
    """The end of a decision or an undo, once the restrictions are as it means them."""
    submission = decision.submission
    submission.outcome = decision.outcome
    submission.save(update_fields=["outcome"])
    reaches_others = touches_media or submission.decisions.exclude(file_analysis_id=None).exists()
    reconcile([submission], media=[submission.asset] if submission.asset and reaches_others else [])
    signals.decision_made.send(Decision, decision=decision)


def _withdraw_imported_hashes(decision: Decision, lifted: list[Restriction]) -> bool:
    """A file that is cleared on appeal, or whose removal is lifted, was listed by mistake. Says if any was."""
    asset = decision.submission.asset
    is_cleared = rulings.is_appeal_for_the_media(decision.case) or any(
        row.kind == Kind.REMOVAL and row.asset_id for row in lifted
    )
    if not (asset and is_cleared) or decision.outcome == Outcome.REMOVE:
        return False
    entries = list(BankEntry.objects.active().filter(Q(sha256=asset.sha256) | Q(md5=asset.md5), asset=None))
    for entry in entries:
        bank_entries.withdraw(entry, f"decision {decision.pk}", locked=asset)
        record(Event.BANK, "Taken out of known content", about=decision.case)
    return bool(entries)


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

    if appealed is None:
        return decision.outcome != Outcome.REMOVE
    if appealed.submission_id != decision.submission_id:  # its strike was another uploader's
        return harshness(decision)[::2] < harshness(appealed)[::2] and decision.outcome != Outcome.REMOVE
    return harshness(decision) < harshness(appealed)
