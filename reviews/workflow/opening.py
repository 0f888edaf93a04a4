"""The desk's answer to a verdict: open a case, bring one up to date, or close one that is no longer needed."""

from typing import Any

from moderation.categories import Category
from moderation.models import Status, Submission, Visibility
from moderation.policy.outcomes import Outcome, Verdict
from moderation.store.assets import request_playback_copy
from reviews.audit import Actor, record_all
from reviews.models import AuditEvent, Case, CaseKind, Event, Finding, Stage
from reviews.workflow import queries, second_reviews
from reviews.workflow.approving import cancel_approval
from reviews.workflow.cases import close, open_case, propose_findings, refresh
from reviews.workflow.eligibility import refusal
from reviews.workflow.routing import route


def answer_verdict(submission: Submission, in_batch: bool = False, **kwargs: Any) -> None:
    if in_batch:
        return
    is_first = _record_verdict(submission)
    if (
        submission.cases.open()
        .filter(kind=CaseKind.SECOND_REVIEW)
        .exclude(revision=submission.revision)
        .exists()
    ):
        drop_second_review(submission, "The content changed")
    why, case = _why_a_person_is_needed(submission), submission.cases.open().first()
    if why:
        case, is_new = ensure_case(submission, why)
        if is_new:
            refresh(case)
            route(case)
        else:
            _update(case)
    elif case and _rests_on_the_verdict_alone(case):
        close(case, "The new verdict needs no review")
    elif case:
        _update(case)
    elif is_first and submission.visibility == Visibility.VISIBLE and not submission.outcome:
        second_reviews.after_automatic_approval(submission)


def ensure_case(submission: Submission, why: str, *, actor: Actor = None) -> tuple[Case, bool]:
    """The locked submission's open case, and whether it is new. Real work displaces a second review."""
    drop_second_review(submission, "A new case takes its place")
    if case := submission.cases.open().first():
        return case, False
    return open_case(submission, why, actor=actor, findings_of=queries.standing_decision(submission)), True


def drop_second_review(submission: Submission, why: str) -> None:
    for case in submission.cases.open().filter(kind=CaseKind.SECOND_REVIEW):
        close(case, why)


def keep_with_the_right_person(case: Case) -> None:
    if case.assignee is None or refusal(case, case.assignee):
        route(case)


def _record_verdict(submission: Submission) -> bool:
    """Judging again to the same end adds nothing to the history. Says whether this is the first verdict."""
    last = submission.history.filter(event=Event.VERDICT).last()
    event = verdict_event(submission)
    if (
        last is None
        or not last.summary.startswith(f"Verdict: {submission.verdict}")
        or last.note != event.note
    ):
        record_all([event])
    return last is None


def verdict_event(submission: Submission) -> AuditEvent:
    summary, reasons = (
        f"Verdict: {submission.verdict}, under {submission.policy}",
        "; ".join(submission.reasons),
    )
    return AuditEvent(event=Event.VERDICT, summary=summary, submission_id=submission.pk, note=reasons)


def _why_a_person_is_needed(submission: Submission) -> str:
    if submission.asset and submission.asset.is_removed:
        return ""
    if decision := queries.standing_decision(submission):
        new = set(queries.flag_kinds(submission)) - set(decision.flags_seen)
        if not new or decision.outcome == Outcome.REMOVE:
            return ""
        labels = sorted({Category(kind.partition(":")[0]).label.lower() for kind in new})
        return f"Flagged for {', '.join(labels)} since it was decided"
    return why_undecided_needs_a_person(submission)


def why_undecided_needs_a_person(submission: Submission) -> str:
    if submission.status == Status.FAILED_FINAL:
        return "The analysis failed"
    if submission.verdict != Verdict.SAFE:
        return f"The verdict is {submission.verdict}"
    return "The policy wants a person first" if submission.visibility == Visibility.HELD else ""


def _rests_on_the_verdict_alone(case: Case) -> bool:
    is_untouched = case.kind == CaseKind.REVIEW and case.stage == Stage.FIRST and not case.is_leased
    has_other_grounds = case.report_count or case.findings.filter(state=Finding.State.CONFIRMED).exists()
    return is_untouched and not has_other_grounds and not case.is_child_safety and not case.decisions.exists()


def _update(case: Case) -> None:
    if case.revision != case.submission.revision:
        case.revision = case.submission.revision
        case.findings.exclude(source="").delete()
        case.assignments.update(watched=[])
        cancel_approval(case, "the content changed")
    propose_findings(case)
    refresh(case)
    request_playback_copy(case.submission.asset)
    keep_with_the_right_person(case)
