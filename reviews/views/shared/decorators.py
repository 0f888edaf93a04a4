"""What every screen shares: who may open it, how a refusal is shown, and paging."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.core.paginator import Page, Paginator
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render, resolve_url
from django.utils.cache import add_never_cache_headers
from django.views.decorators.http import require_http_methods
from django_htmx.http import HttpResponseClientRedirect
from django_htmx.middleware import HtmxDetails

from moderation.errors import InputError
from reviews.errors import CaseGoneError, NotAllowedError, RefusedError
from reviews.models import Reviewer, Role
from reviews.paging import COUNTED_UP_TO, PAGE_SIZE

_MOST_WARNINGS = 8
_SIGNED_OUT = "You have been signed out. Sign in again in another tab, then try once more."


class Request(HttpRequest):
    user: Reviewer
    htmx: HtmxDetails


View = Callable[..., HttpResponseBase]


def screen(
    role: Role = Role.MODERATOR, *, methods: tuple[str, ...] = ("GET", "HEAD")
) -> Callable[[View], View]:
    """For this role and those above it. A refusal that the view raises is shown to the person."""

    def decorate(view: View) -> View:
        checked = require_http_methods(list(methods))(view)

        @wraps(view)
        def guarded(request: Request, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if not request.user.is_authenticated:
                return plain(_SIGNED_OUT, 401) if request.htmx else redirect_to_login(request.get_full_path())
            try:
                request.user.require(role)
                response = checked(request, *args, **kwargs)
            except (RefusedError, InputError) as error:
                response = refused(request, error)
            if "Cache-Control" not in response:
                add_never_cache_headers(response)
            return response

        return guarded

    return decorate


def action(role: Role = Role.MODERATOR) -> Callable[[View], View]:
    return screen(role, methods=("POST",))


def plain(text: str, status: int) -> HttpResponse:
    return HttpResponse(text, status=status, content_type="text/plain; charset=utf-8")


def refused(request: Request, error: Exception) -> HttpResponse:
    """Forms post through htmx and stay as they are; the script puts plain text from a failure beside them."""
    status = 403 if isinstance(error, NotAllowedError) else 409 if isinstance(error, CaseGoneError) else 422
    reason = str(error)
    if isinstance(error, InputError) and reason.split(" ")[0].isalpha():  # written to follow a file's name
        reason = f"{reason[0].upper()}{reason[1:].rstrip('.')}."
    if request.htmx:
        return plain(reason, status)
    if isinstance(error, PermissionDenied):
        raise error
    return render(request, "errors/refused.html", {"reason": reason}, status=status)


def go_to(request: Request, to: Model | str, message: str = "") -> HttpResponse:
    if message:
        messages.success(request, message)
    return HttpResponseClientRedirect(resolve_url(to)) if request.htmx else redirect(resolve_url(to))


def count_up_to(rows: QuerySet[Any, Any], most: int = COUNTED_UP_TO) -> int:
    """Counting every row would make a page slower with each one added."""
    return rows.order_by().values("pk")[:most].count() if rows.query.group_by is None else rows[:most].count()


def page_of(request: HttpRequest, rows: QuerySet[Any, Any]) -> Page[Any]:
    number = request.GET.get("page", "")
    wanted = int(number) if number.isdecimal() and len(number) < 10 else 1
    return _Paginator(rows, max(COUNTED_UP_TO, (wanted + 1) * PAGE_SIZE)).get_page(wanted)


class _Paginator(Paginator):
    def __init__(self, rows: QuerySet[Any, Any], counted_up_to: int) -> None:
        super().__init__(rows, PAGE_SIZE)
        self.count = count_up_to(rows, counted_up_to)
        self.has_more = self.count == counted_up_to


def warn_of(request: Request, problems: list[str]) -> None:
    for problem in problems[:_MOST_WARNINGS]:
        messages.error(request, problem)
    if len(problems) > _MOST_WARNINGS:
        messages.error(request, f"And {len(problems) - _MOST_WARNINGS:,} more.")
