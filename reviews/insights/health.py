"""The state of background work, from the database, which knows it even while the broker is down."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count, Min

from moderation.models import ListingLane, Status
from moderation.sweep import job_models
from moderation.workers import ModelState, Worker, model_states

_PURPOSES = {
    "text": "Words",
    "english": "Suspect words in English",
    "speech": "Speech",
    "weapons": "Weapons",
    "image": "Nudity and gore",
}


@dataclass(frozen=True)
class Work:
    name: str
    counts: dict[str, int]  # by status
    waiting_since: datetime | None


@dataclass(frozen=True)
class ModelHealth:
    purpose: str
    state: ModelState
    workers: list[str]  # that report it so; none if this is the web server's own view


def unfinished_work() -> list[Work]:
    kinds = []
    for model in job_models():
        if model is ListingLane:  # the listings that it works on are counted as submissions
            continue
        unfinished = model._default_manager.filter(status__in=set(Status) - {Status.DONE}).order_by()
        rows = list(unfinished.values("status").annotate(count=Count("pk"), oldest=Min("queued_at")))
        oldest = next((row["oldest"] for row in rows if row["status"] == Status.PENDING), None)
        if rows:
            name = str(model._meta.verbose_name).capitalize()
            kinds.append(Work(name, {row["status"]: row["count"] for row in rows}, oldest))
    return kinds


def model_health(workers: list[Worker]) -> list[ModelHealth]:
    """Each model's state, and the workers that report it.

    Workers on different machines may disagree, and then each state has a row.
    """
    reports: dict[ModelState, list[str]] = {} if workers else {state: [] for state in model_states()}
    for worker in workers:
        for state in worker.models:
            reports.setdefault(state, []).append(worker.name)
    return [
        ModelHealth(_PURPOSES.get(state.job, state.job.capitalize()), state, names)
        for state, names in sorted(reports.items(), key=lambda report: report[0].job)
    ]
