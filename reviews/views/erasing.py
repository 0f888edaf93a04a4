"""An admin erases one submission, or all of an uploader's."""

from django.http import HttpResponse

from moderation.models import Submission
from reviews.errors import RefusedError
from reviews.forms.base import cleaned
from reviews.forms.filters import UploaderFilter
from reviews.models import Role
from reviews.views.shared.decorators import Request, action, go_to
from reviews.views.shared.viewer import get_submission
from reviews.workflow import erasure


@action(Role.ADMIN)
def erase_submission(request: Request, pk: int) -> HttpResponse:
    is_held = get_submission(request.user, pk).is_on_legal_hold
    erasure.erase(Submission.objects.filter(pk=pk), request.user)
    kept = " Its evidence stays under Legal holds until the hold ends." if is_held else ""
    return go_to(request, "library", f"Submission {pk} has been erased.{kept}")


@action(Role.ADMIN)
def erase_uploader(request: Request) -> HttpResponse:
    data = cleaned(UploaderFilter(request.POST))
    if not data["name"]:
        raise RefusedError("Name the uploader.")
    theirs = Submission.objects.filter(uploader=data["name"])
    count = erasure.erase(
        theirs.filter(channel=data["channel"]) if "channel" in request.POST else theirs, request.user
    )
    return go_to(
        request,
        "uploader",
        f"{count:,} {'submission has' if count == 1 else 'submissions have'} been erased.",
    )
