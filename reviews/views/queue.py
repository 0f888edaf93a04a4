"""The Queue screen: open cases by tab, and actions on several at once."""

from typing import NamedTuple

from django.db.models import F, Q
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from moderation.models import Submission
from moderation.models.job import UNSETTLED
from moderation.policy.outcomes import Outcome
from moderation.transcripts.languages import language_code
from reviews.errors import RefusedError
from reviews.forms.base import cleaned, filters
from reviews.forms.filters import ASSIGN, BulkForm, QueueFilter
from reviews.models import Case, CaseKind, Reviewer, Role, Stage
from reviews.models.case import CaseQuerySet, category_mask
from reviews.views.case import last_decision
from reviews.views.shared.decorators import Request, action, count_up_to, go_to, page_of, screen, warn_of
from reviews.workflow import deciding, eligibility, leases


class Tab(NamedTuple):
    name: str
    cases: Q
    empty: str
    order: tuple[str, ...] = ("priority_at",)


def _tabs(person: Reviewer) -> dict[str, Tab]:
    is_appeal = Q(kind=CaseKind.APPEAL)
    return {
        "all": Tab("All", Q(), "Nothing is waiting for review."),
        "mine": Tab(
            "Mine", Q(assignee=person), "Nothing is assigned to you. “Review next” takes from the pool."
        ),
        "unassigned": Tab("Unassigned", Q(assignee=None), "Every open case has someone."),
        "escalated": Tab(
            "Escalated",
            Q(stage=Stage.SENIOR) & ~is_appeal,
            "Nothing is waiting for a senior.",
            ("-is_child_safety", "-severity", "priority_at"),
        ),
        "approvals": Tab("Approvals", Q(stage=Stage.APPROVAL), "No ruling is waiting for approval."),
        "appeals": Tab("Appeals", is_appeal, "No appeal is waiting to be heard."),
        "attention": Tab(
            "Needs attention",
            Q(attention_at__lt=timezone.now()),
            "Nothing is overdue, and every case suits someone.",
            ("attention_at",),
        ),
    }


@screen()
def queue(request: Request) -> HttpResponse:
    person, form, tabs = request.user, QueueFilter(request.GET), _tabs(request.user)
    chosen = request.GET.get("tab", "") if request.GET.get("tab") in tabs else "all"
    cases = _filtered(Case.objects.open().seen_by(person), filters(form))
    rows = (
        cases.filter(tabs[chosen].cases)
        .order_by(*tabs[chosen].order)
        .select_related("submission__asset", "assignee")
    )
    context = {
        "form": form,
        "tabs": [(key, tab, count_up_to(cases.filter(tab.cases))) for key, tab in tabs.items()],
        "chosen": chosen,
        "empty": tabs[chosen].empty,
        "page": page_of(request, rows.prefetch_related("submission__flagged_ranges")),
        "analysing": count_up_to(Submission.objects.filter(status__in=UNSETTLED)),
        "bulk_form": BulkForm(auto_id="bulk_%s") if person.is_senior else None,
        "has_reached_limit": eligibility.has_reached_daily_limit(person),
        "last_decision": last_decision(request),
    }
    return render(request, "queue/queue.html", context)


@action(Role.SENIOR)
def bulk(request: Request) -> HttpResponse:
    form = BulkForm(request.POST)
    data = cleaned(form)
    if data["action"] != ASSIGN and not data["note"]:
        raise RefusedError("Say in the note why these cases are decided without being opened.")
    problems = []
    for case in data["cases"]:
        try:
            if data["action"] == ASSIGN:
                leases.reassign(case, request.user, data["to"])
            else:
                shown = form.revision_shown(case), form.data.get(f"seen_{case.pk}", "")
                deciding.decide_unopened(case, request.user, Outcome(data["action"]), data["note"], *shown)
        except RefusedError as error:
            problems.append(f"{case.submission}: {error}")
    warn_of(request, problems)
    done = len(data["cases"]) - len(problems)
    back = request.htmx.current_url_abs_path or "queue"
    return go_to(request, back, f"Done for {done} of {len(data['cases'])}." if done else "")


def _filtered(cases: CaseQuerySet, wanted: dict[str, str]) -> CaseQuerySet:
    if "category" in wanted:
        cases = cases.alias(has=F("categories").bitand(category_mask([wanted["category"]]))).filter(has__gt=0)
    if "language" in wanted:
        cases = cases.filter(language=language_code(wanted["language"]) or wanted["language"])
    if "channel" in wanted:
        cases = cases.filter(submission__channel=wanted["channel"])
    return cases
