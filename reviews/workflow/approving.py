"""Rulings that the policy holds back until a senior agrees."""

from typing import Any

from django.db import transaction
from django.utils import timezone

from moderation.policy.outcomes import Outcome
from moderation.policy.rules import Rules, Ruling
from reviews.audit import record
from reviews.errors import RefusedError
from reviews.models import Approval, Case, Decision, Event, Finding, Reviewer, Role, Stage
from reviews.workflow.care import require_deliberate_act
from reviews.workflow.cases import move, pending_approval
from reviews.workflow.eligibility import OWN_WORK, is_own_work
from reviews.workflow.enacting import enact
from reviews.workflow.escalating import return_to
from reviews.workflow.leases import hold
from reviews.workflow.queries import describe_ruling
from reviews.workflow.reconciling import reconcile
from reviews.workflow.routing import route
from reviews.workflow.rulings import require_seen


def subjects_to_approve(ruling: Ruling, findings: list[Finding], rules: Rules) -> list[str]:
    wanted = rules.approvals
    applies = {
        "findings": wanted.findings and any(each.state != Finding.State.DISMISSED for each in findings),
        "actions": bool(set(wanted.actions) & set(ruling.actions)),
        "decision": wanted.decision,
    }
    return [subject for subject, is_needed in applies.items() if is_needed]


def request_approval(case: Case, subjects: list[str], conclusion: dict[str, Any]) -> Approval:
    approval = case.approvals.create(
        revision=case.submission.revision, subjects=subjects, return_stage=case.stage, **conclusion
    )
    summary = f"Asked for approval of the {' and '.join(subjects)}: {describe_ruling(approval.ruling)}"
    record(Event.PROPOSED, summary, approval.reviewer, case, approval.note)
    move(case, Stage.APPROVAL, also_checks=[approval.reviewer_id])
    route(case)
    reconcile([case.submission])
    return approval


@transaction.atomic
def approve(
    case: Case,
    senior: Reviewer,
    note: str = "",
    *,
    approval_id: int | None = None,
    seen: str = "",
    deliberate: bool = True,
) -> Decision:
    """Put the ruling that waits into force.

    `approval_id` is the request that the senior saw, so that a newer one is not approved unseen.
    `deliberate` is whether they did the act that `care` asks for; a program is taken at its word.
    """
    case, approval = _answer(case, senior, approval_id, is_approved=True)
    if approval.revision != case.submission.revision:
        raise RefusedError("The uploader changed this after the ruling was made. Send it back.")
    require_seen(case, senior, seen)
    if not deliberate and approval.outcome != Outcome.REMOVE:
        require_deliberate_act(case, seen)
    summary = f"Approved {approval.reviewer}'s ruling{OWN_WORK if is_own_work(case, senior) else ''}"
    record(Event.APPROVED, summary, senior, case, note.strip())
    return enact(case, approval.conclusion_fields(), approved_by=senior)


@transaction.atomic
def reject(case: Case, senior: Reviewer, reason: str, *, approval_id: int | None = None) -> None:
    case, approval = _answer(case, senior, approval_id, is_approved=False)
    return_to(approval.reviewer, case, Stage(approval.return_stage), senior, reason)


def _answer(
    case: Case, senior: Reviewer, approval_id: int | None, *, is_approved: bool
) -> tuple[Case, Approval]:
    senior.require(Role.SENIOR)
    case = hold(case, senior)
    approval = pending_approval(case)
    if approval is None or approval_id not in (None, approval.pk):
        raise RefusedError("That ruling is no longer waiting for approval. Reload the page.")
    approval.is_approved, approval.answered_by, approval.answered_at = is_approved, senior, timezone.now()
    approval.save(update_fields=["is_approved", "answered_by", "answered_at"])
    return case, approval
