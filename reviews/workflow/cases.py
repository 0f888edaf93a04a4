"""The life of a case row. The functions that people call build on these, inside their transactions."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from moderation.categories import Category, Source
from moderation.models import Asset, FlaggedRange, Submission
from moderation.policy.matrix import UploaderRecord, Violation, severity
from moderation.policy.rules import Rules
from moderation.store.assets import request_playback_copy
from moderation.store.visibility import lock_submission
from moderation.transcripts.languages import language_code
from reviews.audit import Actor, record
from reviews.models import Case, CaseKind, Decision, Event, Finding, Stage
from reviews.models.case import category_mask
from reviews.workflow.queries import gravest, rules_for, uploader_record
from reviews.workflow.routing import ASSIGNMENT_FIELDS, route

_URGENCY_PER_DOUBLING_OF_REPORTS = 0.15
_CHILD_SAFETY_HEAD_START = timedelta(days=365)


def lock_case(case: Case) -> Case:
    """The case as it is now, with its submission locked."""
    submission = lock_submission(case.submission_id)
    return submission.cases.get(pk=case.pk)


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
    if findings_of and findings_of.submission_id == submission.pk:
        # Proposed again, so that the new reviewer's choice confirms or dismisses them.
        states = {Finding.State.CONFIRMED.value: Finding.State.PROPOSED}
        copies = (each | {"state": states.get(each["state"], each["state"])} for each in findings_of.findings)
        Finding.objects.bulk_create(Finding(case=case, **copy) for copy in copies)
    propose_findings(case)
    request_playback_copy(submission.asset)
    return case


def new_case(submission: Submission, rules: Rules, **fields: Any) -> Case:
    due_at = timezone.now() + timedelta(hours=rules.desk.deadline_hours)
    return Case(
        submission=submission, revision=submission.revision, due_at=due_at, priority_at=due_at, **fields
    )


def proposals(flags: Iterable[FlaggedRange]) -> dict[tuple[object, ...], Finding]:
    """Of flags that a reviewer could not tell apart, such as two listing rules, the highest."""
    return {_identity(each): each for each in map(_proposal, sorted(flags, key=lambda flag: flag.score))}


def propose_findings(case: Case) -> None:
    """Bring the machine's findings into line with the flagged ranges. What a person has touched stays."""
    wanted = proposals(case.submission.flagged_ranges.all())
    for finding in case.findings.exclude(source=""):
        if wanted.pop(_identity(finding), None) is None and finding.state == Finding.State.PROPOSED:
            finding.delete()
    for finding in wanted.values():
        finding.case = case
    Finding.objects.bulk_create(wanted.values(), batch_size=500)


def refresh(case: Case) -> None:
    """Work out again all that the queue sorts and routes by."""
    submission, rules = case.submission, rules_for(case.submission)
    findings = list(case.findings.exclude(state=Finding.State.DISMISSED))
    reported = list(case.reports.values_list("category", flat=True))
    derive(case, findings, reported, rules, uploader_record(submission, rules))
    case.save()


def derive(
    case: Case, findings: list[Finding], reported: list[str], rules: Rules, past: UploaderRecord
) -> None:
    submission = case.submission
    categories = {finding.category for finding in findings} | set(reported)
    worst = gravest(findings, rules)
    case.category = worst.category if worst else max(filter(None, reported), key=reported.count, default="")
    case.categories = category_mask(categories)
    case.language = language_code(submission.spoken_language) or language_code(submission.language) or ""
    case.report_count = len(reported)
    case.severity = severity(list(map(_as_known, findings)), rules, past)
    if Category.CHILD_SAFETY in categories and not case.is_child_safety and submission.asset:
        place_legal_hold(submission.asset, case)
    case.is_child_safety |= Category.CHILD_SAFETY in categories or submission.is_on_legal_hold
    case.priority_at = _priority(case)


def with_child_safety_case(submissions: QuerySet[Submission], **kwargs: Any) -> list[int]:
    """Open or closed: these are never sent to an outside service."""
    cases = Case.objects.filter(submission__in=submissions, is_child_safety=True)
    return list(cases.values_list("submission", flat=True))


def place_legal_hold(asset: Asset, cause: Case) -> None:
    if asset.on_legal_hold:
        return
    asset.on_legal_hold = True
    asset.save(update_fields=["on_legal_hold"])
    record(Event.LEGAL_HOLD, "Put on legal hold for child safety", about=cause)
    for other in Case.objects.open().filter(submission__asset=asset).exclude(pk=cause.pk):
        refresh(other)
        route(other)


def move(case: Case, stage: Stage, *, also_checks: Iterable[int | None] = ()) -> None:
    """Set the stage, and with it whose work the case checks. Everyone gets a fresh look at it."""
    earlier = Decision.objects.filter(appeals__case=case)
    if case.is_blind:
        earlier = Decision.objects.filter(second_reviews__case=case)
    deciders = [pk for pair in earlier.values_list("reviewer_id", "approved_by_id") for pk in pair]
    case.authors.set({pk for pk in (*deciders, *also_checks) if pk})
    case.stage = stage
    case.assignments.filter(started_at=None).delete()
    refresh(case)


def close(case: Case, why: str = "") -> None:
    """`why` is for a case that ends with no decision of its own."""
    case.closed_at, case.lease_until, case.assigned_until = timezone.now(), None, None
    case.save(update_fields=["closed_at", *ASSIGNMENT_FIELDS])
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


def _identity(finding: Finding) -> tuple[object, ...]:
    return finding.flagged_as, finding.source, finding.start, finding.end, finding.term, finding.entry_id


def _as_known(finding: Finding) -> Violation:
    """Until a person confirms a finding, the machine's score is all the confidence there is."""
    if finding.state == Finding.State.PROPOSED and finding.score is not None:
        return Violation(Category(finding.category), finding.score)
    return finding.violation


def _priority(case: Case) -> datetime:
    urgency = case.severity + _URGENCY_PER_DOUBLING_OF_REPORTS * math.log2(1 + case.report_count)
    head_start = _CHILD_SAFETY_HEAD_START if case.is_child_safety else timedelta()
    return case.due_at - (case.due_at - case.opened_at) * urgency - head_start
