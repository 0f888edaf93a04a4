"""Who has a case right now: claiming, keeping, skipping and reassigning."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from reviews.audit import record
from reviews.errors import CaseGoneError, NotAllowedError, RefusedError
from reviews.models import Case, Event, Reviewer, Role
from reviews.models.case import CaseQuerySet
from reviews.workflow import routing, same_file
from reviews.workflow.cases import lock_case
from reviews.workflow.eligibility import cases_suiting, kept_for_others, refusal, require_eligible
from reviews.workflow.queries import describe_ruling
from reviews.workflow.selection import BY_URGENCY, EVERYTHING, Selection
from reviews.workflow.sorting_again import sort_open_cases

LEASE_LASTS = timedelta(minutes=2)
_SHORTLIST = 20
_URGENCY_PER_FIT_POINT = timedelta(minutes=20)
_TENDED_AT_ONCE = 500
_SORTED_AT_ONCE = 20_000


@transaction.atomic
def hold(case: Case, person: Reviewer, *, take_over: bool = False) -> Case:
    """Take or renew the lease, and return the case, locked. Every act on a case starts here.

    `take_over` also takes a case that was offered to someone who does not have it open.
    """
    return _hold_locked(lock_case(case), person, take_over=take_over)


def _hold_locked(case: Case, person: Reviewer, *, take_over: bool) -> Case:
    if obstacle := _obstacle(case, person, take_over=take_over):
        raise CaseGoneError(obstacle)
    require_eligible(case, person)
    now = timezone.now()
    if case.assignee_id != person.pk:
        routing.assign(case, person, f"Taken by {person}.")
    case.lease_until = now + LEASE_LASTS
    case.assigned_until = max(case.assigned_until or now, case.lease_until)
    case.save(update_fields=routing.ASSIGNMENT_FIELDS)
    assignment, _ = case.assignments.get_or_create(reviewer=person)
    if assignment.started_at is None:
        record(Event.CLAIMED, "Claimed the case", person, case)
    assignment.started_at, assignment.seen_at = assignment.started_at or now, now
    assignment.save(update_fields=["started_at", "seen_at"])
    return case


def why_unavailable(case: Case, person: Reviewer, *, take_over: bool = False) -> str:
    return (
        _obstacle(case, person, take_over=take_over) or refusal(case, person) or kept_for_others(case, person)
    )


def review_next(person: Reviewer, selection: Selection = EVERYTHING) -> Case | None:
    """Take the next case in the selection.

    That is their own most urgent, else the best in the pool, else one that its assignee has not opened.
    """
    passed = _Passed()
    while candidate := next(_candidates(person, selection, passed), None):
        passed.cases.add(candidate.pk)
        with suppress(CaseGoneError, NotAllowedError), transaction.atomic():
            case = lock_case(candidate)  # and so its file, which nobody else can take meanwhile
            if not same_file.is_with_someone_else(case, person):
                return _hold_locked(case, person, take_over=True)
            passed.add_file_of(case)
    return None


def peek_next(
    person: Reviewer, selection: Selection = EVERYTHING, *, after: Case | None = None
) -> Case | None:
    """The case that `review_next` would take once `after` is done with. Nothing is leased or changed."""
    passed = _Passed()
    if after:  # its decision is likely to settle the other listings of its file
        passed.cases.add(after.pk)
        passed.add_file_of(after)
    while case := next(_candidates(person, selection, passed), None):
        passed.cases.add(case.pk)
        if same_file.is_with_someone_else(case, person):
            passed.add_file_of(case)
        elif not why_unavailable(case, person, take_over=True):
            return case
    return None


def waiting_for(
    person: Reviewer, selection: Selection = EVERYTHING, *, after: Case | None = None
) -> CaseQuerySet:
    """The cases in the selection that are theirs, or theirs to take, apart from `after`."""
    suiting = cases_suiting(person, chose_queue=bool(selection.queue))
    cases = selection.narrow(suiting, person).exclude(pk__in=[after.pk] if after else [])
    is_free = Q(assigned_by_hand=False) & ~Q(lease_until__gt=timezone.now())
    return cases.filter(Q(assignee=person) | Q(assignee=None) | is_free)


@transaction.atomic
def skip(case: Case, person: Reviewer) -> None:
    case = hold(case, person)
    case.assignments.filter(reviewer=person).update(has_skipped=True)
    record(Event.SKIPPED, "Skipped the case", person, case)
    routing.route(case)


@transaction.atomic
def reassign(case: Case, senior: Reviewer, to: Reviewer | None) -> None:
    """`None` returns it to the pool. Whoever had it open is told at their next renewal."""
    senior.require(Role.SENIOR)
    case = lock_case(case)
    require_assignable(case, to)
    why = f"Assigned to {to} by {senior}." if to else f"Unassigned by {senior}."
    routing.assign(case, to, why, by_hand=bool(to))
    record(Event.ASSIGNED if to else Event.RELEASED, why, senior, case)


def require_assignable(case: Case, to: Reviewer | None) -> None:
    if not case.is_open:
        raise CaseGoneError(_how_it_ended(case))
    if to and refusal(case, to):
        raise RefusedError(f"{to} may not take this case: it needs another role, or checks their own work.")


def release_all(person: Reviewer, why: str) -> None:
    for case in person.cases.open():
        _release(case, why)


def tend_queue() -> None:
    """Apply changes to the named queues, take back offers that have lapsed, and offer what waits in the pool."""
    sort_open_cases(_SORTED_AT_ONCE)
    cases = Case.objects.open().order_by("priority_at")
    for case in cases.filter(assigned_until__lt=timezone.now())[:_TENDED_AT_ONCE]:
        _release(case, f"The assignment to {case.assignee} lapsed", only_if_lapsed=True)
    for waiting in cases.filter(assignee=None)[: _TENDED_AT_ONCE // 5]:
        with transaction.atomic():
            case = lock_case(waiting)
            if case.is_open and case.assignee_id is None:
                routing.route(case)


@transaction.atomic
def _release(seen: Case, why: str, *, only_if_lapsed: bool = False) -> None:
    case = lock_case(seen)
    was_renewed = only_if_lapsed and case.assigned_until != seen.assigned_until
    if case.is_open and case.assignee_id == seen.assignee_id and not was_renewed:
        record(Event.RELEASED, why, about=case)
        routing.route(case)


@dataclass
class _Passed:
    """What the search for the next case has ruled out."""

    cases: set[int] = field(default_factory=set)
    files: set[int] = field(default_factory=set)

    def add_file_of(self, case: Case) -> None:
        self.files.update(filter(None, [case.submission.asset_id]))


def _candidates(person: Reviewer, selection: Selection, passed: _Passed) -> Iterator[Case]:
    cases = waiting_for(person, selection).exclude(pk__in=passed.cases).select_related("submission")
    if passed.files:
        cases = cases.exclude(same_file.waiting_on(passed.files))
    yield from cases.filter(assignee=person)[:1]
    others_work = cases.exclude(authors=person)
    pool = list(others_work.filter(assignee=None)[:_SHORTLIST])
    if selection.order == BY_URGENCY:
        pool.sort(
            key=lambda case: case.priority_at - routing.fit(case, person).points * _URGENCY_PER_FIT_POINT
        )
    yield from pool
    yield from others_work[:1]
    own_work = cases.filter(authors=person, assignee=None)[:_SHORTLIST]
    yield from (case for case in own_work if not refusal(case, person))


def _obstacle(case: Case, person: Reviewer, *, take_over: bool) -> str:
    if not case.is_open:
        return _how_it_ended(case)
    if case.assignee_id in (None, person.pk):
        return ""
    if case.is_leased:
        return f"{case.assignee} has this case open now."
    return "" if take_over else f"This case is assigned to {case.assignee}."


def _how_it_ended(case: Case) -> str:
    if decision := case.decisions.filter(is_undo=False).last():
        return f"{decision.reviewer} has already decided this case: {describe_ruling(decision.ruling)}."
    if case.submission.shared_decisions.filter(case=case, is_in_force=True).exists():
        return "This case is closed: its file has been decided on another listing."
    return "This case has been closed."
