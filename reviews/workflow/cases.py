"""The life of a case row. The functions that people call build on these, inside their transactions."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

from moderation.categories import Category, Source
from moderation.models import FlaggedRange, Submission
from moderation.policy.matrix import UploaderRecord, Violation, severity
from moderation.policy.rules import Rules
from moderation.store.assets import request_playback_copy
from moderation.store.locks import lock_submission
from moderation.transcripts.languages import language_code
from reviews.audit import Actor, record
from reviews.errors import RefusedError
from reviews.models import Approval, Case, CaseKind, Decision, Event, Finding, SecondReview, Stage
from reviews.models.case import category_mask
from reviews.workflow.queries import gravest, rules_for, uploader_record
from reviews.workflow.routing import ASSIGNMENT_FIELDS, reserve, route
from reviews.workflow.sorting import Queues, load_queues, sort, sources_of


def lock_case(case: Case) -> Case:
    """The case as it is now, with its submission locked."""
    submission = lock_submission(case.submission_id)
    return submission.cases.get(pk=case.pk)


def lock_unerased(submission: Submission) -> Submission:
    """The submission as it is now, locked."""
    submission = lock_submission(submission.pk)
    if submission.erased_at:
        raise RefusedError("This submission has been erased.")
    return submission


def open_case(
    submission: Submission,
    why: str,
    *,
    kind: CaseKind = CaseKind.REVIEW,
    stage: Stage = Stage.FIRST,
    actor: Actor = None,
    findings_of: Decision | None = None,
) -> Case:
    """Call `refresh` and then `route` once it has its reports or appeal."""
    case = new_case(submission, rules_for(submission), kind=kind, stage=stage)
    case.save()
    record(Event.OPENED, why, actor, case)
    Finding.objects.bulk_create(
        first_findings(case, submission.flagged_ranges.all(), findings_of), batch_size=500
    )
    request_playback_copy(submission.asset)
    return case


def ensure_case(submission: Submission, why: str, *, actor: Actor = None) -> tuple[Case, bool]:
    """The locked submission's open case, and whether it had none. Real work displaces a second review."""
    drop_second_review(submission, "A new case takes its place")
    if case := submission.cases.open().first():
        return case, False
    if case := submission.cases.filter(is_suspended=True).first():
        resume(case, why, actor)
        return case, True
    earlier = submission.decisions.standing().last()
    return open_case(submission, why, actor=actor, findings_of=earlier), True


def drop_second_review(submission: Submission, why: str) -> None:
    for case in submission.cases.filter(
        Q(closed_at=None) | Q(is_suspended=True), kind=CaseKind.SECOND_REVIEW
    ):
        close(case, why)


def resume(case: Case, why: str, actor: Actor = None) -> None:
    """Open a suspended case again, with its findings, reports and stage."""
    case.closed_at, case.is_suspended = None, False
    case.save(update_fields=["closed_at", "is_suspended"])
    record(Event.OPENED, why, actor, case)


def first_findings(case: Case, flags: Iterable[FlaggedRange], earlier: Decision | None) -> list[Finding]:
    """A new case's findings, unsaved: the flags, and an earlier decision's findings, to be ruled on again."""
    wanted, findings = proposals(flags), []
    if earlier and earlier.submission_id == case.submission_id:
        for copy in (Finding(**each) for each in earlier.findings):
            is_dismissed = copy.state == Finding.State.DISMISSED
            copy.state = Finding.State.DISMISSED if is_dismissed else Finding.State.PROPOSED
            if earlier.revision != case.revision:  # the machines have looked afresh
                is_kept = not (copy.source or is_dismissed)
            else:
                is_kept = bool(wanted.pop(identity(copy), None)) or is_dismissed or not copy.source
            findings += [copy] * is_kept
    for finding in (findings := [*findings, *wanted.values()]):
        finding.case = case
    return findings


def new_case(submission: Submission, rules: Rules, **fields: Any) -> Case:
    due_at = timezone.now() + timedelta(hours=rules.desk.deadline_hours)
    return Case(
        submission=submission, revision=submission.revision, due_at=due_at, priority_at=due_at, **fields
    )


def proposals(flags: Iterable[FlaggedRange]) -> dict[tuple[object, ...], Finding]:
    """Of flags that a reviewer could not tell apart, such as two listing rules, the highest."""
    return {identity(each): each for each in map(_proposal, sorted(flags, key=lambda flag: flag.score))}


