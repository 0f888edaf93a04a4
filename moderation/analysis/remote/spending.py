"""What the outside services cost, and how much never needed them."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Count, Q, Sum
from django.utils import timezone

from moderation.models import ListingVerdict, ServiceUsage, Submission
from moderation.scorers.remote.catalogue import SERVICES

_TOTALS = ("requests", "failures", "units", "input_tokens", "output_tokens", "cost")


@dataclass(frozen=True)
class Spending:
    services: list[dict[str, Any]]  # for each that was called: service, label, and the totals
    judged: int
    unpaid: int
    steps: dict[str, int]  # listing verdicts by the step that gave them

    @property
    def cost(self) -> float:
        return sum(row["cost"] for row in self.services)

    @property
    def unpaid_share(self) -> float | None:
        return self.unpaid / self.judged if self.judged else None


def spending(since: datetime, until: datetime | None = None) -> Spending:
    """Usage is kept by day, so its first and last days count whole."""
    until = until or timezone.now()
    days = ServiceUsage.objects.filter(day__range=(timezone.localdate(since), timezone.localdate(until)))
    totals = (
        days.values("service").annotate(**{f"all_{name}": Sum(name) for name in _TOTALS}).order_by("service")
    )
    judged = Submission.objects.filter(created_at__range=(since, until)).exclude(verdict="")
    is_unpaid = Q(cost=0) & (Q(analysis=None) | Q(analysis__cost=0))
    steps = ListingVerdict.objects.filter(created_at__range=(since, until)).order_by().values_list("step")
    return Spending(
        services=[
            {
                "label": SERVICES[row["service"]].label,
                **{name.removeprefix("all_"): row[name] for name in row},
            }
            for row in totals
        ],
        steps=dict(steps.annotate(Count("pk"))),
        **judged.aggregate(judged=Count("pk"), unpaid=Count("pk", filter=is_unpaid)),
    )
