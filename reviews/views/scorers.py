"""The Scorers tab: choose a remote service for each job, set it up and test it."""

from datetime import timedelta
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from moderation.analysis.remote.accounts import SetupError, account_for, choices
from moderation.analysis.remote.connection_check import connection_problem
from moderation.analysis.remote.spending import spending
from moderation.models import ServiceAccount, ServiceUsage
from moderation.scorers.remote.catalogue import SERVICES, Service
from reviews.administration import remote_scorers
from reviews.errors import RefusedError
from reviews.forms.base import cleaned
from reviews.forms.scorers import AccountForm, ChoicesForm
from reviews.models import Role
from reviews.views.shared.decorators import Request, action, go_to, screen

_USAGE_DAYS = 30


@screen(Role.ADMIN)
def scorers(request: Request) -> HttpResponse:
    try:
        context = {"choices": ChoicesForm(), "cards": _cards()}
    except SetupError as error:
        return render(request, "integrations/scorers.html", {"setup_error": error})
    spent = spending(timezone.now() - timedelta(days=_USAGE_DAYS))
    return render(request, "integrations/scorers.html", context | {"spending": spent, "days": _USAGE_DAYS})


@action(Role.ADMIN)
def choose(request: Request) -> HttpResponse:
    form = ChoicesForm(request.POST)
    cleaned(form)
    remote_scorers.choose_services(form.wanted(), request.user)
    return go_to(request, "integrations-scorers", "Saved. It applies to what is analysed from now on.")


@action(Role.ADMIN)
def set_up(request: Request, name: str) -> HttpResponse:
    """Testing saves first, so that what is tested is what was typed."""
    service = _service(name)
    form = AccountForm(account_for(service), request.POST)
    key = cleaned(form)["key"]
    remote_scorers.set_up(service, form.values(), key, request.user)
    if "test" not in request.POST:
        return go_to(request, "integrations-scorers", f"Saved {service.label}.")
    if problem := connection_problem(service):
        raise RefusedError(f"Saved, but the test failed: {problem}")
    return go_to(request, "integrations-scorers", f"Saved, and {service.label} answers.")


@action(Role.ADMIN)
def forget_key(request: Request, name: str) -> HttpResponse:
    remote_scorers.forget_key(_service(name), request.user)
    return go_to(request, "integrations-scorers", "The key is removed.")


def _service(name: str) -> Service:
    if name not in SERVICES:
        raise Http404("There is no such service.")
    return SERVICES[name]


def _cards() -> list[dict[str, Any]]:
    rows, chosen = ServiceAccount.objects.in_bulk(), {choice.service for choice in choices().values()}
    today = {usage.service: usage for usage in ServiceUsage.objects.filter(day=timezone.localdate())}
    accounts = [account_for(service) for service in SERVICES.values()]
    return [
        {
            "service": account.service,
            "problem": account.problem,
            "budget": account.options.daily_budget,
            "form": AccountForm(account),
            "is_on": account.service in chosen,
            "state": rows.get(account.service.name),
            "today": today.get(account.service.name),
        }
        for account in accounts
    ]
