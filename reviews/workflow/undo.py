"""Undo and override. Neither rewrites a decision: each adds one that is linked to it."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from moderation.models import BankEntry, Rank, Restriction, Submission
from moderation.policy.standing import RULED_KINDS
from moderation.store import bank
from moderation.store.restrictions import Restrictions, lift
from reviews.audit import record
from reviews.errors import NotAllowedError, RefusedError
from reviews.models import (
    Appeal,
    Case,
    CaseKind,
    Decision,
    Event,
    Finding,
    Reviewer,
    Role,
    SecondReview,
    Stage,
)
from reviews.signals import appeal_changed
from reviews.workflow import queries, strikes
from reviews.workflow.cases import (
    cancel_approval,
    drop_second_review,
    ensure_case,
    lock_case,
    lock_unerased,
    move,
)
from reviews.workflow.enacting import add_decision, settle
from reviews.workflow.leases import hold
from reviews.workflow.reconciling import reconcile
from reviews.workflow.routing import assign

UNDO_LASTS = timedelta(minutes=15)


def can_undo(decision: Decision, person: Reviewer) -> bool:
    """Whether it is their own recent decision. One that was approved needs an override, which is approved in turn."""
    is_theirs = decision.reviewer_id == person.pk and not decision.approved_by_id and not decision.is_undo
    return is_theirs and timezone.now() - decision.created_at < UNDO_LASTS


@transaction.atomic
def undo(decision: Decision, person: Reviewer) -> Case:
    """Restore what stood before, and give the case back to the person."""
    if not can_undo(decision, person):
        raise NotAllowedError(
            "You can undo only your own decision, within 15 minutes. A senior can override it."
        )
    case = lock_case(decision.case)
    submission = case.submission
    drop_second_review(submission, "The decision was undone")
    has_another_case = submission.cases.filter(Q(closed_at=None) | Q(is_suspended=True)).exists()
    if queries.latest_decision(submission) != decision or has_another_case or submission.erased_at:
        raise RefusedError("More has happened to this submission since, so the decision cannot be undone.")
    earlier = decision.replaces
    before = earlier.conclusion_fields() if earlier else {}
    undoing = add_decision(
        case,
        before | {"reviewer": person, "note": ""},
        is_undo=True,
        rank=earlier.rank if earlier else Rank.MACHINE,
        flags_seen=earlier.flags_seen if earlier else [],
    )
    record(Event.UNDONE, f"Undid the decision: {queries.describe_ruling(decision.ruling)}", person, case)
    touches_media = _restore_restrictions(decision, undoing)
    _reopen(case, person)
    settle(undoing, touches_media=touches_media)
    strikes.follow_undo(decision, undoing)
    for appeal in case.appeals.all():
        appeal_changed.send(Appeal, appeal=appeal)
    if not lock_case(case).is_open:
        raise RefusedError("This media has been removed since, so the decision cannot be undone.")
    return hold(case, person)


def _restore_restrictions(decision: Decision, undoing: Decision) -> bool:
    """Lift what it placed, and put back what it lifted or withdrew. Says whether any of that is the media's."""
    person, arisen = undoing.reviewer, Restriction.objects.filter(submission=decision.submission)
    placed = list(arisen.in_force().filter(decision_id=decision.pk))
    if any(row.rank > person.rank for row in placed):
        raise NotAllowedError("You made this decision as a senior, so only a senior can change it.")
    lift(placed, by=str(person), decision_id=undoing.pk)
    nearby = arisen | Restriction.objects.filter(asset=decision.submission.asset_id or 0)
    is_undone = Exists(Decision.objects.filter(replaces=OuterRef("decision_id"), is_undo=True))
    lifted = nearby.filter(~is_undone, lifting_decision_id=decision.pk)
    restored = Restriction.objects.bulk_create(row.again() for row in lifted)
    asset = decision.submission.asset
    hashes = Q(sha256=asset.sha256) | Q(md5=asset.md5) if asset else Q(pk=None)
    for entry in (entries := BankEntry.objects.filter(hashes, withdrawn_with=f"decision {decision.pk}")):
        bank.put_back(entry)
        record(Event.BANK, "Put back in known content", about=undoing.case)
    return bool(entries) or any(row.asset_id for row in [*placed, *restored])


def _reopen(case: Case, person: Reviewer) -> None:
    case.closed_at = None
    case.findings.exclude(source="", is_implied=False).update(state=Finding.State.PROPOSED)
    case.appeals.update(state=Appeal.State.OPEN, answered_at=None)
    if case.kind == CaseKind.SPOT_CHECK:
        SecondReview.objects.filter(case=case).update(
            reviewer=None, outcome="", agrees=None, answered_at=None
        )
    move(case, Stage(case.stage))
    assign(case, person, f"Reopened by {person}'s undo.")


def can_become_override(case: Case) -> bool:
    """Whether an open case is only about an edit to a restricted listing, and nobody is at it."""
    is_edited = not case.submission.outcome and Restrictions([case.submission]).on_listing(
        case.submission, *RULED_KINDS
    )
    return bool(is_edited) and not (case.reconsiders or case.is_leased)


@transaction.atomic
def reopen(submission: Submission, senior: Reviewer, reason: str) -> Case:
    """Open a case for a senior to decide afresh. What stands now goes on standing until they do."""
    senior.require(Role.SENIOR)
    if not reason.strip():
        raise RefusedError("Say why this should be looked at again.")
    submission = lock_unerased(submission)
    case, is_new = ensure_case(submission, f"Reopened: {reason.strip()}", actor=senior)
    if not (is_new or can_become_override(case)):
        raise RefusedError("This submission already has an open case.")
    if not is_new:
        record(Event.OPENED, f"Reopened: {reason.strip()}", senior, case)
    cancel_approval(case, "a senior decides afresh")
    case.is_override = True
    move(case, Stage.SENIOR)
    assign(case, senior, f"Reopened by {senior}.")
    reconcile([submission])
    return hold(case, senior)
