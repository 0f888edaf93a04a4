"""How much comes in, how much of it needs a person, and how long it waits."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.text import slugify

from moderation.categories import Category
from moderation.models import Submission, Visibility
from moderation.policy.outcomes import Verdict
from reviews.insights.period import Period
from reviews.insights.tables import WHOLE, Column, Counted, Table, share
from reviews.models import Case, CaseKind, Decision

_VERDICTS = (
    Column("Quarantine", series="bad"),
    Column("Review", series="warn"),
    Column("Safe", series="grey"),
)
_AGES = {"Under 1 h": 1, "1 to 4 h": 4, "4 to 24 h": 24, "1 to 3 days": 72, "Over 3 days": float("inf")}
_NO_CATEGORY = "none"
_HOUR = timedelta(hours=1)
_WAITED_FOR = (CaseKind.REVIEW, CaseKind.APPEAL)  # nobody waits for a quality check


class Flow:
    def __init__(self, period: Period) -> None:
        self.period, self.now = period, timezone.now()
        self._first = Column(period.unit.capitalize(), "date")

    @cached_property
    def arrivals(self) -> list[dict[str, Any]]:
        """Submissions, counted by when they arrived, with the verdict that they have now."""
        arrived = _arrived(self.period)
        groups = arrived.values("verdict", "top_category", bucket=self.period.bucket_in_sql("created_at"))
        return list(
            groups.annotate(count=Count("pk"), automatic=Count("pk", filter=_is_automatic())).order_by()
        )

    @cached_property
    def cases(self) -> list[tuple[datetime, datetime, datetime | None, bool]]:
        """Each case that was open or due in the period, as (opened, due, closed, whether it was decided)."""
        start, end = self.period.edges[0], self.period.edges[-1]
        found = _waited_for(self.period).filter(opened_at__lt=end)
        found = found.filter(Q(closed_at=None) | Q(closed_at__gte=start) | Q(due_at__gte=start))
        return list(found.values_list("opened_at", "due_at", "closed_at", _is_decided()))

    def volume(self) -> Table:
        counts = self._sum("count", "bucket", "verdict")
        rows = [
            [day, *(counts[bucket, verdict] for verdict in (*reversed(Verdict), ""))]
            for bucket, day in enumerate(self.period.first_days)
        ]
        columns = [self._first, *_VERDICTS, Column("No verdict yet", series="accent")]
        verdicts = {each.label: Q(verdict=each) for each in Verdict}
        lists = self._by_bucket(_arrived, verdicts | {"No verdict yet": Q(verdict=""), WHOLE: Q()})
        note = "By when it arrived, with the verdict that it has now."
        return Table("Volume by verdict", note, columns, rows, "bars", self.period.keys, lists)

    def categories(self) -> Table:
        counts = self._sum("count", "top_category", "verdict")
        named = {
            **{category.value: category.label for category in Category},
            "": "Not assessed, or technical",
        }
        flagged = {key: (counts[key, Verdict.QUARANTINE], counts[key, Verdict.REVIEW]) for key in named}
        keys = sorted((key for key in named if any(flagged[key])), key=lambda key: -sum(flagged[key]))

        def having(*verdicts: Verdict) -> Callable[[str], Counted]:
            found = _arrived(self.period).filter(verdict__in=verdicts)
            return lambda key: (
                found if key == WHOLE else found.filter(top_category=key.replace(_NO_CATEGORY, ""))
            )

        return Table(
            "Volume by category",
            "Flagged submissions, each under its worst category.",
            [Column("Category", "text"), *_VERDICTS[:2]],
            [[named[key], *flagged[key]] for key in keys],
            "rows",
            [key or _NO_CATEGORY for key in keys],
            {
                "Quarantine": having(Verdict.QUARANTINE),
                "Review": having(Verdict.REVIEW),
                WHOLE: having(Verdict.QUARANTINE, Verdict.REVIEW),
            },
        )

    def automation(self) -> Table:
        judged, automatic = (self._sum(name, "bucket", only_judged=True) for name in ("count", "automatic"))
        rows = [
            [day, share(automatic[bucket,], judged[bucket,]), automatic[bucket,], judged[bucket,]]
            for bucket, day in enumerate(self.period.first_days)
        ]
        columns = [self._first, Column("Share", "share", "accent"), Column("Automatic"), Column("Judged")]
        note = "Settled without a person. An audit that agrees does not count against it."
        is_judged = ~Q(verdict="")
        parts = dict.fromkeys(("Share", "Automatic"), is_judged & _is_automatic())
        lists = self._by_bucket(_arrived, parts | {"Judged": is_judged, WHOLE: is_judged})
        return Table("Decided automatically", note, columns, rows, "lines", self.period.keys, lists)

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
        columns = [self._first, Column("Open cases", series="accent")]
        lists = self._by_bucket(_open_at_the_end, {"Open cases": Q(), WHOLE: Q()})
        return Table("Backlog", note, columns, rows, "bars", self.period.keys, lists)

    @cached_property
    def waiting(self) -> list[tuple[float, bool]]:
        """The age in hours of each case that is open now, and whether it is overdue."""
        found = _waited_for(self.period).filter(closed_at=None)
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
        is_late = Q(due_at__lt=self.now)
        lists = {
            name: partial(self._of_age, condition)
            for name, condition in {"In time": ~is_late, "Overdue": is_late, WHOLE: Q()}.items()
        }
        note, keys = "What is open now, whatever the dates.", list(map(slugify, _AGES))
        return Table("Age of the backlog", note, columns, rows, "rows", keys, lists)

    def _of_age(self, condition: Q, key: str) -> QuerySet[Case]:
        found = _waited_for(self.period).filter(condition, closed_at=None)
        for name, (least, under) in zip(_AGES, pairwise([0, *_AGES.values()]), strict=True):
            if slugify(name) == key and least:
                found = found.filter(opened_at__lte=self.now - least * _HOUR)
            if slugify(name) == key and math.isfinite(under):
                found = found.filter(opened_at__gt=self.now - under * _HOUR)
        return found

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
        columns.append(Column("Decisions"))
        lists = self._by_bucket(_decided, {"Median": Q(), "Decisions": Q(), WHOLE: Q()})
        return Table("Time to decision", note, columns, rows, "lines", self.period.keys, lists)

    def deadlines(self) -> Table:
        counts = Counter(
            (self.period.bucket_of(due), (closed or self.now) > due)
            for _, due, closed, _ in self.cases
            if closed or due < self.now
        )
        rows = [[day, counts[at, True], counts[at, False]] for at, day in enumerate(self.period.first_days)]
        columns = [self._first, Column("Missed", series="bad"), Column("Met", series="grey")]
        missed = Q(closed_at__gt=F("due_at")) | Q(closed_at=None, due_at__lt=self.now)
        met = Q(closed_at__lte=F("due_at"))
        lists = self._by_bucket(
            lambda part: _waited_for(part).filter(part.holds("due_at")),
            {"Missed": missed, "Met": met, WHOLE: missed | met},
        )
        note = "By when they fell due. An overdue open case counts as missed."
        return Table("Deadlines", note, columns, rows, "bars", self.period.keys, lists)

    def _by_bucket(
        self, rows_in: Callable[[Period], QuerySet[Any]], conditions: dict[str, Q]
    ) -> dict[str, Callable[[str], Counted]]:
        """For each column, the rows that it counts in the bucket with a key."""

        def counted(condition: Q, key: str) -> Counted:
            return rows_in(self.period.part(key)).filter(condition)

        return {name: partial(counted, condition) for name, condition in conditions.items()}

    def _sum(self, name: str, *keys: str, only_judged: bool = False) -> Counter[tuple[Any, ...]]:
        sums = Counter[tuple[Any, ...]]()
        for group in self.arrivals:
            if group["verdict"] or not only_judged:
                sums[tuple(group[key] for key in keys)] += group[name]
        return sums


def percentiles(hours: list[float]) -> list[float | None]:
    """The median and the 90th."""
    return np.quantile(hours, [0.5, 0.9]).tolist() if hours else [None, None]


def _arrived(period: Period) -> QuerySet[Submission]:
    return Submission.objects.filter(period.holds("created_at", submission=""))


def _is_automatic() -> Q:
    by_a_person = Decision.objects.filter(submission=OuterRef("pk")).exclude(
        case__kind=CaseKind.SPOT_CHECK, outcome="allow"
    )
    with_a_person = Case.objects.open().filter(submission=OuterRef("pk"), kind__in=_WAITED_FOR)
    return ~Q(visibility=Visibility.HELD) & ~Exists(by_a_person) & ~Exists(with_a_person)


def _waited_for(period: Period) -> QuerySet[Case]:
    return Case.objects.filter(period.in_channel(), kind__in=_WAITED_FOR)


def _is_decided() -> Exists:
    return Exists(Decision.objects.filter(case=OuterRef("pk")))


def _open_at_the_end(period: Period) -> QuerySet[Case]:
    end = period.edges[-1]
    return _waited_for(period).filter(opened_at__lt=end).exclude(closed_at__lt=end)


def _decided(period: Period) -> QuerySet[Case]:
    return _waited_for(period).filter(_is_decided(), period.holds("closed_at"))
