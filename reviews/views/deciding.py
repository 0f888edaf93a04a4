"""What a reviewer does on the Case screen."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render, resolve_url
from django_htmx.http import trigger_client_event

from reviews.errors import DeliberateActError, RefusedError
from reviews.forms.base import cleaned
from reviews.forms.case import APPROVE, ESCALATE, KEEP, SEND_BACK, DecisionForm, ReassignForm, WatchedForm
from reviews.forms.filters import selection_in
from reviews.models import Approval, Case, Decision, Escalation, Role, Stage
from reviews.views.case import (
    LAST_DECISION,
    STAMP_HEADER,
    get_case,
    left_context,
    stamp_of,
    undoable_decision,
)
from reviews.views.shared.decorators import Request, action, go_to, refused
from reviews.workflow import approving, choices, deciding, escalating, leases, watching
from reviews.workflow import undo as undoing


@action()
def review_next(request: Request) -> HttpResponse:
    where = selection_in(request.GET).label
    return go_to_next(request, otherwise=f"Nothing is waiting for you{where and f' in “{where}”'}.")


def go_to_next(request: Request, message: str = "", otherwise: str = "") -> HttpResponse:
    following = leases.review_next(request.user, selection_in(request.GET))
    if following and (stamp := request.POST.get("ahead")) and stamp == stamp_of(following):
        return _show_what_was_fetched(request, following, message)
    return _go_within_selection(request, following or "queue", message or ("" if following else otherwise))


def _show_what_was_fetched(request: Request, case: Case, message: str) -> HttpResponse:
    """The browser has the case's page already, and lacks only what the last decision changed."""
    if message:
        messages.success(request, message)
    context = left_context(request, case) | {"last_decision": undoable_decision(request)}
    response = render(request, "case/since_fetched.html", context)
    response[STAMP_HEADER] = request.POST["ahead"]
    return response


def _go_within_selection(request: Request, to: Case | str, message: str = "") -> HttpResponse:
    return go_to(request, resolve_url(to) + selection_in(request.GET).query, message)


@action()
def take(request: Request, pk: int) -> HttpResponse:
    return _go_within_selection(
        request, leases.hold(get_case(request.user, pk), request.user, take_over=True)
    )


@action()
def presence(request: Request, pk: int) -> HttpResponse:
    """The open page calls this to keep its lease and say what has been watched; a closing one, only the latter."""
    case = get_case(request.user, pk)
    watching.record_watched(case, request.user, cleaned(WatchedForm(request.POST))["watched"])
    if "leaving" not in request.POST:
        leases.hold(case, request.user)
    return HttpResponse(status=204)


@action()
def decide(request: Request, pk: int) -> HttpResponse:
    case, form = get_case(request.user, pk), DecisionForm(request.POST)
    watched = cleaned(form)["watched"]
    case = leases.hold(case, request.user)
    watching.record_watched(case, request.user, watched)
    try:
        message = _submit(request, case, form)
    except DeliberateActError as error:
        return trigger_client_event(refused(request, error), "deliberate")
    return go_to_next(request, message and f"{message}: {case.submission}")


@action()
def skip(request: Request, pk: int) -> HttpResponse:
    leases.skip(get_case(request.user, pk), request.user)
    return go_to_next(request, otherwise="Skipped. Nothing else is waiting for you.")


@action(Role.SENIOR)
def reassign(request: Request, pk: int) -> HttpResponse:
    to = cleaned(ReassignForm(request.POST))["to"]
    leases.reassign(get_case(request.user, pk), request.user, to)
    return _go_within_selection(request, "queue", f"Assigned to {to}." if to else "The case is unassigned.")


@action()
def undo(request: Request, pk: int) -> HttpResponse:
    case = undoing.undo(get_object_or_404(Decision, pk=pk), request.user)
    messages.info(request, "Your decision is undone. The case is yours again.")
    return _go_within_selection(request, case)


def _submit(request: Request, case: Case, form: DecisionForm) -> str:
    """Do what was chosen, and say what came of it. A decision is announced by its Undo instead."""
    person, data = request.user, form.cleaned_data
    choice, note = data["choice"], form.full_note
    if choice == ESCALATE:
        escalating.escalate(case, person, note)
        return "Escalated"
    if choice == APPROVE:
        approving.approve(
            case, person, note, approval_id=data["approval"], seen=data["seen"], deliberate=form.is_deliberate
        )
        return "Approved"
    if choice == SEND_BACK:
        if case.stage == Stage.APPROVAL:
            approving.reject(case, person, note, approval_id=data["approval"])
        else:
            escalating.send_back(case, person, note)
        return "Sent back"
    kept = choices.appealed_choice(case) if choice == KEEP else None
    if choice == KEEP and not kept:
        raise RefusedError("There is no decision to keep. Reload the page.")
    match deciding.decide(case, person, form.as_choice(kept)):
        case Decision(pk=decision_id):
            request.session[LAST_DECISION] = decision_id
            return ""
        case Escalation():
            return "Escalated automatically, with your ruling attached"
        case Approval():
            return "Sent for approval"
    return "Second review recorded"
