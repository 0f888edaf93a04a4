"""Keep two people from reviewing the same file at once. Nothing is changed here."""

from collections.abc import Collection

from django.db.models import Count, Q
from django.utils import timezone

from reviews.models import Case, CaseKind, Reviewer, Stage
from reviews.models.case import CaseQuerySet


def assigned_listings(cases: Collection[Case]) -> dict[int, set[int]]:
    """For the files of these cases, the submissions whose cases someone has been given."""
    found: dict[int, set[int]] = {}
    assigned = _on_files_of([case for case in cases if can_wait(case)]).exclude(assignee=None)
    for asset_id, submission_id in assigned.values_list("submission__asset", "submission"):
        found.setdefault(asset_id, set()).add(submission_id)
    return found


def can_wait(case: Case) -> bool:
    """Whether a decision on another listing of its file might settle it."""
    is_ordinary = case.kind == CaseKind.REVIEW and case.stage == Stage.FIRST and not case.is_child_safety
    return is_ordinary and bool(case.submission.asset_id)


def is_with_someone_else(case: Case, person: Reviewer) -> bool:
    """Whether someone else has its file open or, until this case is due, seniors have the file before them."""
    if not can_wait(case):
        return False
    taken = Q(lease_until__gt=timezone.now()) & ~Q(assignee=person)
    if not (case.is_overdue or case.report_count):
        taken |= ~Q(stage=Stage.FIRST)
    return _on_files_of([case]).exclude(pk=case.pk).filter(taken).exists()


def waiting_on(asset_ids: Collection[int]) -> Q:
    """Selects the cases that are sure to wait, once any case on one of these files has to."""
    is_ordinary = Q(kind=CaseKind.REVIEW, stage=Stage.FIRST, is_child_safety=False, report_count=0)
    return is_ordinary & Q(submission__asset__in=asset_ids, due_at__gt=timezone.now())


def other_case_counts(cases: Collection[Case], among: CaseQuerySet) -> dict[int, int]:
    """For each case, how many others `among` these are on its file."""
    on_files = among.filter(submission__asset__in=_files(cases)).order_by()
    counts = dict(on_files.values_list("submission__asset").annotate(Count("pk")))
    return {case.pk: max(counts.get(case.submission.asset_id, 0) - 1, 0) for case in cases}


def _files(cases: Collection[Case]) -> set[int]:
    return {case.submission.asset_id for case in cases if case.submission.asset_id}


def _on_files_of(cases: Collection[Case]) -> CaseQuerySet:
    """A second review changes nothing, so no case waits for one."""
    return (
        Case.objects.open().filter(submission__asset__in=_files(cases)).exclude(kind=CaseKind.SECOND_REVIEW)
    )
