"""The screen on which a person sees their recent decisions, and what became of them."""

from django.http import HttpResponse
from django.shortcuts import render

from reviews.views.shared.case_context import submissions_seen_by
from reviews.views.shared.decorators import Request, screen
from reviews.workflow import aftermath


@screen()
def own_decisions(request: Request) -> HttpResponse:
    person, only_overturned = request.user, request.GET.get("tab") == "overturned"
    context = {
        "rows": aftermath.recent_rulings(
            person, submissions_seen_by(person), only_overturned=only_overturned
        ),
        "only_overturned": only_overturned,
        "days": aftermath.RECENT.days,
        "most": aftermath.MOST_SHOWN,
    }
    return render(request, "queue/own_decisions.html", context)
