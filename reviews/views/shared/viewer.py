"""The part that the Case and Submission screens share: player, transcript, timeline and background."""

from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from moderation.models import PlaybackCopy, Revision, Submission
from moderation.policy.second_opinions import weigh_opinions
from moderation.store.assets import listing_thumbnails, playable
from moderation.store.evidence_rows import load_evidence
from reviews.errors import NotAllowedError
from reviews.models import Case, CaseKind, Reviewer
from reviews.plain_reasons import other_reasons
from reviews.views.shared import timeline
from reviews.views.shared.case_context import submissions_seen_by, uploader_history
from reviews.views.shared.decorators import Request, screen
from reviews.workflow import legal_holds
from reviews.workflow.queries import rules_for, technical_checks

_OTHER_LISTINGS = 8
_EARLIER_VERSIONS = 10
_HISTORY = 200


def get_submission(person: Reviewer, pk: int) -> Submission:
    submission = get_object_or_404(Submission.objects.select_related("asset", "analysis", "policy"), pk=pk)
    if submission.is_on_legal_hold and not person.is_senior:
        raise NotAllowedError("This is on legal hold, so only seniors can open it.")
    return submission


def blind_case(person: Reviewer, submission: Submission) -> Case | None:
    """Their second review of it, or of its media, while which no page may show them the first decision."""
    about = Q(submission=submission) | Q(submission__asset=submission.asset_id or 0)
    return person.cases.open().filter(about, kind=CaseKind.SECOND_REVIEW).first()


def require_not_blind(person: Reviewer, submission: Submission) -> None:
    if blind_case(person, submission):
        raise NotAllowedError("This would give away the first decision. Finish your second review first.")


def evidence_context(submission: Submission) -> dict[str, Any]:
    """What the machines found, laid out."""
    rules, evidence = rules_for(submission), load_evidence(submission)
    flags = list(submission.flagged_ranges.all())
    judged_by = submission.policy.rules if submission.policy else rules
    return {
        "submission": submission,
        "rules": rules,
        "other_reasons": other_reasons(submission, flags),
        "timeline": timeline.timeline_data(submission, evidence, flags, judged_by),
        "second_opinions": weigh_opinions(evidence, judged_by),
        "tracks": timeline.transcript_tracks(evidence, flags, judged_by),
        "models": evidence.models,
        "thumbnails": listing_thumbnails(submission).values_list("name", flat=True)
        if submission.thumbnail_scores
        else (),
    }


def viewer_context(submission: Submission, person: Reviewer) -> dict[str, Any]:
    context = evidence_context(submission)
    rules = context["rules"]
    others = submissions_seen_by(person).filter(asset=submission.asset_id or 0).exclude(pk=submission.pk)
    return context | {
        "checks": technical_checks(submission, rules),
        "uploader": submission.uploader and uploader_history(submission.uploader, person, rules, submission),
        "other_listings": others.order_by("-pk")[:_OTHER_LISTINGS],
        "other_listing_count": others.count(),
        "earlier_versions": _earlier_versions(submission) if submission.revision > 1 else [],
        "history": submission.history.order_by("-pk")[:_HISTORY],
        **_player_context(submission),
    }


@screen()
def player_state(request: Request, pk: int) -> HttpResponse:
    """Polled while a playback copy is being made."""
    submission = get_submission(request.user, pk)
    if submission.asset is None:
        raise Http404
    return render(request, "viewer/player.html", {"submission": submission, **_player_context(submission)})


def _earlier_versions(submission: Submission) -> QuerySet[Revision]:
    hold = legal_holds.holds().filter(asset=OuterRef("asset")).values("pk")[:1]
    return submission.earlier_revisions.annotate(hold_id=Subquery(hold)).order_by("-number")[
        :_EARLIER_VERSIONS
    ]


def _player_context(submission: Submission) -> dict[str, Any]:
    asset = submission.asset
    return {
        "info": asset.info if asset else None,
        "is_playable": bool(asset and playable(asset)),
        "playback_copy": PlaybackCopy.objects.filter(asset=asset).first() if asset else None,
    }
