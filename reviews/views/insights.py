"""The Insights screen and the transparency report, each also as a download."""

from typing import Any

from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import render
from django.utils.http import urlencode

from reviews.errors import RefusedError
from reviews.forms.base import cleaned
from reviews.forms.insights import PeriodForm
from reviews.insights.flow import Flow
from reviews.insights.overview import tables_of, tiles_of
from reviews.insights.period import Period
from reviews.insights.samples import has_samples
from reviews.insights.transparency import transparency_report
from reviews.models import Role
from reviews.views.shared.decorators import Request, screen
from reviews.views.shared.downloads import csv_download


@screen(Role.SENIOR)
def insights(request: Request) -> HttpResponse:
    context = _filtered(request)
    if period := context["period"]:
        flow = Flow(period)
        context |= {
            "within": urlencode({"since": period.since, "until": period.until, "channel": period.channel}),
            "tiles": tiles_of(flow),
            "tables": {name: make() for name, make in tables_of(flow).items()},
        }
    return render(request, "insights/insights.html", context)


@screen(Role.SENIOR)
def export(request: Request) -> StreamingHttpResponse:
    period, name = period_of(request), request.GET.get("table", "")
    tables = tables_of(Flow(period))
    if name not in tables:
        raise RefusedError(f"Name a table: {', '.join(tables)}.")
    table = tables[name]()
    return csv_download(_file_name(name, period), table.csv_header, table.csv_rows())


@screen(Role.SENIOR)
def report(request: Request) -> HttpResponse:
    context = _filtered(request)
    tables = transparency_report(context["period"]) if context["period"] else []
    return render(request, "insights/report.html", context | {"tables": tables})


@screen(Role.SENIOR)
def export_report(request: Request) -> StreamingHttpResponse:
    period = period_of(request)
    rows = [
        (table.title, first, measure, value)
        for table in transparency_report(period)
        for first, *values in table.csv_rows()
        for measure, value in zip(table.csv_header[1:], values, strict=True)
    ]
    return csv_download(_file_name("transparency", period), ("Section", "Item", "Measure", "Value"), rows)


def _filtered(request: Request) -> dict[str, Any]:
    """The form shows the dates in use, also where they were left to their defaults."""
    form = PeriodForm(request.GET)
    period = form.as_period() if form.is_valid() else None
    return {
        "form": PeriodForm({name: str(getattr(period, name)) for name in form.fields}) if period else form,
        "period": period,
        "has_samples": has_samples(),
    }


def period_of(request: Request) -> Period:
    form = PeriodForm(request.GET)
    cleaned(form)
    return form.as_period()


def _file_name(name: str, period: Period) -> str:
    return f"{'sample-' * has_samples()}{name}-{period.since}-to-{period.until}.csv"
