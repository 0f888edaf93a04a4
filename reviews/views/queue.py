"""The Queue screen: open cases by named queue and tab."""

from dataclasses import replace

from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import render

from moderation.models import Submission
from moderation.models.job import UNSETTLED
from reviews.forms.filters import BulkForm, QueueFilter, selection_in
from reviews.models import Case, CaseKind
from reviews.models.case import CaseQuerySet
from reviews.views.case import last_decision
from reviews.views.shared.decorators import Request, count_up_to, page_of, screen
from reviews.views.shared.queue_counts import queues_with_counts
from reviews.workflow import eligibility, same_file
from reviews.workflow.selection import NO_QUEUE, Tab, tabs_for


@screen()
def queue(request: Request) -> HttpResponse:
    person, selection = request.user, selection_in(request.GET)
    tabs: dict[str, Tab] = tabs_for(person)
    cases, chosen = Case.objects.open().seen_by(person), selection.tab or "all"
    # Nobody learns that their decision is being checked, unless they are the one to check it.
    cases = cases.exclude(Q(kind=CaseKind.SECOND_REVIEW, authors=person) & ~Q(assignee=person))
    rows = selection.narrow(cases, person).select_related("submission__asset", "assignee", "queue")
    page = page_of(request, rows.prefetch_related("submission__flagged_ranges"))
    on_same_file = same_file.other_case_counts(list(page), cases)
    context = {
        "form": QueueFilter(request.GET),
        "selection": selection,
        "tabs": [
            (key, tab, count_up_to(selection.filter(cases).filter(tab.cases))) for key, tab in tabs.items()
        ],
        "queues": _named_queues(replace(selection, queue="").narrow(cases, person)),
        "chosen": chosen,
        "empty": tabs[chosen].empty,
        "page": page,
        "rows": [(case, on_same_file[case.pk]) for case in page],
        "analysing": count_up_to(Submission.objects.filter(status__in=UNSETTLED)),
        "bulk_form": BulkForm(auto_id="bulk_%s") if person.is_senior else None,
        "has_reached_limit": eligibility.has_reached_daily_limit(person),
        "last_decision": last_decision(request),
    }
    return render(request, "queue/queue.html", context)


def _named_queues(cases: CaseQuerySet) -> list[tuple[str, str, int]]:
    """Each one's value in the query string, name and count. Empty until an admin has made one."""
    named = [(str(each.pk), each.name, vars(each)["count"]) for each in queues_with_counts(cases)]
    return named and [*named, (NO_QUEUE, "Everything else", count_up_to(cases.filter(queue=None)))]
