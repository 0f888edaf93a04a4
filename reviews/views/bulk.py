"""Bulk actions: the page that says what one will do, and the one that says what it did."""

from collections.abc import Iterable

from django.http import HttpResponse
from django.shortcuts import render

from moderation.policy.outcomes import Outcome
from reviews.forms.base import cleaned
from reviews.forms.bulk import ConfirmationForm, sign, unsign
from reviews.forms.filters import BulkForm, selection_in
from reviews.models import Case, Role
from reviews.views.shared.decorators import Request, action
from reviews.workflow import bulk as acting
from reviews.workflow import reasons

_VERBS = {
    acting.ASSIGN: ("Assign", "Assigned"),
    "allow": ("Allow", "Allowed"),
    "remove": ("Remove", "Removed"),
}


@action(Role.SENIOR)
def ask(request: Request) -> HttpResponse:
    """Changes nothing. Asking for escalated or child safety cases comes here again."""
    form = BulkForm(request.POST)
    data = cleaned(form)
    bulk = acting.Bulk(request.user, data["action"], data["to"], data["include"])
    cases = data["cases"].select_related("submission__asset", "assignee").order_by("priority_at")
    ticked = [acting.Ticked(case, form.revision_shown(case), form.marks_shown(case)) for case in cases]
    plan = acting.plan(bulk, ticked)
    confirmation = ConfirmationForm(initial={name: request.POST.get(name) for name in ("reason", "note")})
    confirmation.offer_reasons(bulk.action)
    context = {
        "bulk": bulk,
        "verb": _verbs(bulk)[0],
        "ticked": ticked,
        "plan": plan,
        "signed": sign(bulk, plan),
        "plain_count": len(plan.items) - plan.care_count,
        "escalated": plan.on_request.count(acting.ESCALATED),
        "child_safety": plan.on_request.count(acting.CHILD_SAFETY),
        "other_listings": _other_listings(plan, cases) if bulk.action == Outcome.ALLOW else 0,
        "form": confirmation,
        "selection": selection_in(request.GET),
    }
    return render(request, "queue/bulk.html", context)


@action(Role.SENIOR)
def confirm(request: Request) -> HttpResponse:
    bulk, items = unsign(request.POST.get("plan", ""), request.user)
    data = cleaned(ConfirmationForm(request.POST))
    result = acting.carry_out(
        bulk,
        items,
        reason=reasons.picked(bulk.action, data["reason"]),
        note=data["note"],
        deliberate=data["deliberate"] == sum(item.needs_care for item in items),
    )
    context = {
        "verb": _verbs(bulk)[1],
        "result": result,
        "total": len(items),
        "selection": selection_in(request.GET),
    }
    return render(request, "queue/bulk_done.html", context)


def _verbs(bulk: acting.Bulk) -> tuple[str, str]:
    return ("Unassign", "Unassigned") if bulk.action == acting.ASSIGN and not bulk.to else _VERBS[bulk.action]


def _other_listings(plan: acting.Plan, ticked: Iterable[Case]) -> int:
    """How many open cases that were not ticked are on the same files, in the same channels."""
    listed = {(item.case.submission.asset_id, item.case.submission.channel) for item in plan.items}
    others = Case.objects.open().filter(submission__asset__in={pk for pk, _ in listed} - {None})
    others = others.exclude(pk__in=[case.pk for case in ticked])
    return sum(pair in listed for pair in others.values_list("submission__asset", "submission__channel"))
