"""The Uploader screen: everyone who has submitted, and one uploader's record in one channel."""

from collections import Counter

from django.conf import settings
from django.db.models import Count, Max
from django.http import HttpResponse
from django.shortcuts import render

from moderation.models import Submission
from moderation.store.policy_versions import current_policy
from reviews.forms.base import filters
from reviews.forms.filters import UploaderFilter
from reviews.models import Decision, Strike
from reviews.views.shared import case_context
from reviews.views.shared.decorators import Request, page_of, screen
from reviews.workflow.queries import by_uploader

_LATEST = 20


@screen()
def uploader(request: Request) -> HttpResponse:
    """The name is in the query, since a platform's names can hold anything."""
    person, form = request.user, UploaderFilter(request.GET)
    wanted = filters(form)
    if "name" not in wanted:
        return _everyone(request, form, wanted.get("q", ""))
    name = wanted["name"]
    channel = wanted.get("channel", "") if "channel" in request.GET else None
    if channel is None and not settings.REELCHECK_SHARED_UPLOADERS:
        channels = list(
            Submission.objects.filter(uploader=name).values_list("channel", flat=True).distinct()[:2]
        )
        if len(channels) > 1:  # several people, then
            return _everyone(request, UploaderFilter({"q": name}), name)
        channel = next(iter(channels), None)
    rules = current_policy(channel or "").rules
    theirs = case_context.submissions_seen_by(person).filter(by_uploader(name, channel))
    decisions = Decision.objects.filter(submission__in=theirs).select_related(
        "submission", "reviewer", "replaced_by"
    )
    context = {
        "name": name,
        "channel": None if settings.REELCHECK_SHARED_UPLOADERS else channel,
        "history": case_context.uploader_history(name, person, rules, channel=channel),
        "strike_limit": rules.escalation.strike_limit,
        "strikes": case_context.strikes_seen_by(person, name, channel).select_related("decision__submission")[
            :_LATEST
        ],
        "decisions": decisions.order_by("-pk")[:_LATEST],
        "page": page_of(request, theirs.order_by("-pk").prefetch_related("flagged_ranges")),
    }
    return render(request, "uploader/uploader.html", context)


def _everyone(request: Request, form: UploaderFilter, query: str) -> HttpResponse:
    person, is_apart = request.user, not settings.REELCHECK_SHARED_UPLOADERS
    named = Submission.objects.exclude(uploader="").exclude(case_context.under_blind_review(person))
    people = named.filter(uploader__icontains=query).values("uploader", *["channel"] * is_apart)
    removed = Count("pk", filter=case_context.is_removed_listing())
    totals = people.annotate(total=Count("pk"), removed=removed, latest=Max("created_at"))
    page = page_of(request, totals.order_by("-removed", "-latest"))
    active = Strike.objects.active().filter(uploader__in=[row["uploader"] for row in page])
    active = active.exclude(case_context.under_blind_review(person, "decision__submission__"))
    strikes = Counter(active.values_list("uploader", *["decision__submission__channel"] * is_apart))
    rows = [row | {"strikes": strikes[(row["uploader"], *[row.get("channel")] * is_apart)]} for row in page]
    return render(
        request, "uploader/list.html", {"form": form, "page": page, "rows": rows, "is_apart": is_apart}
    )
