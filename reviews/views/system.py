"""The System screen: the state of the workers, pausing, retrying failures, and rescans."""

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from moderation.judgement.rescans.selection import Selection
from moderation.models import Queue, Rescan, ScoringPause
from moderation.models.job import UNSETTLED
from moderation.sweep import last_swept_at
from moderation.workers import live_workers, queue_depths
from reviews.administration import policy, scoring
from reviews.forms.base import cleaned
from reviews.forms.system import RescanForm
from reviews.insights import health
from reviews.models import Role
from reviews.views.shared.decorators import Request, action, go_to, page_of, screen

_RESCANS_SHOWN = 5


@screen(Role.ADMIN)
def system(request: Request) -> HttpResponse:
    failed = scoring.failed_submissions().select_related("asset", "analysis").order_by("-pk")
    context = {
        "pause": ScoringPause.objects.first(),
        "page": page_of(request, failed),
        "rescans": rescans_to_show(),
        "rescan_form": RescanForm(auto_id="rescan_%s"),
    }
    return render(request, "system/system.html", context)


@screen(Role.ADMIN)
def status(request: Request) -> HttpResponse:
    """Apart from the page, because it waits a second for the workers to answer."""
    depths = queue_depths()
    workers = live_workers() if depths else []
    served = {queue for worker in workers for queue in worker.queues}
    context = {
        "broker_is_up": bool(depths),
        "workers": workers,
        "queues": [(queue, depths.get(queue), queue in served) for queue in Queue],
        "swept_at": last_swept_at(),
        "work": health.unfinished_work(),
        "models": health.model_health(workers),
    }
    return render(request, "system/status.html", context)


@screen(Role.ADMIN)
def rescan_progress(request: Request, pk: int) -> HttpResponse:
    return _progress(request, pk)


@action(Role.ADMIN)
def pause(request: Request) -> HttpResponse:
    scoring.pause_scoring(request.user)
    return go_to(request, "system")


@action(Role.ADMIN)
def resume(request: Request) -> HttpResponse:
    scoring.resume_scoring(request.user)
    return go_to(request, "system", "Scoring has resumed.")


@action(Role.ADMIN)
def retry_failed(request: Request) -> HttpResponse:
    rescan = policy.start_rescan(Rescan.Mode.SCORE, Selection(failed=True), request.user)
    return go_to(request, "system", f"Trying {rescan.total:,} again. Any others have a retry due already.")


@action(Role.ADMIN)
def start_rescan(request: Request) -> HttpResponse:
    form = RescanForm(request.POST)
    mode = Rescan.Mode(cleaned(form)["mode"])
    rescan = policy.start_rescan(mode, form.as_selection(), request.user)
    return go_to(request, "system", "" if rescan.total else "No submission needs that.")


@action(Role.ADMIN)
def stop_rescan(request: Request, pk: int) -> HttpResponse:
    policy.stop_rescan(get_object_or_404(Rescan, pk=pk), request.user)
    return _progress(request, pk)


@action(Role.ADMIN)
def resume_rescan(request: Request, pk: int) -> HttpResponse:
    policy.resume_rescan(get_object_or_404(Rescan, pk=pk), request.user)
    return _progress(request, pk)


def rescans_to_show(*, only_running: bool = False) -> QuerySet[Rescan]:
    found = Rescan.objects.filter(status__in=UNSETTLED) if only_running else Rescan.objects.exclude(total=0)
    return found.order_by("-pk")[:_RESCANS_SHOWN]


def _progress(request: Request, pk: int) -> HttpResponse:
    return render(request, "system/rescan.html", {"rescan": get_object_or_404(Rescan, pk=pk)})
