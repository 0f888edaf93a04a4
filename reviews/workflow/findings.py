"""A reviewer confirms, dismisses, corrects and marks findings."""

from collections.abc import Collection
from typing import Any

from django.db import transaction
from django.utils import timezone

from moderation.categories import Category
from moderation.lib.timecode import timecode
from moderation.policy.matrix import CHILD_SAFETY_JUSTIFICATION
from reviews.audit import record
from reviews.errors import RefusedError
from reviews.models import Case, Event, Finding, Reviewer, Stage
from reviews.workflow.cases import refresh
from reviews.workflow.escalating import pass_to_seniors
from reviews.workflow.leases import hold
from reviews.workflow.queries import require_revision
from reviews.workflow.reconciling import reconcile

_GONE = "That finding is gone: the content was judged again. Reload the page."


@transaction.atomic
def mark_finding(case: Case, person: Reviewer, revision: int | None = None, **fields: Any) -> Case:
    """Add a confirmed finding on the revision that the person saw. With no `start`, it is about the listing."""
    case = _hold_for_editing(case, person)
    require_revision(case.submission, revision)
    finding = Finding(case=case, state=Finding.State.CONFIRMED, marked_on=case.submission.asset_id, **fields)
    finding.in_media = finding.start is not None
    if finding.start is not None:
        finding.end = finding.start if finding.end is None else finding.end
        if case.submission.asset is None:
            raise RefusedError("This listing has no media, so a finding has no times.")
        if finding.end < finding.start:
            raise RefusedError("The range ends before it starts.")
        if finding.start > case.submission.duration:
            raise RefusedError(f"The range starts after the end, at {timecode(case.submission.duration)}.")
        finding.end = min(finding.end, case.submission.duration)
    return _save(case, [finding], person)


@transaction.atomic
def change_finding(finding: Finding, person: Reviewer, **fields: Any) -> Case:
    case = _hold_for_editing(finding.case, person)
    current = case.findings.filter(pk=finding.pk).first()
    if current is None:
        raise RefusedError(_GONE)
    for name, value in fields.items():
        setattr(current, name, value)
    return _save(case, [current], person)


@transaction.atomic
def rule_on_findings(case: Case, person: Reviewer, pks: Collection[int], state: str) -> Case:
    """Confirm or dismiss several at once, such as all those of one moment."""
    case = _hold_for_editing(case, person)
    chosen = list(case.findings.filter(pk__in=pks))
    if len(chosen) != len(set(pks)):
        raise RefusedError(_GONE)
    for finding in chosen:
        finding.state = state
    return _save(case, chosen, person)


def _hold_for_editing(case: Case, person: Reviewer) -> Case:
    case = hold(case, person)
    if case.stage == Stage.APPROVAL:
        raise RefusedError("The findings are up for approval. Send the case back to have them changed.")
    return case


def _save(case: Case, findings: list[Finding], person: Reviewer) -> Case:
    for finding in findings:
        is_dismissed = finding.state == Finding.State.DISMISSED
        verb = "Marked" if finding.pk is None else "Dismissed" if is_dismissed else "Confirmed"
        finding.author, finding.changed_at, finding.is_implied = person, timezone.now(), False
        finding.is_threat &= finding.category == Category.VIOLENCE
        finding.save()
        sureness = f" ({finding.confidence_label})" if finding.state == Finding.State.CONFIRMED else ""
        summary = f"{verb} {finding.get_category_display().lower()} {finding.where}{sureness}"
        record(Event.FINDING, summary, person, case, finding.note)
    refresh(case)
    if case.is_child_safety and not person.is_senior:
        pass_to_seniors(case, person, justification=CHILD_SAFETY_JUSTIFICATION)
    else:
        reconcile([case.submission])
    return case
