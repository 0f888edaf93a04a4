"""Offer each case to the person it suits best."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Count, QuerySet
from django.utils import timezone

from moderation.categories import Category
from moderation.transcripts.languages import language_name
from reviews.audit import record, record_all
from reviews.models import Assignment, AuditEvent, Case, Event, Proficiency, Queue, Reviewer, Role
from reviews.models.case import category_mask
from reviews.workflow.eligibility import (
    allowed_people,
    avoided_categories,
    refusal,
    role_holders,
    understands,
)
from reviews.workflow.same_file import assigned_listings, can_wait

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
        grounds[f"{Proficiency(level).label.lower()} in {language_name(case.language)}"] = level
    if (region := case.submission.region.upper()) in person.regions:
        grounds[f"covers {region}"] = _REGION_POINTS
    return Fit(sum(grounds.values()), list(grounds))


@dataclass
class Candidate:
    person: Reviewer
    load: int
    avoided: int  # a category mask
    queues: Collection[int] = ()  # the named ones that they review


def candidates(people: QuerySet[Reviewer]) -> list[Candidate]:
    loads, queues = open_case_counts(people), defaultdict(set)
    for person_id, queue_id in Queue.reviewers.through.objects.values_list("reviewer", "queue"):
        queues[person_id].add(queue_id)
    return [
        Candidate(each, loads.get(each.pk, 0), category_mask(avoided_categories(each)), queues[each.pk])
        for each in people
    ]


def open_case_counts(people: Iterable[Reviewer]) -> dict[int, int]:
    """From the index of open cases; a join would read every case that each has ever closed."""
    theirs = Case.objects.open().filter(assignee__in=[person.pk for person in people]).order_by()
    return dict(theirs.values_list("assignee").annotate(Count("pk")))


def route(case: Case) -> None:
    """Offer a locked case to someone who has not let it go before, or leave it in the pool and say why."""
    before = (case.suits_nobody, case.is_reserved)
    best = consider(case, candidates(allowed_people(case)), _skips(case), assigned_listings([case]))
    assign(case, best.person if best else None, case.routing_note)
    if best:
        record(Event.ASSIGNED, case.routing_note, about=case)
    if (case.suits_nobody, case.is_reserved) != before:
        case.save(update_fields=["suits_nobody", "is_reserved"])


def route_again(cases: Sequence[Case]) -> None:
    """Bring locked cases into line with their queues' reviewers, in a few statements. The caller saves them.

    A case stays with whoever has it open, or was given it by a senior.
    """
    everyone = candidates(role_holders(Role.MODERATOR))
    skips: dict[int, dict[int, bool]] = defaultdict(dict)
    for dealing in Assignment.objects.filter(case__in=cases).defer("watched"):
        skips[dealing.case_id][dealing.reviewer_id] = dealing.has_skipped
    authors = set(Case.authors.through.objects.filter(case__in=cases).values_list("case", "reviewer"))
    offers, assigned = [], assigned_listings(cases)
    for case in sorted(cases, key=lambda case: case.priority_at):
        holders = [each for each in everyone if each.person.holds(case.needed_role)]
        allowed = [each for each in holders if (case.pk, each.person.pk) not in authors] or holders
        own = _queues_reviewers(case, allowed, skips[case.pk])
        case.is_reserved = bool(own)
        if case.assignee_id and not _is_offered_outside(case, own):
            continue
        case.assignee = case.assigned_until = case.lease_until = None
        if best := consider(case, allowed, skips[case.pk], assigned):
            best.load += 1
            offers.append((case, best.person))
    make_offers(offers)


def make_offers(offers: Sequence[tuple[Case, Reviewer]]) -> None:
    """Assign considered cases. They are few, since nobody takes more than their capacity."""
    for case, person in offers:
        assign(case, person, case.routing_note)
    record_all(
        AuditEvent(
            event=Event.ASSIGNED, summary=case.routing_note, case=case, submission_id=case.submission_id
        )
        for case, _ in offers
    )


def reserve(case: Case) -> None:
    """Work out whether a case is for its queue's reviewers, without saving it or taking it from anyone."""
    case.is_reserved = bool(
        case.queue_id and _queues_reviewers(case, candidates(allowed_people(case)), _skips(case))
    )


def keep_with_the_right_person(case: Case) -> None:
    if case.assignee is None or refusal(case, case.assignee):
        route(case)
    elif case.is_reserved:
        own = _queues_reviewers(case, candidates(allowed_people(case)), _skips(case))
        if _is_offered_outside(case, own):
            route(case)


