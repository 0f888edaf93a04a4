"""The list behind a figure on the Insights screen."""

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.text import slugify

from moderation.models import Submission
from reviews.errors import RefusedError
from reviews.insights.entries import entries
from reviews.insights.flow import Flow
from reviews.insights.overview import TOTALLED, tables_of
from reviews.insights.tables import WHOLE, Ids
from reviews.models import Role
from reviews.paging import PAGE_SIZE
from reviews.views.insights import period_of
from reviews.views.shared.case_context import under_blind_review
from reviews.views.shared.decorators import Request, screen

_NO_SUCH_FIGURE = "There is no such figure in this period. Choose one on the Insights screen."


@screen(Role.SENIOR)
def behind_a_figure(request: Request) -> HttpResponse:
    period = period_of(request)
    name, key, wanted = (request.GET.get(each, "") for each in ("table", "row", "column"))
    if (make := tables_of(Flow(period)).get(name)) is None:
        raise RefusedError(_NO_SUCH_FIGURE)
    table = make()
    column = next((each for each in table.lists if slugify(each) == wanted), None)
    labels = {key: cells[0].text for key, cells, _ in table.linked_rows()}
    if column is None or not (key in labels or (key == WHOLE and name in TOTALLED)):
        raise RefusedError(_NO_SUCH_FIGURE)
    counted = table.lists[column](key)
    ids = (
        sorted(counted.ids, reverse=True)
        if isinstance(counted, Ids)
        else counted.order_by("-pk").values_list("pk", flat=True)
    )
    page = Paginator(ids, PAGE_SIZE).get_page(request.GET.get("page"))
    shown = entries(counted.model, list(page))
    # Being on such a list can give the first decision away, so nothing of these is shown, though they count.
    blind = Submission.objects.filter(under_blind_review(request.user)).values_list("pk", flat=True)
    context = {
        "period": period,
        "name": name,
        "table": table,
        "figure": [each for each in (labels.get(key), column) if each and each != WHOLE],
        "noun": str(counted.model._meta.verbose_name).replace("assignment", "case"),
        "page": page,
        "entries": shown,
        "blind": set(blind),
    }
    return render(request, "insights/list.html", context)
