"""The Submission screen and its actions: report, appeal, reopen, retry, and the statement of reasons."""

from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import redirect, render

from moderation.store.assets import request_playback_copy
from reviews.forms.base import cleaned
from reviews.forms.case import AppealForm, ReasonForm, ReportForm
from reviews.models import Role
from reviews.outgoing.statements import Statement, as_dsa_json, statement_of_reasons
from reviews.submitting import from_staff
from reviews.views.shared.case_context import explain_visibility
from reviews.views.shared.decorators import Request, action, go_to, screen
from reviews.views.shared.moments import moments_of
from reviews.views.shared.viewer import blind_case, get_submission, require_not_blind, viewer_context
from reviews.workflow import complaints, legal_holds, queries, undo
from reviews.workflow.cases import proposals


@screen()
def submission(request: Request, pk: int) -> HttpResponse:
    if request.user.is_senior and (hold := legal_holds.hold_on_erased(pk)):
        return redirect("holds-evidence", hold.pk)
    person, submission = request.user, get_submission(request.user, pk)
    if blind := blind_case(person, submission):
        return redirect(blind)
    cases = list(submission.cases.seen_by(person).order_by("pk"))
    open_case = next((case for case in cases if case.is_open), None)
    request_playback_copy(submission.asset)
    own = queries.standing_decision(submission)
    context = viewer_context(submission, person)
    flags = proposals(submission.flagged_ranges.all()).values()
    context |= {
        "explanation": explain_visibility(submission),
        "moments": moments_of(submission, flags, context["tracks"], context["timeline"]["frames"]),
        "decision": queries.governing_decision(submission),
        "undoable": own if own and undo.can_undo(own, person) else None,
        "cases": cases,
        "open_case": open_case,
        "can_override": not open_case or open_case.is_blind or undo.can_become_override(open_case),
        "is_appealable": complaints.is_appealable(submission),
        "report_form": ReportForm(auto_id="report_%s"),
        "appeal_form": AppealForm(auto_id="appeal_%s"),
        "reopen_form": ReasonForm(auto_id="reopen_%s"),
        "release_form": ReasonForm(auto_id="release_%s"),
    }
    return render(request, "submission/submission.html", context)


@action()
def report(request: Request, pk: int) -> HttpResponse:
    submission, data = get_submission(request.user, pk), cleaned(ReportForm(request.POST))
    filed, is_new = complaints.report(submission, data.pop("user"), **data, actor=request.user)
    may_return = request.user.is_senior or not (filed.case and filed.case.is_child_safety)
    message = "The report is recorded." if is_new else "That user has reported this already; it counts once."
    return go_to(request, submission if may_return else "queue", message)


@action()
def appeal(request: Request, pk: int) -> HttpResponse:
    submission, data = get_submission(request.user, pk), cleaned(AppealForm(request.POST))
    _, is_new = complaints.appeal(submission, data["user"], comment=data["comment"], actor=request.user)
    message = (
        "The appeal is with the seniors."
        if is_new
        else "That user has appealed this already; it counts once."
    )
    return go_to(request, submission, message)


@action(Role.SENIOR)
def reopen(request: Request, pk: int) -> HttpResponse:
    reason = cleaned(ReasonForm(request.POST))["reason"]
    return go_to(request, undo.reopen(get_submission(request.user, pk), request.user, reason))


@action(Role.SENIOR)
def release_hold(request: Request, pk: int) -> HttpResponse:
    submission = get_submission(request.user, pk)
    legal_holds.release_legal_hold(submission, request.user, cleaned(ReasonForm(request.POST))["reason"])
    return go_to(request, submission, "The legal hold has ended.")


@action()
def retry(request: Request, pk: int) -> HttpResponse:
    submission = get_submission(request.user, pk)
    from_staff.retry(submission, request.user)
    return go_to(request, request.htmx.current_url_abs_path or submission, f"Trying again: {submission}")


@screen()
def statement(request: Request, pk: int) -> HttpResponse:
    return render(request, "submission/statement.html", {"statement": _statement(request, pk)})


@screen()
def statement_json(request: Request, pk: int) -> HttpResponse:
    return JsonResponse(as_dsa_json(_statement(request, pk)), json_dumps_params={"indent": 2})


def _statement(request: Request, pk: int) -> Statement:
    submission = get_submission(request.user, pk)
    require_not_blind(request.user, submission)
    if found := statement_of_reasons(submission):
        return found
    raise Http404("Nothing is restricted, so there are no reasons to state.")
