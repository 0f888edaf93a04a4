"""Send a case up to the seniors, by hand, by rule or after a disputed second review, and back down."""

from typing import Any

from django.db import transaction

from moderation.policy.outcomes import Outcome
from reviews.audit import record
from reviews.errors import RefusedError
from reviews.models import Case, CaseKind, Escalation, Event, Reviewer, Role, SecondReview, Stage
from reviews.workflow import second_reviews
from reviews.workflow.cases import close, move
from reviews.workflow.eligibility import refusal, role_holders
from reviews.workflow.leases import hold
from reviews.workflow.reconciling import reconcile
from reviews.workflow.routing import assign, route


@transaction.atomic
def escalate(case: Case, person: Reviewer, reason: str) -> Escalation:
    case = hold(case, person)
    if case.stage != Stage.FIRST:
        raise RefusedError("This case is already with the seniors.")
    if not reason.strip():
        raise RefusedError("Say why a senior should look at this: pick a reason, or write it in the note.")
    return pass_to_seniors(case, person, note=reason.strip())


def pass_to_seniors(case: Case, person: Reviewer, justification: str = "", **conclusion: Any) -> Escalation:
    """With a justification, the rules sent it up rather than the person."""
    if case.kind == CaseKind.SECOND_REVIEW:
        case.kind = CaseKind.REVIEW  # what the senior decides takes effect
    move(case, Stage.SENIOR)
    fields = {"findings": [each.snapshot() for each in case.findings.all()], "severity": case.severity}
    fields |= {"reviewer": person, "category": case.category, **conclusion}
    escalation = case.escalations.create(justification=justification, **fields)
    summary = f"Escalated automatically. {justification}" if justification else "Escalated"
    record(Event.ESCALATED, summary, person, case, escalation.note)
    if (
        role_holders(Role.SENIOR).exclude(pk=person.pk).exists()
    ):  # a senior who escalates wants another's view
        case.assignments.filter(reviewer=person).update(has_skipped=True)
    route(case)
    reconcile([case.submission])
    return escalation


@transaction.atomic
def send_back(case: Case, senior: Reviewer, reason: str) -> None:
    senior.require(Role.SENIOR)
    case = hold(case, senior)
    escalation = case.escalations.last()
    if not can_send_back(case) or escalation is None:
        raise RefusedError("Only a senior can decide this case, so it cannot be sent back.")
    return_to(escalation.reviewer, case, Stage.FIRST, senior, reason)


def can_send_back(case: Case) -> bool:
    is_for_seniors_alone = case.is_child_safety or case.reconsiders
    return case.stage == Stage.SENIOR and not is_for_seniors_alone and case.escalations.exists()


def return_to(reviewer: Reviewer, case: Case, stage: Stage, senior: Reviewer, reason: str) -> None:
    if not reason.strip():
        raise RefusedError("Say in the note what should be looked at again.")
    move(case, stage)
    record(Event.SENT_BACK, f"Sent back to {reviewer}", senior, case, reason.strip())
    if reviewer.is_available and not refusal(case, reviewer):
        assign(case, reviewer, f"Sent back by {senior}.", by_hand=True)
    else:
        route(case)


def give_second_opinion(case: Case, person: Reviewer, conclusion: dict[str, Any]) -> SecondReview:
    """The first decision stands. Where the two differ, a senior settles it."""
    first, second = case.second_review.decision, Outcome(conclusion["outcome"])
    review = second_reviews.answer(case, person, second, agrees=first is None or first.outcome == second)
    if first and not review.agrees:
        earlier = Outcome(first.outcome).label
        justification = f"{first.reviewer} decided “{earlier}”; the second review says “{second.label}”."
        pass_to_seniors(case, person, justification, **conclusion)
    else:
        close(case)
    return review
