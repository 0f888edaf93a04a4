"""Offer each case to the person it suits best."""

from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Count, Q
from django.utils import timezone

from moderation.categories import Category
from reviews.models import Case, Event, Proficiency, Reviewer, Role
from reviews.models.case import category_mask
from reviews.workflow.audit import record
from reviews.workflow.eligibility import allowed_people, avoided_categories, understands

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


def route(case: Case) -> None:
    """Offer a locked case to someone who has not let it go before, or leave it in the pool and say why."""
    skipped_by = dict(case.assignments.values_list("reviewer_id", "has_skipped"))
    people = allowed_people(case).annotate(load=Count("cases", filter=Q(cases__closed_at=None)))
    suited = [person for person in people if not skipped_by.get(person.pk) and _suits(case, person)]
    free = [each for each in suited if each.is_available and each.load < each.capacity]
    best = max(
        (person for person in free if person.pk not in skipped_by),
        key=lambda person: _points(case, person, person.load),
        default=None,
    )
    if best:
        grounds = ", ".join([*fit(case, best).grounds, f"had {best.load} of {best.capacity} cases"])
        assign(case, best, f"Routed to {best}: {grounds}.")
        record(Event.ASSIGNED, case.routing_note, about=case)
    elif suited:
        assign(case, None, "In the pool: everyone it suits is away or busy, or has let it lapse.")
    else:
        assign(case, None, "It suits nobody: all who may take it lack its language, avoid it or skipped it.")
    if case.suits_nobody != (not suited):
        case.suits_nobody = not suited
        case.save(update_fields=["suits_nobody"])


def assign(case: Case, person: Reviewer | None, why: str, *, by_hand: bool = False) -> None:
    """Ends any lease. An assignment by hand lasts until the case is due."""
    until = timezone.now() + OFFER_LASTS
    case.assignee, case.routing_note, case.assigned_by_hand, case.lease_until = person, why, by_hand, None
    case.assigned_until = None if person is None else max(until, case.due_at) if by_hand else until
    case.save(update_fields=ASSIGNMENT_FIELDS)
    if person:
        case.assignments.update_or_create(reviewer=person, defaults={"has_skipped": False})


def _suits(case: Case, person: Reviewer) -> bool:
    return understands(person, case.language) and not case.categories & category_mask(
        avoided_categories(person)
    )


def _points(case: Case, person: Reviewer, load: int) -> float:
    spare_ranks = case.needed_role.and_above.index(Role(person.role))
    workload = _FULL_WORKLOAD_POINTS * load / person.capacity
    return fit(case, person).points + workload + _POINTS_PER_SPARE_RANK * spare_ranks
