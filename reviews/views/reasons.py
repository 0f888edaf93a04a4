"""The Reasons screen."""

from django.forms.models import model_to_dict
from django.http import HttpResponse
from django.shortcuts import render

from reviews.administration.reasons import replace_reasons
from reviews.forms.reasons import ReasonTable
from reviews.models import Role
from reviews.views.shared.decorators import Request, go_to, screen
from reviews.workflow.reasons import on_offer


@screen(Role.ADMIN, methods=("GET", "HEAD", "POST"))
def reasons(request: Request) -> HttpResponse:
    if request.method != "POST":
        table = ReasonTable(initial=list(map(model_to_dict, on_offer())))
    elif (table := ReasonTable(request.POST)).is_valid():
        replace_reasons(table.reasons, request.user)  # type: ignore[attr-defined]
        return go_to(request, "reasons", "The reasons are saved.")
    return render(request, "reasons/reasons.html", {"table": table})
