"""A range of days, in the install's time zone, cut into days, weeks or months for a chart."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

from django.db.models import Case, Q, When
from django.utils import timezone

_MOST_DAYS, _MOST_DAYS_BY_WEEK = 92, 550


@dataclass(frozen=True)
class Period:
    since: date
    until: date  # included
    channel: str = ""

    @property
    def unit(self) -> str:
        days = (self.until - self.since).days + 1
        return "day" if days <= _MOST_DAYS else "week" if days <= _MOST_DAYS_BY_WEEK else "month"

    @cached_property
    def first_days(self) -> list[date]:
        days = (
            self.since + timedelta(days=offset) for offset in range(1, (self.until - self.since).days + 1)
        )
        unit = self.unit
        starts = (
            day for day in days if unit == "day" or (day.weekday() == 0 if unit == "week" else day.day == 1)
        )
        return [self.since, *starts]

    @cached_property
    def edges(self) -> list[datetime]:
        """When each bucket starts, and when the last one ends."""
        days = [*self.first_days, self.until + timedelta(days=1)]
        return [datetime.combine(day, time(), timezone.get_current_timezone()) for day in days]

    @property
    def keys(self) -> list[str]:
        return [day.isoformat() for day in self.first_days]

    def part(self, key: str) -> "Period":
        """The bucket with that key or, for any other key, the whole period."""
        if key not in self.keys:
            return self
        at = self.keys.index(key)
        return Period(self.first_days[at], self.edges[at + 1].date() - timedelta(days=1), self.channel)

    def bucket_of(self, moment: datetime) -> int | None:
        return bisect_right(self.edges, moment) - 1 if self.edges[0] <= moment < self.edges[-1] else None

    def bucket_in_sql(self, field: str) -> Case:
        """The number of a row's bucket, as SQL. Truncating dates would make SQLite call Python for every row."""
        return Case(
            *(When(**{f"{field}__lt": end}, then=bucket) for bucket, end in enumerate(self.edges[1:]))
        )

    def holds(self, field: str, submission: str = "submission") -> Q:
        """Rows whose time is in the period, and whose submission, by that path, is in the channel."""
        return Q(**{f"{field}__gte": self.edges[0], f"{field}__lt": self.edges[-1]}) & self.in_channel(
            submission
        )

    def in_channel(self, submission: str = "submission") -> Q:
        return Q(**{"__".join(filter(None, [submission, "channel"])): self.channel}) if self.channel else Q()
