"""The Upload screen, where staff send in files with their listing and captions."""

from django.conf import settings
from django.db.models import OuterRef, Subquery
from django.http import HttpResponse
from django.shortcuts import render

from moderation.analysis.local_models import get_local_models
from moderation.errors import InputError
from moderation.intake.captions import NamedBytes
from moderation.models import Submission
from reviews.forms.base import cleaned
from reviews.forms.uploads import ListingForm
from reviews.models import Case
from reviews.submitting import from_staff
from reviews.views.shared.case_context import submissions_seen_by
from reviews.views.shared.decorators import Request, go_to, page_of, screen


@screen(methods=("GET", "HEAD", "POST"))
def upload(request: Request) -> HttpResponse:
    if request.method == "POST":
        submission = _receive(request)
        return (
            HttpResponse(status=201, headers={"Location": submission.get_absolute_url()})
            if request.htmx
            else go_to(request, "upload")
        )
    recent = submissions_seen_by(request.user).select_related("analysis").order_by("-pk")
    open_case = Case.objects.open().seen_by(request.user).filter(submission=OuterRef("pk"))
    recent = recent.annotate(open_case_id=Subquery(open_case.values("pk")))
    is_everyones = request.GET.get("by") == "anyone"
    page = page_of(request, recent if is_everyones else recent.filter(submitted_by=str(request.user)))
    toolkit = get_local_models()
    context = {
        "form": ListingForm(),
        "page": page,
        "is_everyones": is_everyones,
        "is_busy": not all(submission.is_settled for submission in page),
        "limits": settings.REELCHECK_LIMITS,
        "awaits_models": not all(
            model.is_ready() for model in (toolkit.text, toolkit.speech, toolkit.weapons)
        ),
    }
    return render(request, "upload/recent.html" if request.htmx else "upload/upload.html", context)


def _receive(request: Request) -> Submission:
    form = ListingForm(request.POST)
    cleaned(form)
    files = request.FILES.getlist("file")
    if len(files) > 1:
        raise InputError("send one media file at a time")
    return from_staff.upload(files[0] if files else None, form.as_listing(), _captions(request), request.user)


def _captions(request: Request) -> list[NamedBytes]:
    enough_to_refuse = settings.REELCHECK_LIMITS.max_caption_bytes + 1
    return [
        (file.name or "captions", file.read(enough_to_refuse)) for file in request.FILES.getlist("captions")
    ]
