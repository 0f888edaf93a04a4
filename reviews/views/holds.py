"""The Legal holds screen, which leads seniors to held evidence whatever has become of its listings."""

from typing import Any

from django.db.models import Min, Q
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render

from moderation.media.sniff import is_picture_name
from moderation.models import CaptionFile, Restriction, Submission, TranscriptTrack
from moderation.store.assets import Playable, playable, request_playback_copy
from reviews.forms.base import cleaned
from reviews.forms.case import ReasonForm
from reviews.models import Finding, Role
from reviews.views.media import stream, stream_playable
from reviews.views.shared.decorators import Request, action, go_to, page_of, screen
from reviews.workflow import legal_holds

_MOST_LISTINGS = 50
_CAPTIONS_SHOWN = 20_000


@screen(Role.SENIOR)
def holds(request: Request) -> HttpResponse:
    """A row for each file, and for each held listing that has none."""
    in_force = legal_holds.holds()
    fileless = (
        in_force.filter(asset=None, submission__asset=None).values("submission").annotate(first=Min("pk"))
    )
    rows = in_force.filter(Q(asset__isnull=False) | Q(pk__in=fileless.values("first")))
    rows = rows.annotate(has_no_case=legal_holds.has_no_case())
    page = page_of(request, rows.select_related("asset", "submission").order_by("-pk"))
    return render(request, "holds/holds.html", {"page": page})


@screen(Role.SENIOR)
def evidence(request: Request, pk: int) -> HttpResponse:
    hold = _get_hold(pk)
    asset = hold.asset
    request_playback_copy(asset)
    listings = (
        legal_holds.listings_with(asset)
        if asset
        else Submission.with_erased.filter(pk=hold.submission_id or 0)
    )
    context = {
        "hold": hold,
        "asset": asset,
        "info": asset and asset.info,
        "is_playable": bool(asset and playable(asset)),
        "listings": [_listing(each) for each in listings.order_by("pk")[:_MOST_LISTINGS]],
        "listing_count": listings.count(),
        "track": TranscriptTrack.objects.filter(analysis__asset=hold.asset_id or 0).exclude(cues=[]).last(),
        "has_no_case": legal_holds.holds().filter(legal_holds.has_no_case(), pk=hold.pk).exists(),
        "release_form": ReasonForm(),
    }
    return render(request, "holds/evidence.html", context)


@screen(Role.SENIOR)
def media(request: Request, pk: int) -> HttpResponseBase:
    return stream_playable(request, _get_hold(pk).asset)


@screen(Role.SENIOR)
def original(request: Request, pk: int) -> HttpResponseBase:
    """The bytes as they were uploaded, to hand to an authority."""
    asset = _get_hold(pk).asset
    if not (asset and asset.file):
        raise Http404("There is no file.")
    response = stream(request, Playable(asset.file, "application/octet-stream"))
    response["Content-Disposition"] = f'attachment; filename="{asset.sha256}"'
    return response


@action(Role.SENIOR)
def add_to_known_content(request: Request, pk: int) -> HttpResponse:
    if (asset := _get_hold(pk).asset) is None:
        raise Http404("There is no file.")
    legal_holds.add_to_known_content(asset, request.user)
    return go_to(request, "holds", "The file is in known content. Its copies will be blocked.")


@action(Role.SENIOR)
def release(request: Request, pk: int) -> HttpResponse:
    hold, reason = _get_hold(pk), cleaned(ReasonForm(request.POST))["reason"]
    if hold.asset:
        legal_holds.release_media(hold.asset, request.user, reason)
    elif hold.submission:
        legal_holds.release_legal_hold(hold.submission, request.user, reason)
    return go_to(request, "holds", "The legal hold has ended.")


def _get_hold(pk: int) -> Restriction:
    return get_object_or_404(legal_holds.holds().select_related("asset", "submission"), pk=pk)


def _listing(submission: Submission) -> dict[str, Any]:
    files = CaptionFile.objects.filter(Q(submission=submission) | Q(revisions__submission=submission))
    captions = CaptionFile.objects.filter(pk__in=files.values("pk"))
    earlier = list(submission.earlier_revisions.all())
    return {
        "submission": submission,
        "versions": earlier if submission.erased_at else [*earlier, submission],
        "captions": [
            (each.name, bytes(each.content).decode(errors="replace")[:_CAPTIONS_SHOWN])
            for each in captions
            if not is_picture_name(each.name)
        ],
        "reports": submission.reports.all()[:_MOST_LISTINGS],
        "findings": Finding.objects.filter(case__submission=submission, state=Finding.State.CONFIRMED),
    }
