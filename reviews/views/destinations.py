"""The Webhooks, Nostr relays and Deliveries tabs."""

import json
from datetime import datetime
from typing import Any

from django import forms
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.forms.models import model_to_dict
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from moderation.delivery.nostr import as_npub
from moderation.models import Delivery, Destination
from reviews.administration import integrations
from reviews.forms.base import cleaned, filters
from reviews.forms.integrations import DeliveryFilter, RelayForm, WebhookForm
from reviews.models import Role
from reviews.views.shared.decorators import Request, action, go_to, page_of, screen

WEBHOOK, RELAY = Destination.Kind.WEBHOOK, Destination.Kind.RELAY
_NEVER_SHOWN = ("secret", "old_secret", "headers")


@screen(Role.ADMIN)
def webhooks(request: Request) -> HttpResponse:
    return _list(request, WEBHOOK)


@screen(Role.ADMIN)
def relays(request: Request) -> HttpResponse:
    return _list(request, RELAY)


@action(Role.ADMIN)
def add_webhook(request: Request) -> HttpResponse:
    return _list(
        request, WEBHOOK, integrations.add_webhook(request.user, **cleaned(WebhookForm(request.POST)))
    )


@action(Role.ADMIN)
def add_relay(request: Request) -> HttpResponse:
    relay = integrations.add_relay(request.user, **cleaned(RelayForm(request.POST)))
    return _back(request, relay, "Reports will be published there from now on.")


@action(Role.ADMIN)
def change(request: Request, pk: int) -> HttpResponse:
    destination = get_object_or_404(Destination, pk=pk)
    settings = cleaned(_form(destination.kind, destination, request.POST))
    integrations.change_destination(destination, request.user, **settings)
    return _back(request, destination, "Saved.")


@action(Role.ADMIN)
def switch(request: Request, pk: int) -> HttpResponse:
    destination, is_active = get_object_or_404(Destination, pk=pk), request.POST.get("to") == "on"
    integrations.set_active(destination, request.user, is_active=is_active)
    return _back(
        request, destination, "Resumed." if is_active else "Paused. Its messages wait until you resume it."
    )


@action(Role.ADMIN)
def rotate(request: Request, pk: int) -> HttpResponse:
    endpoint = get_object_or_404(Destination, pk=pk, kind=WEBHOOK)
    return _list(request, WEBHOOK, integrations.rotate_secret(endpoint, request.user))


@action(Role.ADMIN)
def send_test(request: Request, pk: int) -> HttpResponse:
    integrations.send_test(get_object_or_404(Destination, pk=pk, kind=WEBHOOK), request.user)
    return go_to(request, f"{reverse('integrations-deliveries')}?destination={pk}", "A test is on its way.")


@action(Role.ADMIN)
def remove(request: Request, pk: int) -> HttpResponse:
    destination = get_object_or_404(Destination, pk=pk)
    integrations.remove_destination(destination, request.user)
    return _back(request, destination, "Removed, with its deliveries.")


@screen(Role.ADMIN)
def deliveries(request: Request) -> HttpResponse:
    form = DeliveryFilter(request.GET)
    wanted = Delivery.objects.filter(**filters(form))
    page = page_of(request, wanted.select_related("destination", "submission").order_by("-pk"))
    context = {
        "form": form,
        "page": page,
        "rows": [(each, _attempts(each), json.dumps(json.loads(each.body), indent=2)) for each in page],
        "is_filtered": filters(form),
        "failed": wanted.filter(state=Delivery.State.FAILED).count(),
    }
    return render(request, "integrations/deliveries.html", context)


@action(Role.ADMIN)
def replay(request: Request, pk: int) -> HttpResponse:
    return _replay(request, Delivery.objects.filter(pk=pk))


@action(Role.ADMIN)
def replay_failed(request: Request) -> HttpResponse:
    wanted = Delivery.objects.filter(**_strict_filters(request))
    return _replay(request, wanted.filter(state=Delivery.State.FAILED))


def _strict_filters(request: Request) -> dict[str, Any]:
    """A filter that no longer holds is refused: dropping it would widen what is replayed."""
    return {name: value for name, value in cleaned(DeliveryFilter(request.GET)).items() if value}


def _replay(request: Request, chosen: QuerySet[Delivery]) -> HttpResponse:
    count = integrations.replay(chosen, request.user)
    here = request.htmx.current_url_abs_path or "integrations-deliveries"
    return go_to(request, here, f"Sending {count:,} again.")


def _attempts(delivery: Delivery) -> list[tuple[datetime, str]]:
    return [(datetime.fromisoformat(each["at"]), each["answer"]) for each in reversed(delivery.log)]


def _back(request: Request, destination: Destination, message: str) -> HttpResponse:
    return go_to(request, f"integrations-{destination.kind}s", message)


def _form(kind: str, stored: Destination | None, data: Any = None) -> forms.Form:
    initial = model_to_dict(stored, exclude=_NEVER_SHOWN) if stored else None
    return (
        WebhookForm(data, initial=initial)
        if kind == WEBHOOK
        else RelayForm(data, initial=initial, relay=stored)
    )


def _count(state: str) -> Subquery:
    rows = Delivery.objects.filter(destination=OuterRef("pk"), state=state)
    return Subquery(rows.values("destination").annotate(count=Count("pk")).values("count"))


def _list(request: Request, kind: str, secret: str = "") -> HttpResponse:
    stored = Destination.objects.filter(kind=kind).order_by("pk")
    chosen = request.GET.get("edit", "")[:18]
    edited = stored.filter(pk=int(chosen)).first() if chosen.isdecimal() else None
    counted = stored.annotate(waiting=_count(Delivery.State.WAITING), failed=_count(Delivery.State.FAILED))
    page = page_of(request, counted)
    context = {
        "new": _form(kind, edited),
        "edited": edited,
        "page": page,
        "rows": [(each, each.public_key and as_npub(each.public_key)) for each in page],
        "secret": secret,
    }
    return render(request, f"integrations/{kind}s.html", context)
