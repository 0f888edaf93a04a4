"""The table of how much each reviewer did in a period."""

from collections import Counter, defaultdict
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
    decided = _per(Decision.objects.filter(period.holds("created_at"), is_undo=False))
    checked = _per(SecondReview.objects.filter(period.holds("answered_at", of_case)).exclude(decision=None))
    escalated = _per(Escalation.objects.filter(period.holds("created_at", of_case)))
    assigned = _per(Case.objects.open().filter(period.in_channel()), "assignee")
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
    rows = [
        [name, decided[pk], checked[pk], escalated[pk], *_time(hours[pk]), flagged[pk], assigned[pk]]
        for pk, name in people.values_list("pk", "username")
    ]
    note = "Time is how long cases were open on screen, at most 30 minutes each."
    return Table("Workload", note, _COLUMNS, rows, "rows")


def _time(hours: list[float]) -> tuple[float, float | None]:
    return sum(hours), median(hours) if hours else None


def _per(rows: QuerySet[Any], person: str = "reviewer") -> Counter[Any]:
    return Counter(dict(rows.order_by().values_list(person).annotate(Count("pk"))))
