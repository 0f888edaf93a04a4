"""The Uploader screen: one uploader's submissions and strikes."""

from django.db.models import Count, Max, Q
from django.http import HttpResponse
from django.shortcuts import render

from moderation.models import Submission
from moderation.policy.outcomes import Outcome
from moderation.store.policy_versions import current_policy
from reviews.forms.base import filters
from reviews.forms.filters import UploaderFilter
from reviews.models import Decision, Strike
from reviews.views.shared.case_context import submissions_seen_by, uploader_history
from reviews.views.shared.decorators import Request, page_of, screen

_LATEST = 20


@screen()
def uploader(request: Request) -> HttpResponse:
    """The name is in the query, since a platform's names can hold anything."""
    form = UploaderFilter(request.GET)
    wanted = filters(form)
    if "name" not in wanted:
        return _everyone(request, form, wanted.get("q", ""))
    name, rules = wanted["name"], current_policy().rules
    theirs = submissions_seen_by(request.user).filter(uploader=name)
    decisions = Decision.objects.filter(submission__in=theirs).select_related(
        "submission", "reviewer", "replaced_by"
    )
    context = {
        "name": name,
        "history": uploader_history(name, request.user, rules),
        "strike_limit": rules.escalation.strike_limit,
        "strikes": Strike.objects.filter(uploader=name).select_related("decision")[:_LATEST],
        "decisions": decisions.order_by("-pk")[:_LATEST],
        "page": page_of(request, theirs.order_by("-pk").prefetch_related("flagged_ranges")),
    }
    return render(request, "uploader/uploader.html", context)


def _everyone(request: Request, form: UploaderFilter, query: str) -> HttpResponse:
    named = Submission.objects.exclude(uploader="").filter(uploader__icontains=query).values("uploader")
    removed = Count("pk", filter=Q(outcome=Outcome.REMOVE))
    totals = named.annotate(total=Count("pk"), removed=removed, latest=Max("created_at"))
    page = page_of(request, totals.order_by("-removed", "-latest"))
    active = Strike.objects.active().filter(uploader__in=[row["uploader"] for row in page]).order_by()
    strikes = dict(active.values_list("uploader").annotate(count=Count("pk")))
    rows = [row | {"strikes": strikes.get(row["uploader"], 0)} for row in page]
    return render(request, "uploader/list.html", {"form": form, "page": page, "rows": rows})
