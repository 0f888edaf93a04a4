"""Blind second reviews of a random share of decisions and automatic approvals."""

import random

from django.utils import timezone

from moderation.models import Submission
from moderation.policy.outcomes import Outcome
from reviews.audit import record
from reviews.models import Case, CaseKind, Decision, Event, Reviewer, SecondReview, Stage
from reviews.workflow.cases import move, open_case
from reviews.workflow.eligibility import OWN_WORK, is_own_work
from reviews.workflow.queries import rules_for
from reviews.workflow.routing import route


def after_decision(case: Case, decision: Decision) -> None:
    if case.kind == CaseKind.SPOT_CHECK:
        answer(case, decision.reviewer, decision.outcome, agrees=decision.outcome == Outcome.ALLOW)
    elif case.kind == CaseKind.REVIEW and not case.is_child_safety:  # nobody sees that twice for a statistic
        _sample(decision.submission, decision, decision.policy.rules.desk.second_review_share)


def after_automatic_approval(submission: Submission) -> None:
    _sample(submission, None, rules_for(submission).desk.automatic_audit_share)


def open_second_review(submission: Submission, decision: Decision | None, share: float) -> Case:
    kind = CaseKind.SECOND_REVIEW if decision else CaseKind.SPOT_CHECK
    case = open_case(submission, f"Picked at random for a {kind.label.lower()}", kind=kind)
    SecondReview.objects.create(case=case, decision=decision, share=share)
    move(case, Stage.FIRST)
    route(case)
    return case


def _sample(submission: Submission, decision: Decision | None, share: float) -> None:
    if random.random() < share:
        open_second_review(submission, decision, share)


def answer(case: Case, person: Reviewer, outcome: str, *, agrees: bool) -> SecondReview:
    review = case.second_review
    review.reviewer, review.outcome, review.agrees, review.answered_at = (
        person,
        outcome,
        agrees,
        timezone.now(),
    )
    review.save()
    own = OWN_WORK if is_own_work(case, person) else ""
    summary = f"Second review {'agrees' if agrees else 'disagrees'}: {Outcome(outcome).label}{own}"
    record(Event.SECOND_REVIEW, summary, person, case)
    return review
