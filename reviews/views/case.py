"""Show the Case screen and a case's report. What a reviewer does there is in `deciding` and `findings`."""

from hashlib import sha256
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from moderation.categories import CATEGORY_CHOICES
from moderation.models import Restriction
from moderation.policy.outcomes import AgeRating, Outcome
from moderation.policy.standing import RULED_KINDS, Kind
from reviews.errors import NotAllowedError
from reviews.forms.case import NewFindingForm, ReassignForm
from reviews.forms.filters import selection_in
from reviews.models import Case, Decision, Event, Reviewer, Scope, Stage
from reviews.models.finding import CONFIDENCE_CHOICES
from reviews.views.shared.decorators import Request, count_up_to, screen
from reviews.views.shared.moments import moments_of
from reviews.views.shared.viewer import evidence_context, get_submission, require_not_blind, viewer_context
from reviews.workflow import (
    care,
    cases,
    choices,
    deciding,
    escalating,
    leases,
    queries,
    reasons,
    rulings,
    undo,
    watching,
)

LAST_DECISION = "last_decision"
STAMP_HEADER = "Reelcheck-Stamp"


def get_case(person: Reviewer, pk: int) -> Case:
    case = get_object_or_404(Case.objects.select_related("assignee"), pk=pk)
    if case.is_child_safety and not person.is_senior:
        raise NotAllowedError("This case is for seniors only.")
    case.submission = get_submission(person, case.submission_id)
    return case


@screen()
def case(request: Request, pk: int) -> HttpResponse:
    """Looking claims nothing. The page's script takes the lease, if the case is free."""
    case = get_case(request.user, pk)
    obstacle = leases.why_unavailable(case, request.user)
    if not case.is_open:
        messages.info(request, obstacle)
        return redirect(case.submission)
    context = _case_context(request, case, obstacle) | {"last_decision": last_decision(request)}
    return render(request, "case/case.html", context)


@screen()
def ahead(request: Request, pk: int) -> HttpResponse:
    """The page of the case that would come after this one, for the browser to have ready. It claims nothing."""
    following = leases.peek_next(request.user, selection_in(request.GET), after=get_case(request.user, pk))
    if following is None or following.is_child_safety:  # such media is fetched only when it is opened
        return HttpResponse(status=204)
    following = get_case(request.user, following.pk)
    stamp = stamp_of(following)  # first, so that a change while the page is drawn outdates it
    response = render(request, "case/case.html", _case_context(request, following, "") | {"messages": ()})
    response[STAMP_HEADER] = stamp
    return response


def stamp_of(case: Case) -> str:
    """A word that changes when a page of the case, drawn earlier, would mislead."""
    submission = case.submission
    drawn_from = (
        (case.pk, case.kind, case.stage, case.report_count, submission.revision, submission.visibility),
        rulings.marks_of(submission, rulings.in_question(case)),
        list(case.findings.values_list("pk", "changed_at")),
        (rules := queries.rules_for(submission)).model_dump_json(),
        queries.uploader_record(submission, rules),
        (case.escalations.count(), case.approvals.count()),
    )
    return sha256(repr(drawn_from).encode()).hexdigest()


def left_context(request: Request, case: Case) -> dict[str, Any]:
    selection = selection_in(request.GET)
    left = count_up_to(leases.waiting_for(request.user, selection, after=case))
    return {"selection": selection, "left": left}


