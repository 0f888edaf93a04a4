"""Offer each case to the person it suits best."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Count, QuerySet
from django.utils import timezone

from moderation.categories import Category
from reviews.audit import record
from reviews.models import Case, Event, Proficiency, Reviewer, Role
from reviews.models.case import category_mask
from reviews.workflow.eligibility import allowed_people, avoided_categories, refusal, understands

OFFER_LASTS = timedelta(minutes=30)
ASSIGNMENT_FIELDS = ["assignee", "assigned_until", "assigned_by_hand", "lease_until", "routing_note"]

_EXPERTISE_POINTS = 3
_REGION_POINTS = 1
_FULL_WORKLOAD_POINTS = -3
_POINTS_PER_SPARE_RANK = -2  # seniors are kept for what only seniors can do


@dataclass(frozen=True)
class Fit:
    points: float
    grounds: list[str]


def fit(case: Case, person: Reviewer) -> Fit:
    grounds: dict[str, float] = {}
    if case.category in person.expertise:
        grounds[f"expert in {Category(case.category).label.lower()}"] = _EXPERTISE_POINTS
    if level := person.languages.get(case.language):
        grounds[f"{Proficiency(level).label.lower()} in {case.language}"] = level
    if (region := case.submission.region.upper()) in person.regions:
        grounds[f"covers {region}"] = _REGION_POINTS
    return Fit(sum(grounds.values()), list(grounds))


@dataclass
class Candidate:
    person: Reviewer
    load: int
    avoided: int  # a category mask


def candidates(people: QuerySet[Reviewer]) -> list[Candidate]:
    loads = open_case_counts(people)
    return [
        Candidate(each, loads.get(each.pk, 0), category_mask(avoided_categories(each))) for each in people
    ]


def open_case_counts(people: Iterable[Reviewer]) -> dict[int, int]:
    """From the index of open cases; a join would read every case that each has ever closed."""
    theirs = Case.objects.open().filter(assignee__in=[person.pk for person in people]).order_by()
    return dict(theirs.values_list("assignee").annotate(Count("pk")))


def route(case: Case) -> None:
    """Offer a locked case to someone who has not let it go before, or leave it in the pool and say why."""
    skipped_by = dict(case.assignments.values_list("reviewer_id", "has_skipped"))
    best, note, suits_nobody = choose(case, candidates(allowed_people(case)), skipped_by)
    assign(case, best.person if best else None, note)
    if best:
        record(Event.ASSIGNED, note, about=case)
    if case.suits_nobody != suits_nobody:
        case.suits_nobody = suits_nobody
        case.save(update_fields=["suits_nobody"])


def keep_with_the_right_person(case: Case) -> None:
    if case.assignee is None or refusal(case, case.assignee):
        route(case)


def choose(
    case: Case, people: list[Candidate], skipped_by: Mapping[int, bool]
) -> tuple[Candidate | None, str, bool]:
    """Who gets it, why, and whether it suits nobody."""
    suited = [each for each in people if not skipped_by.get(each.person.pk) and _suits(case, each)]
    free = [each for each in suited if each.person.is_available and each.load < each.person.capacity]
    best = max(
        (each for each in free if each.person.pk not in skipped_by),
        key=lambda each: _points(case, each.person, each.load),
        default=None,
    )
    if best:
        grounds = ", ".join(
            [*fit(case, best.person).grounds, f"had {best.load} of {best.person.capacity} cases"]
        )
        return best, f"Routed to {best.person}: {grounds}.", False
    if suited:
        return None, "In the pool: everyone it suits is away or busy, or has let it lapse.", False
    return None, "It suits nobody: all who may take it lack its language, avoid it or skipped it.", True


def assign(case: Case, person: Reviewer | None, why: str, *, by_hand: bool = False) -> None:
    """Ends any lease. An assignment by hand lasts until the case is due."""
    until = timezone.now() + OFFER_LASTS
    case.assignee, case.routing_note, case.assigned_by_hand, case.lease_until = person, why, by_hand, None
    case.assigned_until = None if person is None else max(until, case.due_at) if by_hand else until
    case.save(update_fields=ASSIGNMENT_FIELDS)
    if person:
        case.assignments.update_or_create(reviewer=person, defaults={"has_skipped": False})


def _suits(case: Case, candidate: Candidate) -> bool:
    return understands(candidate.person, case.language) and not case.categories & candidate.avoided


def _points(case: Case, person: Reviewer, load: int) -> float:
    spare_ranks = case.needed_role.and_above.index(Role(person.role))
    workload = _FULL_WORKLOAD_POINTS * load / person.capacity
    return fit(case, person).points + workload + _POINTS_PER_SPARE_RANK * spare_ranks
