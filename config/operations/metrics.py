"""Prometheus metrics. They are read from the database and the broker, so any web process gives the same."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from django.db.models import Count, Min
from django.utils import timezone
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from moderation.models import Submission, Visibility
from moderation.workers import queue_depths
from reviews.insights.health import unfinished_work
from reviews.models import Case, Decision, Stage


class _Reelcheck(Collector):
    def collect(self) -> Iterator[Metric]:
        shown = dict(Submission.objects.order_by().values_list("visibility").annotate(Count("pk")))
        yield _gauge(
            "submissions",
            "Submissions",
            ["visibility"],
            (([each], shown.get(each, 0)) for each in Visibility.values),
        )
        work = unfinished_work()
        counts = (
            ([kind.name.lower(), status], count) for kind in work for status, count in kind.counts.items()
        )
        yield _gauge("jobs", "Background jobs that are not done", ["kind", "status"], counts)
        waits = (([kind.name.lower()], _age(kind.waiting_since)) for kind in work)
        yield _gauge("oldest_job_seconds", "How long the oldest pending job has waited", ["kind"], waits)
        depths = queue_depths()
        yield _gauge("broker_up", "Whether the broker answers", [], [([], bool(depths))])
        yield _gauge(
            "queue_messages",
            "Messages in the broker",
            ["queue"],
            (([queue.value], depth) for queue, depth in depths.items()),
        )
        cases = Case.objects.open().order_by()
        stages = dict(cases.values_list("stage").annotate(Count("pk")))
        yield _gauge(
            "open_cases", "Open cases", ["stage"], (([each], stages.get(each, 0)) for each in Stage.values)
        )
        yield _gauge(
            "overdue_cases",
            "Open cases past their deadline",
            [],
            [([], cases.filter(due_at__lt=timezone.now()).count())],
        )
        oldest = cases.aggregate(oldest=Min("opened_at"))["oldest"]
        yield _gauge(
            "oldest_case_seconds", "How long the oldest open case has waited", [], [([], _age(oldest))]
        )
        yield CounterMetricFamily(
            "reelcheck_decisions", "Decisions by people", value=Decision.objects.count()
        )


def current_metrics() -> bytes:
    registry = CollectorRegistry()
    registry.register(_Reelcheck())
    return generate_latest(registry)


def _gauge(name: str, meaning: str, labels: list[str], samples: Iterable[tuple[list[str], float]]) -> Metric:
    gauge = GaugeMetricFamily(f"reelcheck_{name}", meaning, labels=labels)
    for values, number in samples:
        gauge.add_metric(values, number)
    return gauge


def _age(since: datetime | None) -> float:
    return (timezone.now() - since).total_seconds() if since else 0
