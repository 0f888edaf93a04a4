"""Staff send media in, or send it through again."""

from collections.abc import Sequence

from django.core.files import File
from django.db import transaction

from moderation.intake.captions import NamedBytes
from moderation.intake.listing import Listing
from moderation.intake.submitting import resubmit
from moderation.intake.uploads import store_asset
from moderation.models import PlaybackCopy, Status, Submission
from moderation.store.assets import request_playback_copy
from reviews.audit import Actor, record
from reviews.errors import RefusedError
from reviews.models import Event, Reviewer
from reviews.submitting.from_platform import SubmissionRequest, receive


def upload(
    file: File | None,
    listing: Listing,
    captions: Sequence[NamedBytes],
    actor: Actor,
    *,
    is_sample: bool = False,
) -> Submission:
    asset = store_asset(file) if file is not None else None  # slow, so outside the transaction
    name = (file.name or "") if file is not None else ""
    submission, _ = receive(SubmissionRequest(listing, asset, name, captions), actor, is_sample=is_sample)
    return submission


@transaction.atomic
def retry(submission: Submission, person: Reviewer) -> None:
    failed_copies = PlaybackCopy.objects.filter(asset=submission.asset_id, status=Status.FAILED_FINAL)
    if submission.current_job.status in (Status.FAILED, Status.FAILED_FINAL):
        resubmit(submission.pk)
    elif failed_copies.delete()[0]:
        request_playback_copy(submission.asset)
    else:
        raise RefusedError("Nothing has failed, so there is nothing to retry.")
    record(Event.RETRIED, "Retried", person, submission)
