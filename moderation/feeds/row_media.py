"""Have the files that a feed's row names fetched, or hold the row with the reason."""

from collections.abc import Sequence

from moderation.errors import InputError
from moderation.intake.fetch_orders import Origin, fetch_of
from moderation.intake.fetching import url_origin
from moderation.intake.links import (
    LONGEST_ADDRESS,
    NO_LINKS,
    Links,
    check_link,
    has_other_links,
    linked_files,
)
from moderation.intake.listing import Listing
from moderation.intake.submitting import give_up_fetching, submit
from moderation.models import Fetch, Status, Submission


def needs_fetch(submission: Submission, media: Sequence[str]) -> bool:
    """Whether the row names other media than the submission has, or media that is worth another try."""
    if not media:
        return False
    if submission.asset_id and list(media) == [submission.file_name]:  # as in Reelcheck's own export
        return False
    (origin, refusal), fetch = _origin(media), fetch_of(submission)
    return fetch is None or fetch.address_digest != origin.digest or bool(fetch.failure and not refusal)


def needs_links(submission: Submission, links: Links) -> bool:
    """`needs_fetch`, for its thumbnails and caption files."""
    if not links:
        return False
    failed = linked_files(submission).exclude(error="").values_list("address", flat=True)
    return has_other_links(submission, links) or not all(map(_is_refused, failed))


def submit_with_media(
    listing: Listing, media: Sequence[str], submitted_by: str, links: Links = NO_LINKS
) -> tuple[Submission, bool]:
    """Returns the submission, and whether it is held because a file that it names may not be fetched."""
    origin, refusal = _origin(media) if media else (None, "")
    submission, _ = submit(listing, origin=origin, links=links, submitted_by=submitted_by)
    if refusal:
        Fetch.objects.filter(submission=submission).update(status=Status.FAILED_FINAL, error=refusal)
        give_up_fetching(submission.fetch)
    return submission, bool(refusal) or any(map(_is_refused, links.addresses))


def _is_refused(address: str) -> bool:
    try:
        check_link(address)
    except InputError:
        return True
    return False


def _origin(media: Sequence[str]) -> tuple[Origin, str]:
    """Where to fetch from, and why that cannot be done. Line breaks keep a retry from taking it for a URL."""
    address = "\n".join(media)
    if len(media) > 1:
        refusal = f"the row names {len(media)} media files, and a listing has one"
    elif len(address) > LONGEST_ADDRESS:
        address, refusal = f"too long:\n{address}", f"the URL is over {LONGEST_ADDRESS:,} characters"
    elif "://" not in address:
        refusal = f"“{address[:100]}” is not a URL; give one, or submit the file with this external id"
    else:
        try:
            return url_origin(address), ""
        except InputError as error:
            refusal = str(error)
    return Origin(Fetch.Kind.URL, address[: 2 * LONGEST_ADDRESS]), refusal
