"""Mark, confirm, correct and dismiss findings on the Case screen."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from reviews.forms.base import cleaned
from reviews.forms.case import FindingForm, FindingStateForm, MomentForm, NewFindingForm
from reviews.models import Case, Finding
from reviews.views.case import findings_context, get_case
from reviews.views.deciding import go_to_next
from reviews.views.shared.decorators import Request, action, go_to
from reviews.workflow import findings


@action()
def mark(request: Request, pk: int) -> HttpResponse:
    fields = cleaned(NewFindingForm(request.POST))
    return _redrawn(request, findings.mark_finding(get_case(request.user, pk), request.user, **fields))


@action()
def change(request: Request, pk: int) -> HttpResponse:
    """Saving a correction confirms the finding."""
    finding = get_object_or_404(Finding, pk=pk)
    finding.case = get_case(request.user, finding.case_id)
    if "state" in request.POST:
        fields = cleaned(FindingStateForm(request.POST))
    else:
        fields = cleaned(FindingForm(request.POST)) | {"state": Finding.State.CONFIRMED}
    return _redrawn(request, findings.change_finding(finding, request.user, **fields))


@action()
def rule_on_moment(request: Request, pk: int) -> HttpResponse:
    case, data = get_case(request.user, pk), cleaned(MomentForm(request.POST))
    return _redrawn(request, findings.rule_on_findings(case, request.user, data["findings"], data["state"]))


def _redrawn(request: Request, case: Case) -> HttpResponse:
    if not request.user.holds(case.needed_role):
        return go_to_next(
            request, "That case has gone to a senior, on legal hold. You will not see it again."
        )
    if not request.htmx:
        return go_to(request, case)
    return render(request, "case/findings_redrawn.html", findings_context(case, can_work=True))
