"""Download a listing's thumbnails and caption files, through the allow-list."""

from django.conf import settings
from django.db.models import Q

from moderation.errors import InputError
from moderation.intake.download import open_url
from moderation.intake.links import check_link, linked_files
from moderation.intake.submitting import attach_linked
from moderation.lib.safe_http import Deadline, UnreachableError
from moderation.media.sniff import is_picture_name
from moderation.models import Submission

_SECONDS = 120  # for all of a listing's files


def fetch_links(submission: Submission, *, is_last_try: bool) -> None:
    """Fetch those that are due, or that failed before. A file that cannot be had keeps the reason.

    Until the last try, a busy server raises `UnreachableError`.
    """
    deadline = Deadline(_SECONDS)
    for file in linked_files(submission).filter(Q(is_due=True) | ~Q(error="")).defer("content"):
        try:
            content = _download(file.address, deadline)
        except (InputError, UnreachableError) as error:
            if isinstance(error, UnreachableError) and not is_last_try:
                raise
            linked_files(submission).filter(pk=file.pk).update(is_due=False, error=str(error)[:500])
        else:
            attach_linked(submission.pk, file.pk, content)


def unfetched_links(submission: Submission) -> list[str]:
    """A sentence about each file that could not be had."""
    return [
        f"the {'thumbnail' if is_picture_name(name) else 'caption file'} {name} could not be fetched: {error}"
        for name, error in linked_files(submission).exclude(error="").values_list("name", "error")
    ]


def _download(address: str, deadline: Deadline) -> bytes:
    check_link(address)
    content, limit = bytearray(), settings.REELCHECK_LIMITS.max_caption_bytes
    with open_url(address, deadline) as incoming:
        for chunk in incoming.chunks:
            deadline.left()
            content += chunk
            if max(len(content), incoming.size) > limit:
                raise InputError(f"it is over the limit of {limit:,} bytes")
    return bytes(content)
