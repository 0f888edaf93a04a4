"""The Audit screen: the log, filtered, and as CSV."""

from django.db.models import QuerySet
from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import render

from reviews.forms.base import cleaned, filters
from reviews.forms.filters import AuditFilter
from reviews.models import AuditEvent, Role
from reviews.views.shared.decorators import Request, page_of, screen
from reviews.views.shared.downloads import csv_download

_LOOKUPS = {
    "event": "event",
    "actor": "actor",
    "submission": "submission",
    "since": "at__date__gte",
    "until": "at__date__lte",
}
_COLUMNS = ("at", "actor", "event", "summary", "note", "submission", "case")


@screen(Role.ADMIN)
def audit(request: Request) -> HttpResponse:
    form = AuditFilter(request.GET)
    page = page_of(request, _events(form).select_related("submission").order_by("-pk"))
    return render(request, "audit/audit.html", {"form": form, "page": page})


@screen(Role.ADMIN)
def export(request: Request) -> StreamingHttpResponse:
    form = AuditFilter(request.GET)
    cleaned(form)  # a filter that is silently dropped would export more than was asked for
    rows = _events(form).values_list(*_COLUMNS).iterator()
    return csv_download(
        "audit.csv", _COLUMNS, ((at.isoformat(timespec="seconds"), *rest) for at, *rest in rows)
    )


def _events(form: AuditFilter) -> QuerySet[AuditEvent]:
    return AuditEvent.objects.filter(**{_LOOKUPS[name]: value for name, value in filters(form).items()})
