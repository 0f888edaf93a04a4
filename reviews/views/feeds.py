"""Upload a feed of listings, follow its import, and correct a generated title."""

from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, render

from moderation import jobs
from moderation.feeds import backlog
from moderation.models import Feed
from moderation.models.job import UNSETTLED
from reviews.forms.base import cleaned
from reviews.forms.scorers import FeedForm
from reviews.submitting import feeds as changes
from reviews.views.shared.case_context import submissions_seen_by
from reviews.views.shared.decorators import Request, action, go_to, screen
from reviews.views.shared.downloads import csv_download

_FEEDS_SHOWN = 3
_REFUSALS_SHOWN = 5


@action()
def import_feed(request: Request) -> HttpResponse:
    data = cleaned(FeedForm(request.POST, request.FILES))
    feed = changes.receive_feed(
        data["feed"], data["feed"].name, request.user, channel=data["channel"], words_only=data["words_only"]
    )
    jobs.enqueue(feed)
    return _progress(request) if request.htmx else go_to(request, "upload")


@screen()
def feeds(request: Request) -> HttpResponse:
    return _progress(request)


def _progress(request: Request) -> HttpResponse:
    recent = list(Feed.objects.filter(submitted_by=str(request.user)).order_by("-pk")[:_FEEDS_SHOWN])
    waiting = backlog.waiting().count()
    context = {
        "feeds": [(feed, feed.refusals.all()[:_REFUSALS_SHOWN]) for feed in recent],
        "waiting": waiting,
        "is_busy": waiting or any(feed.status in UNSETTLED for feed in recent),
    }
    return render(request, "upload/feeds.html", context)


@screen()
def refused_rows(request: Request, pk: int) -> StreamingHttpResponse:
    rows = get_object_or_404(Feed, pk=pk).refusals.values_list("line", "problem")
    return csv_download("refused-rows.csv", ("line", "problem"), rows.iterator())


@screen(methods=("GET", "HEAD", "POST"))
def generated(request: Request, pk: int) -> HttpResponse:
    submission = get_object_or_404(submissions_seen_by(request.user).exclude(asset=None), pk=pk)
    if request.method == "POST" and "again" in request.POST:
        changes.generate_again(submission, request.user)
    elif request.method == "POST":
        changes.edit_generated_title(submission, request.POST.get("title", ""), request.user)
    context = {"submission": submission, "generated": getattr(submission.asset, "enrichment", None)}
    return render(request, "viewer/generated.html", context)
