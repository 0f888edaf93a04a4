"""How long a reviewer spends on a case."""

from dataclasses import dataclass
from datetime import datetime
from statistics import fmean

from reviews.models import Assignment

LONGEST_SECONDS = 30 * 60  # beyond this, the page was more likely left open
_ASSUMED_SECONDS = 120
_SAMPLE, _ENOUGH = 500, 10


@dataclass(frozen=True)
class Handling:
    seconds: float
    cases: int  # that it was measured on; 0 if it is assumed


def seconds_spent(started_at: datetime, seen_at: datetime) -> float:
    return min(max((seen_at - started_at).total_seconds(), 0), LONGEST_SECONDS)


def recent_handling() -> Handling:
    worked = Assignment.objects.filter(
        started_at__isnull=False, case__closed_at__isnull=False, has_skipped=False
    )
    spans = worked.order_by("-pk").values_list("started_at", "seen_at")[:_SAMPLE]
    seconds = [seconds_spent(start, end) for start, end in spans if start and end]
    return (
        Handling(fmean(seconds), len(seconds)) if len(seconds) >= _ENOUGH else Handling(_ASSUMED_SECONDS, 0)
    )
