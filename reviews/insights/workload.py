"""The table of how much each reviewer did in a period."""

from collections import Counter, defaultdict
from functools import partial
from statistics import median
from typing import Any

from django.db.models import Count, QuerySet

from reviews.insights.handling_time import seconds_spent
from reviews.insights.period import Period
from reviews.insights.tables import Column, Table
from reviews.models import Assignment, Case, Decision, Escalation, Reviewer, SecondReview

_COLUMNS = (
    Column("Reviewer", "text"),
    Column("Decided", series="accent"),
    Column("Checked"),
    Column("Escalated"),
    Column("Time", "hours"),
    Column("Median case", "hours"),
    Column("Flagged footage", "hours"),
    Column("Open now"),
)


def workload(period: Period) -> Table:
    of_case = "case__submission"
    counted: dict[str, tuple[QuerySet[Any], str]] = {
        "Decided": (Decision.objects.filter(period.holds("created_at"), is_undo=False), "reviewer"),
        "Checked": (
            SecondReview.objects.filter(period.holds("answered_at", of_case)).exclude(decision=None),
            "reviewer",
        ),
        "Escalated": (Escalation.objects.filter(period.holds("created_at", of_case)), "reviewer"),
        "Open now": (Case.objects.open().filter(period.in_channel()), "assignee"),
    }
    decided, checked, escalated, assigned = (per_person(*each) for each in counted.values())
    hours: dict[int, list[float]] = defaultdict(list)
    flagged: dict[int, float] = defaultdict(float)
    worked = Assignment.objects.filter(period.holds("seen_at", of_case))
    for person, start, end, seconds in worked.values_list(
        "reviewer", "started_at", "seen_at", "flagged_seconds"
    ):
        if start and end:
            hours[person].append(seconds_spent(start, end) / 3600)
            flagged[person] += seconds / 3600
    people = Reviewer.objects.filter(pk__in={*decided, *checked, *escalated, *assigned, *hours} - {None})
    names = dict(people.values_list("pk", "username"))
    rows = [
        [name, decided[pk], checked[pk], escalated[pk], *_time(hours[pk]), flagged[pk], assigned[pk]]
        for pk, name in names.items()
    ]
    note = "Time is how long cases were open on screen, at most 30 minutes each."
    counted |= dict.fromkeys(("Time", "Median case"), (worked.exclude(started_at=None), "reviewer"))
    counted["Flagged footage"] = (worked.filter(flagged_seconds__gt=0), "reviewer")
    lists = {name: partial(of_person, *each) for name, each in counted.items()}
    return Table("Workload", note, _COLUMNS, rows, "rows", list(map(str, names)), lists)


def _time(hours: list[float]) -> tuple[float, float | None]:
    return sum(hours), median(hours) if hours else None


def per_person(rows: QuerySet[Any], person: str = "reviewer") -> Counter[Any]:
    return Counter(dict(rows.order_by().values_list(person).annotate(Count("pk"))))


def of_person(rows: QuerySet[Any], person: str, key: str) -> QuerySet[Any]:
    return rows.filter(**{person: int(key)})
