"""Who may work a case, and whom it suits."""

from django.db.models import Exists, OuterRef, Q, QuerySet, Sum
from django.utils import timezone

from moderation.categories import Category
from reviews.errors import NotAllowedError
from reviews.models import Assignment, Case, Reviewer, Role, Stage
from reviews.models.case import CaseQuerySet

OWN_WORK = " (own work: nobody else holds the role)"

# What a person is spared once past their daily limit. Every other case counts as mild.
DISTRESSING = (
    Category.SEXUAL,
    Category.VIOLENCE,
    Category.HATE,
    Category.HARASSMENT,
    Category.SELF_HARM,
    Category.CHILD_SAFETY,
)


def role_holders(role: Role) -> QuerySet[Reviewer]:
    return Reviewer.objects.filter(is_active=True, role__in=role.and_above)


def allowed_people(case: Case) -> QuerySet[Reviewer]:
    """Nobody checks their own work, unless nobody else holds the role."""
    holders = role_holders(case.needed_role)
    others = holders.exclude(pk__in=case.authors.values("pk"))
    return others if others.exists() else holders


def refusal(case: Case, person: Reviewer) -> str:
    """Why this person may not work this case, or ""."""
    if not person.holds(case.needed_role):
        return "This case is for a senior reviewer."
    if not allowed_people(case).filter(pk=person.pk).exists():
        return "This case checks your own work, so it is for someone else."
    return ""


def kept_for_others(case: Case, person: Reviewer) -> str:
    """Why a named queue keeps this case from this person, or "". Seniors may take any, and give it to anyone."""
    is_open_to_them = not case.is_reserved or person.is_senior or case.assignee_id == person.pk
    if is_open_to_them or person.queues.filter(pk=case.queue_id or 0).exists():
        return ""
    return f"This case is for the reviewers of “{case.queue}”."


def require_eligible(case: Case, person: Reviewer) -> None:
    if reason := refusal(case, person) or kept_for_others(case, person):
        raise NotAllowedError(reason)


def is_own_work(case: Case, person: Reviewer) -> bool:
    return case.authors.filter(pk=person.pk).exists()


def flagged_minutes_today(person: Reviewer) -> float:
    midnight = timezone.localtime().replace(hour=0, minute=0, second=0, microsecond=0)
    today = person.assignments.filter(seen_at__gte=midnight)
    return (today.aggregate(total=Sum("flagged_seconds"))["total"] or 0) / 60


def has_reached_daily_limit(person: Reviewer) -> bool:
    limit = person.daily_flagged_minutes
    return limit is not None and flagged_minutes_today(person) >= limit


def avoided_categories(person: Reviewer) -> set[str]:
    return {*person.opted_out, *(DISTRESSING if has_reached_daily_limit(person) else ())}


def understands(person: Reviewer, language: str) -> bool:
    return not language or not person.languages or language in person.languages


def cases_suiting(person: Reviewer, *, chose_queue: bool = False) -> CaseQuerySet:
    """The open cases that "Review next" may offer. Language stops counting once a case is stranded.

    A senior is offered what is kept for other reviewers once it is overdue, or if they `chose_queue` by name.
    """
    cases = Case.objects.open().exclude(submission__verdict="").without_categories(avoided_categories(person))
    if not person.is_senior:
        # Put as an exclusion, or SQLite would prefer the index on stage, which rules out almost nothing.
        cases = cases.exclude(stage__in=[Stage.SENIOR, Stage.APPROVAL]).filter(is_child_safety=False)
    if not (person.is_senior and chose_queue):
        theirs = Q(is_reserved=False) | Q(assignee=person) | Q(queue__in=person.queues.values("pk"))
        cases = cases.filter(theirs | Q(due_at__lt=timezone.now()) if person.is_senior else theirs)
    if person.languages:
        stranded = Q(suits_nobody=True) | Q(due_at__lt=timezone.now())
        cases = cases.filter(Q(language__in=["", *person.languages]) | stranded | Q(assignee=person))
    skipped = Assignment.objects.filter(case=OuterRef("pk"), reviewer=person, has_skipped=True)
    return cases.exclude(Exists(skipped))
