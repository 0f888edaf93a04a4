"""Undo and override. Neither rewrites a decision: each adds one that is linked to it."""

from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from moderation.models import Submission
from moderation.store.visibility import lock_submission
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
from reviews.workflow import queries
from reviews.workflow.cases import lock_case, move
from reviews.workflow.enacting import add_decision, apply_decision
from reviews.workflow.leases import hold
from reviews.workflow.opening import drop_second_review, ensure_case
from reviews.workflow.routing import assign

UNDO_LASTS = timedelta(minutes=15)


def can_undo(decision: Decision, person: Reviewer) -> bool:
    """Their own, lately, and not approved: an approved ruling needs an override, which is approved in turn."""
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
    if queries.latest_decision(submission) != decision or submission.cases.open().exists():
        raise RefusedError("More has happened to this submission since, so the decision cannot be undone.")
    before = decision.replaces.conclusion_fields() if decision.replaces else {}
    undoing = add_decision(case, before | {"reviewer": person, "note": ""}, is_undo=True)
    record(Event.UNDONE, f"Undid the decision: {queries.describe_ruling(decision.ruling)}", person, case)
    changed_the_media = decision.removes_media != decision.media_was_removed
    media_removed = decision.media_was_removed if changed_the_media else undoing.media_was_removed
    if media_removed and not person.is_senior:
        raise RefusedError("This media has been removed since, so the decision cannot be undone.")
    apply_decision(undoing, media_removed=media_removed)
    case.closed_at = None
    case.findings.exclude(source="").update(state=Finding.State.PROPOSED)
    case.appeals.update(state=Appeal.State.OPEN, answered_at=None)
    for appeal in case.appeals.all():
        appeal_changed.send(Appeal, appeal=appeal)
    if case.kind == CaseKind.SPOT_CHECK:
        SecondReview.objects.filter(case=case).update(
            reviewer=None, outcome="", agrees=None, answered_at=None
        )
    move(case, Stage(case.stage))
    assign(case, person, f"Reopened by {person}'s undo.")
    return hold(case, person)


@transaction.atomic
def reopen(submission: Submission, senior: Reviewer, reason: str) -> Case:
    """Open a case for a senior to decide afresh. What stands now goes on standing until they do."""
    senior.require(Role.SENIOR)
    if not reason.strip():
        raise RefusedError("Say why this should be looked at again.")
    submission = lock_submission(submission.pk)
    case, is_new = ensure_case(submission, f"Reopened: {reason.strip()}", actor=senior)
    if not is_new:
        raise RefusedError("This submission already has an open case.")
    move(case, Stage.SENIOR)
    assign(case, senior, f"Reopened by {senior}.")
    return hold(case, senior)