def propose_findings(case: Case) -> None:
    """Bring the machine's findings into line with the flagged ranges. What a person has touched stays."""
    wanted = proposals(case.submission.flagged_ranges.all())
    for finding in case.findings.exclude(source=""):
        if wanted.pop(identity(finding), None) is None and finding.state == Finding.State.PROPOSED:
            finding.delete()
    for finding in wanted.values():
        finding.case = case
    Finding.objects.bulk_create(wanted.values(), batch_size=500)


def refresh(case: Case) -> None:
    """Work out again all that the queue sorts and routes by."""
    submission, rules = case.submission, rules_for(case.submission)
    findings = list(case.findings.exclude(state=Finding.State.DISMISSED))
    reported = list(case.reports.values_list("category", flat=True))
    was_in = case.queue_id
    derive(case, findings, reported, rules, uploader_record(submission, rules))
    if case.queue_id != was_in:
        reserve(case)
    case.save()


def derive(
    case: Case,
    findings: list[Finding],
    reported: list[str],
    rules: Rules,
    past: UploaderRecord,
    queues: Queues | None = None,
) -> None:
    submission = case.submission
    categories = {finding.category for finding in findings} | set(reported)
    worst = gravest(findings, rules)
    case.category = worst.category if worst else max(filter(None, reported), key=reported.count, default="")
    case.categories = category_mask(categories)
    case.language = language_code(submission.spoken_language) or language_code(submission.language) or ""
    case.report_count = len(reported)
    case.severity = severity(list(map(_as_known, findings)), rules, past)
    case.is_child_safety |= Category.CHILD_SAFETY in categories or submission.is_on_legal_hold
    sources = sources_of(case, ((each.source, each.start) for each in findings))
    sort(case, sources, rules, queues or load_queues())


def with_child_safety_case(submissions: QuerySet[Submission], **kwargs: Any) -> list[int]:
    """Open or closed: these are never sent to an outside service."""
    cases = Case.objects.filter(submission__in=submissions, is_child_safety=True)
    return list(cases.values_list("submission", flat=True))


def pending_approval(case: Case) -> Approval | None:
    return case.approvals.filter(answered_at=None).last() if case.stage == Stage.APPROVAL else None


def cancel_approval(case: Case, why: str) -> None:
    """Let a request for approval lapse, when what was ruled on is no longer what is there."""
    if approval := pending_approval(case):
        approval.answered_at = timezone.now()
        approval.save(update_fields=["answered_at"])
        record(Event.SENT_BACK, f"The request for approval lapsed: {why}", about=case)
        move(case, Stage(approval.return_stage))
        route(case)


def move(case: Case, stage: Stage, *, also_checks: Iterable[int | None] = ()) -> None:
    """Set the stage, and with it whose work the case checks. Everyone gets a fresh look at it."""
    checked = [
        *case.appeals.values_list("decision"),
        *SecondReview.objects.filter(case=case).values_list("decision"),
    ]
    earlier = Decision.objects.filter(pk__in=[pk for (pk,) in checked if pk])
    deciders = [pk for pair in earlier.values_list("reviewer_id", "approved_by_id") for pk in pair]
    case.authors.set({pk for pk in (*deciders, *also_checks) if pk})
    case.stage = stage
    case.assignments.filter(started_at=None).delete()
    refresh(case)


def close(case: Case, why: str = "") -> None:
    """`why` is for a case that ends with no decision of its own."""
    case.closed_at, case.lease_until, case.assigned_until = timezone.now(), None, None
    case.is_suspended = False
    case.save(update_fields=["closed_at", "is_suspended", *ASSIGNMENT_FIELDS])
    if why:
        record(Event.CLOSED, why, about=case)


def _proposal(flag: FlaggedRange) -> Finding:
    evidence = ("category", "source", "score", "peak", "text", "highlights", "term", "entry_id", "in_media")
    return Finding(
        flagged_as=flag.category,
        start=flag.start if flag.is_timed else None,
        end=flag.end if flag.is_timed else None,
        is_threat=flag.category == Category.VIOLENCE and flag.source not in (Source.FRAME, Source.HASH),
        **{name: getattr(flag, name) for name in evidence},
    )


def identity(finding: Finding) -> tuple[object, ...]:
    """The flag that a finding stands for."""
    return finding.flagged_as, finding.source, finding.start, finding.end, finding.term, finding.entry_id


def _as_known(finding: Finding) -> Violation:
    """Until a person confirms a finding, the machine's score is all the confidence there is."""
    if finding.state == Finding.State.PROPOSED and finding.score is not None:
        return Violation(Category(finding.category), finding.score)
    return finding.violation
