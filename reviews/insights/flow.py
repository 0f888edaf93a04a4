"""How much comes in, how much of it needs a person, and how long it waits."""

from collections import Counter, defaultdict
from datetime import datetime, timedelta
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from django.db.models import Count, Exists, OuterRef, Q
from django.utils import timezone

from moderation.categories import Category
from moderation.models import Submission, Visibility
from moderation.policy.outcomes import Verdict
from reviews.insights.period import Period
from reviews.insights.tables import Column, Table, share
from reviews.models import Case, CaseKind, Decision

_VERDICTS = (
    Column("Quarantine", series="bad"),
    Column("Review", series="warn"),
    Column("Safe", series="grey"),
)
_AGES = {"Under 1 h": 1, "1 to 4 h": 4, "4 to 24 h": 24, "1 to 3 days": 72, "Over 3 days": float("inf")}
_HOUR = timedelta(hours=1)
_WAITED_FOR = (CaseKind.REVIEW, CaseKind.APPEAL)  # nobody waits for a quality check


class Flow:
    def __init__(self, period: Period) -> None:
        self.period, self.now = period, timezone.now()
        self._first = Column(period.unit.capitalize(), "date")

    @cached_property
    def arrivals(self) -> list[dict[str, Any]]:
        """Submissions, counted by when they arrived, with the verdict that they have now."""
        by_a_person = Decision.objects.filter(submission=OuterRef("pk")).exclude(
            case__kind=CaseKind.SPOT_CHECK, outcome="allow"
        )
        with_a_person = Case.objects.open().filter(submission=OuterRef("pk"), kind__in=_WAITED_FOR)
        is_automatic = ~Exists(by_a_person) & ~Exists(with_a_person) & ~Q(visibility=Visibility.HELD)
        arrived = Submission.objects.filter(self.period.holds("created_at", submission=""))
        groups = arrived.values("verdict", "top_category", bucket=self.period.bucket_in_sql("created_at"))
        return list(groups.annotate(count=Count("pk"), automatic=Count("pk", filter=is_automatic)).order_by())

    @cached_property
    def cases(self) -> list[tuple[datetime, datetime, datetime | None, bool]]:
        """Each case that was open or due in the period, as (opened, due, closed, whether it was decided)."""
        start, end = self.period.edges[0], self.period.edges[-1]
        found = Case.objects.filter(self.period.in_channel(), kind__in=_WAITED_FOR, opened_at__lt=end)
        found = found.filter(Q(closed_at=None) | Q(closed_at__gte=start) | Q(due_at__gte=start))
        is_decided = Exists(Decision.objects.filter(case=OuterRef("pk")))
        return list(found.values_list("opened_at", "due_at", "closed_at", is_decided))

    def volume(self) -> Table:
        counts = self._sum("count", "bucket", "verdict")
        rows = [
            [day, *(counts[bucket, verdict] for verdict in (*reversed(Verdict), ""))]
            for bucket, day in enumerate(self.period.first_days)
        ]
        columns = [self._first, *_VERDICTS, Column("No verdict yet", series="accent")]
        return Table(
            "Volume by verdict",
            "By when it arrived, with the verdict that it has now.",
            columns,
            rows,
            "bars",
        )

    def categories(self) -> Table:
        counts = self._sum("count", "top_category", "verdict")
        named = {
            **{category.value: category.label for category in Category},
            "": "Not assessed, or technical",
        }
        rows = [
            [label, counts[key, Verdict.QUARANTINE], counts[key, Verdict.REVIEW]]
            for key, label in named.items()
        ]
        rows = sorted((row for row in rows if any(row[1:])), key=lambda row: -sum(row[1:]))  # type: ignore[arg-type]
        columns = [Column("Category", "text"), *_VERDICTS[:2]]
        return Table(
            "Volume by category", "Flagged submissions, each under its worst category.", columns, rows, "rows"
        )

    def automation(self) -> Table:
        judged, automatic = (self._sum(name, "bucket", only_judged=True) for name in ("count", "automatic"))
        rows = [
            [day, share(automatic[bucket,], judged[bucket,]), automatic[bucket,], judged[bucket,]]
            for bucket, day in enumerate(self.period.first_days)
        ]
        columns = [self._first, Column("Share", "share", "accent"), Column("Automatic"), Column("Judged")]
        note = "Settled without a person. An audit that agrees does not count against it."
        return Table("Decided automatically", note, columns, rows, "lines")

    def backlog(self) -> Table:
        start, change = self.period.edges[0], Counter[int | None]()
        for opened, _, closed, _ in self.cases:
            if closed is None or closed >= start:
                change[self.period.bucket_of(max(opened, start))] += 1
                change[self.period.bucket_of(closed) if closed else None] -= 1
        sizes = accumulate(change[bucket] for bucket in range(len(self.period.first_days)))
        rows = [
            [day, size if begins <= self.now else None]
            for day, begins, size in zip(self.period.first_days, self.period.edges, sizes, strict=False)
        ]
        note = f"Reviews and appeals open at the end of each {self.period.unit}."
        return Table("Backlog", note, [self._first, Column("Open cases", series="accent")], rows, "bars")

    @cached_property
    def waiting(self) -> list[tuple[float, bool]]:
        """The age in hours of each case that is open now, and whether it is overdue."""
        found = Case.objects.open().filter(self.period.in_channel(), kind__in=_WAITED_FOR)
        return [
            ((self.now - opened) / _HOUR, due < self.now)
            for opened, due in found.values_list("opened_at", "due_at")
        ]

    def ages(self) -> Table:
        counts = Counter(
            (next(name for name, under in _AGES.items() if age < under), late) for age, late in self.waiting
        )
        columns = [Column("Age", "text"), Column("In time", series="accent"), Column("Overdue", series="bad")]
        rows = [[name, counts[name, False], counts[name, True]] for name in _AGES]
        return Table("Age of the backlog", "What is open now, whatever the dates.", columns, rows, "rows")

    @cached_property
    def waits(self) -> dict[int, list[float]]:
        """Hours from opening to decision, by when it was decided."""
        hours = defaultdict(list)
        for opened, _, closed, is_decided in self.cases:
            if closed and is_decided and (bucket := self.period.bucket_of(closed)) is not None:
                hours[bucket].append((closed - opened) / _HOUR)
        return hours

    def time_to_decision(self) -> Table:
        rows = [
            [day, *percentiles(hours := self.waits.get(bucket, [])), len(hours)]
            for bucket, day in enumerate(self.period.first_days)
        ]
        columns = [
            self._first,
            Column("Median", "hours", "accent"),
            Column("90th percentile", "hours", "warn"),
        ]
        note = "From a case's opening to its decision, approval included."
        return Table("Time to decision", note, [*columns, Column("Decisions")], rows, "lines")

    def deadlines(self) -> Table:
        counts = Counter(
            (self.period.bucket_of(due), (closed or self.now) > due)
            for _, due, closed, _ in self.cases
            if closed or due < self.now
        )
        rows = [[day, counts[at, True], counts[at, False]] for at, day in enumerate(self.period.first_days)]
        columns = [self._first, Column("Missed", series="bad"), Column("Met", series="grey")]
        return Table(
            "Deadlines",
            "By when they fell due. An overdue open case counts as missed.",
            columns,
            rows,
            "bars",
        )

    def _sum(self, name: str, *keys: str, only_judged: bool = False) -> Counter[tuple[Any, ...]]:
        sums = Counter[tuple[Any, ...]]()
        for group in self.arrivals:
            if group["verdict"] or not only_judged:
                sums[tuple(group[key] for key in keys)] += group[name]
        return sums


def percentiles(hours: list[float]) -> list[float | None]:
    """The median and the 90th."""
    return np.quantile(hours, [0.5, 0.9]).tolist() if hours else [None, None]