def consider(
    case: Case, people: list[Candidate], skipped_by: Mapping[int, bool], assigned: dict[int, set[int]]
) -> Candidate | None:
    """Who should get it. Notes on the case, unsaved, why, and whom it is for.

    `assigned` is from `assigned_listings`, and is kept up to date: a file is offered to one person at a time.
    """
    own = _queues_reviewers(case, people, skipped_by)
    case.is_reserved = bool(own)
    best, case.routing_note, case.suits_nobody = choose(case, own or people, skipped_by)
    if best and can_wait(case):
        listings = assigned.setdefault(case.submission.asset_id or 0, set())
        if listings - {case.submission_id}:
            case.routing_note = "Unassigned: someone has another listing of the same file."
            return None
        listings.add(case.submission_id)
    return best


def choose(
    case: Case, people: list[Candidate], skipped_by: Mapping[int, bool]
) -> tuple[Candidate | None, str, bool]:
    """Who gets it, why, and whether it suits nobody."""
    suited = _suited(case, people, skipped_by)
    free = [each for each in suited if each.person.is_available and each.load < each.person.capacity]
    best = max(
        (each for each in free if each.person.pk not in skipped_by),
        key=lambda each: _points(case, each.person, each.load),
        default=None,
    )
    if best:
        grounds = [*fit(case, best.person).grounds, f"had {best.load} of {best.person.capacity} cases"]
        grounds[:0] = [f"reviews “{case.queue}”"] if case.is_reserved else []
        return best, f"Routed to {best.person}: {', '.join(grounds)}.", False
    if suited:
        who = (
            f"the reviewers of “{case.queue}” are" if case.is_reserved else "everyone who could review it is"
        )
        return None, f"Unassigned: {who} away or busy, or did not open it in time.", False
    return None, f"{_why_it_suits_nobody(case, people)}.", True


def assign(case: Case, person: Reviewer | None, why: str, *, by_hand: bool = False) -> None:
    """Ends any lease. An assignment by hand lasts until the case is due."""
    until = timezone.now() + OFFER_LASTS
    case.assignee, case.routing_note, case.assigned_by_hand, case.lease_until = person, why, by_hand, None
    case.assigned_until = None if person is None else max(until, case.due_at) if by_hand else until
    case.save(update_fields=ASSIGNMENT_FIELDS)
    if person:
        case.assignments.update_or_create(reviewer=person, defaults={"has_skipped": False})


def _skips(case: Case) -> dict[int, bool]:
    """Everyone who has had it, and whether they skipped it."""
    return dict(case.assignments.values_list("reviewer_id", "has_skipped"))


def _suited(case: Case, people: list[Candidate], skipped_by: Mapping[int, bool]) -> list[Candidate]:
    willing = (
        each for each in people if not (skipped_by.get(each.person.pk) or case.categories & each.avoided)
    )
    return [each for each in willing if understands(each.person, case.language)]


def _queues_reviewers(case: Case, people: list[Candidate], skipped_by: Mapping[int, bool]) -> list[Candidate]:
    """Those of its queue whom it suits. With none, the case is for everyone, so that it is never lost."""
    return _suited(case, [each for each in people if case.queue_id in each.queues], skipped_by)


def _is_offered_outside(case: Case, own: list[Candidate]) -> bool:
    is_mere_offer = not (case.is_leased or case.assigned_by_hand)
    return is_mere_offer and bool(own) and all(each.person.pk != case.assignee_id for each in own)


def _why_it_suits_nobody(case: Case, people: list[Candidate]) -> str:
    """Short enough for a row of the Queue."""
    speakers = [each for each in people if understands(each.person, case.language)]
    if not people:
        return "No senior to review it" if case.needed_role == Role.SENIOR else "No reviewer yet"
    if not speakers:
        return f"No reviewer for {language_name(case.language)}"
    if all(case.categories & each.avoided for each in speakers):
        avoided = (each for each in Category if category_mask([each]) & case.categories & speakers[0].avoided)
        return f"No reviewer for {next(avoided).label.lower()}"
    return "Skipped by all who could review it"


def _points(case: Case, person: Reviewer, load: int) -> float:
    spare_ranks = case.needed_role.and_above.index(Role(person.role))
    workload = _FULL_WORKLOAD_POINTS * load / person.capacity
    return fit(case, person).points + workload + _POINTS_PER_SPARE_RANK * spare_ranks