def _case_context(request: Request, case: Case, obstacle: str) -> dict[str, Any]:
    person = request.user
    context = viewer_context(case.submission, person) | left_context(request, case)
    context |= findings_context(case, can_work=not obstacle, evidence=context)
    context["timeline"]["watched"] = watching.watched_by(case, person)
    last_handover = case.history.filter(event__in=[Event.ESCALATED, Event.SENT_BACK, Event.PROPOSED]).last()
    questioned = rulings.in_question(case)
    appealed = choices.appealed_choice(case)
    return context | {
        "seen": f"{rulings.marks_of(case.submission, questioned)} {care.reports_mark(case)}",
        "obstacle": obstacle,
        "can_take": bool(obstacle) and not leases.why_unavailable(case, person, take_over=True),
        "can_send_back": escalating.can_send_back(case),
        "opening": case.history.filter(event=Event.OPENED).last(),
        "escalation": case.escalations.last() if case.stage == Stage.SENIOR else None,
        "sent_back": last_handover if last_handover and last_handover.event == Event.SENT_BACK else None,
        "approval": cases.pending_approval(case),
        "standing": None if case.is_blind else queries.governing_decision(case.submission),
        "media_ruling": None if case.is_blind else _ruling_on_the_media(questioned),
        "appealed": appealed and appealed.ruling,
        "is_shown": care.is_shown(case.submission),
        "reasons": reasons.on_offer(),
        "word": care.WORD,
        "reassign_form": ReassignForm(initial={"to": case.assignee_id}, auto_id="reassign_%s"),
        "new_finding": NewFindingForm(auto_id="mark_%s"),
        "age_ratings": AgeRating.choices(),
        "scopes": Scope.choices,
    }


def _ruling_on_the_media(questioned: list[Restriction]) -> Restriction | None:
    """The removal or rating that a milder decision would lift from every listing."""
    on_media = (row for row in questioned if row.asset_id and row.kind in RULED_KINDS)
    return max(on_media, key=lambda row: (row.kind == Kind.REMOVAL, row.value), default=None)


def findings_context(case: Case, *, can_work: bool, evidence: dict[str, Any] | None = None) -> dict[str, Any]:
    """`evidence` is the submission's `evidence_context`, for a caller that has it."""
    evidence = evidence or evidence_context(case.submission)
    rules, findings = evidence["rules"], list(case.findings.select_related("author", "entry"))
    assessment = queries.assess_findings(case.submission, findings, rules)
    concerns = care.concerns(case)
    usual = {outcome.value: choices.usual_ruling(outcome, assessment.suggestion) for outcome in Outcome}
    on_this_file = (each for each in findings if not each.is_of_another_file(case.submission))
    pins = [each for each in on_this_file if each.start is not None and (each.note or not each.source)]
    return evidence | {
        "case": case,
        "can_edit": can_work and case.stage != Stage.APPROVAL,
        "moments": moments_of(case.submission, findings, evidence["tracks"], evidence["timeline"]["frames"]),
        "assessment": assessment,
        "has_no_suggestion": bool(concerns) and assessment.suggestion.decision is Outcome.ALLOW,
        "outcomes": list(Outcome),
        "categories": CATEGORY_CHOICES,
        "confidences": CONFIDENCE_CHOICES,
        "findings_data": {
            "usual": {outcome: ruling.model_dump(mode="json") for outcome, ruling in usual.items()},
            "scope": deciding.usual_scope(case, findings),
            "rating_scope": deciding.rating_scope(case, findings),
            "concerns": concerns,
            "pins": [{"start": pin.start, "label": pin.note or pin.get_category_display()} for pin in pins],
        },
    }


def last_decision(request: Request) -> Decision | None:
    """The decision just made, for the page after it to offer an undo."""
    return None if request.htmx else undoable_decision(request)


def undoable_decision(request: Request) -> Decision | None:
    if LAST_DECISION not in request.session:
        return None
    decision = request.user.decisions.filter(pk=request.session.pop(LAST_DECISION), replaced_by=None).first()
    return decision if decision and undo.can_undo(decision, request.user) else None


@screen()
def case_report(request: Request, pk: int) -> HttpResponse:
    case = get_case(request.user, pk)
    submission = case.submission
    require_not_blind(request.user, submission)
    context = {
        "case": case,
        "submission": submission,
        "checks": queries.technical_checks(submission, queries.rules_for(submission)),
        "decisions": submission.decisions.select_related("reviewer", "approved_by", "policy"),
        "findings": case.findings.select_related("author"),
        "assignments": case.assignments.exclude(started_at=None).select_related("reviewer"),
        "history": submission.history.all(),
    }
    return render(request, "case/report.html", context)
