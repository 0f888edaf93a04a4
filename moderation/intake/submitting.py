"""The one way in: pages, commands and the demo all call `submit`."""

from collections.abc import Sequence
from functools import partial
from pathlib import PurePath
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from moderation import jobs
from moderation.errors import InputError
from moderation.intake.analyses import analysis_for
from moderation.intake.captions import NamedBytes
from moderation.intake.fetch_orders import Origin, cancel_fetch, order_fetch, retry_failed_fetch
from moderation.intake.links import NO_LINKS, Links, check_link_count, has_other_links, order_links
from moderation.intake.listing import Listing, storable
from moderation.lib.display_names import readable_name
from moderation.models import Asset, CaptionFile, Fetch, Status, Submission
from moderation.signals import submissions_changed
from moderation.store.erasure import erase_unused_media
from moderation.store.locks import listings_of, lock_media, lock_submission
from moderation.store.revisions import keep_revision

MAX_CAPTION_FILES = 50
_JUDGED_TEXT = ("title", "description", "tags", "category")


@transaction.atomic
def submit(
    listing: Listing,
    asset: Asset | None = None,
    *,
    origin: Origin | None = None,
    file_name: str = "",
    captions: Sequence[NamedBytes] = (),
    links: Links = NO_LINKS,
    submitted_by: str = "",
    is_sample: bool = False,
) -> tuple[Submission, bool]:
    """Queue a listing, and say whether it is new.

    A known external id updates that submission: what is left out stays, and changed media, captions or text
    make a new revision, which is judged afresh under whatever restrictions the submission has. With an
    `origin` in place of an asset, a worker fetches the media first, as it does the files that `links` names.
    """
    captions = [(_plain_name(name), content) for name, content in captions]
    _check_captions(captions)
    check_link_count(links)
    identity = {"channel": listing.channel, "external_id": listing.external_id}
    if asset:
        asset = _lock_new_media(asset, Submission.objects.filter(**identity).exclude(external_id=""))
    fields = {
        "asset": asset,
        "file_name": _plain_name(file_name),
        "submitted_by": submitted_by,
        "is_sample": is_sample,
    }
    fields |= listing.model_dump()
    if listing.external_id:
        submission, is_new = Submission.objects.get_or_create(**identity, defaults=fields)
    else:
        submission, is_new = Submission.objects.create(**fields), True
    if not is_new:
        submission = lock_submission(submission.pk)
        if submission.erased_at:
            raise InputError("the submission was erased while this arrived; send it again")
        if origin:
            order_fetch(submission, origin)
        must_restart = bool(origin or (asset and cancel_fetch(submission)) or links.addresses)
        _update(
            submission, listing, asset, _plain_name(file_name), captions, links, must_restart=must_restart
        )
        return submission, False
    has_words = listing.title or listing.description or listing.tags
    if not (asset or origin or captions or links.addresses or has_words):
        raise InputError("there is nothing to assess: give media, captions, a title or a description")
    _replace_captions(submission, captions)
    order_links(submission, links)
    if origin:
        order_fetch(submission, origin)
    _start(submission)
    return submission, True


@transaction.atomic
def fetch_again(submission_id: int, origin: Origin) -> None:
    submission = lock_submission(submission_id)
    if not submission.erased_at:
        order_fetch(submission, origin)
        _start(submission)


@transaction.atomic
def attach_fetched(
    fetch: Fetch, asset: Asset, *, file_name: str, captions: Sequence[NamedBytes] = (), failure: str = ""
) -> None:
    """End a claimed fetch. Its captions join the listing's own; a `failure` holds it for a person."""
    asset = _lock_new_media(asset, Submission.objects.filter(pk=fetch.submission_id))
    submission = lock_submission(fetch.submission_id)
    jobs.finish(fetch, **({"status": Status.FAILED_FINAL, "error": failure} if failure else {}))
    merged = list((dict(_stored_captions(submission)) | dict(captions)).items()) if captions else []
    _update(submission, Listing.parse(), asset, _plain_name(file_name), merged, NO_LINKS, must_restart=True)


@transaction.atomic
def attach_linked(submission_id: int, file_id: int, content: bytes) -> None:
    """Give a named file its content. Other bytes than were judged are an edit, which starts the job afresh."""
    submission = lock_submission(submission_id)
    if (file := submission.caption_files.filter(pk=file_id).first()) is None:
        return
    is_other = bytes(file.content) != content
    if is_edit := is_other and bool(submission.verdict):
        _begin_revision(submission)
    if is_other and file.revisions.exists():  # they keep the row as it is
        submission.caption_files.filter(pk=file_id).update(submission=None)
        file.pk = None
    file.content, file.is_due, file.error = content, False, ""
    file.save()
    if is_edit:
        _start(submission)


def attach_or_discard(fetch: Fetch, asset: Asset, **details: Any) -> None:
    """`attach_fetched`, but media whose submission was erased while it was on its way is not kept."""
    try:
        attach_fetched(fetch, asset, **details)
    except jobs.ClaimLostError:
        if not Submission.objects.filter(pk=fetch.submission_id).exists():
            erase_unused_media([asset.pk])
        raise


def give_up_fetching(fetch: Fetch) -> None:
    """The submission is judged without the media, which holds it. What it had before vouches for nothing."""
    submission = lock_submission(fetch.submission_id)
    before = submission.asset
    if not fetch.is_recheck and (submission.verdict or submission.asset):
        _begin_revision(submission)
        submission.asset, submission.analysis, submission.file_name = None, None, ""
    _start(submission, earlier_media=before)


@transaction.atomic
def resubmit(submission_id: int, *, fresh_analysis: bool = False) -> Submission:
    """Send a submission through again. Its verdict and any decision stand until there is a new verdict."""
    submission = lock_submission(submission_id)
    if submission.erased_at:
        raise InputError("the submission has been erased")
    if fresh_analysis and submission.asset and submission.asset.purged_at:
        raise InputError("the media has been purged, so it cannot be analysed again")
    retry_failed_fetch(submission)
    _start(submission, fresh_analysis=fresh_analysis)
    return submission


def restart_listings(asset: Asset) -> None:
    """Give each listing of locked media a new revision, because the media is no longer what was judged."""
    for submission in listings_of([asset]):
        _begin_revision(submission)
        _start(submission)


def _lock_new_media(asset: Asset, replaced_in: QuerySet[Submission]) -> Asset:
    """Locks the media that it replaces in the same statement, so that two swaps cannot deadlock."""
    if locked := lock_media([asset.pk, *replaced_in.values_list("asset", flat=True)]).get(asset.pk):
        return locked
    raise InputError("the same file was erased while this one arrived; send it again")


def _plain_name(name: str) -> str:
    return str(storable(PurePath(name).name))[-255:]


def _check_captions(captions: Sequence[NamedBytes]) -> None:
    if len(captions) > MAX_CAPTION_FILES:
        raise InputError(f"there are {len(captions)} caption files; the limit is {MAX_CAPTION_FILES}")
    limit = settings.REELCHECK_LIMITS.max_caption_bytes
    for name, content in captions:
        if len(content) > limit:
            raise InputError(f"the caption file {name} is over the limit of {limit:,} bytes")


def _stored_captions(submission: Submission) -> list[NamedBytes]:
    """Those that were sent, and not named."""
    return [(file.name, bytes(file.content)) for file in submission.caption_files.filter(address="")]


def _replace_captions(submission: Submission, captions: Sequence[NamedBytes]) -> None:
    submission.caption_files.filter(address="").update(submission=None)  # the earlier revisions keep them
    rows = (CaptionFile(submission=submission, name=name, content=content) for name, content in captions)
    CaptionFile.objects.bulk_create(rows)


def _update(
    submission: Submission,
    listing: Listing,
    asset: Asset | None,
    file_name: str,
    captions: list[NamedBytes],
    links: Links,
    *,
    must_restart: bool,
) -> None:
    given, before = listing.model_dump(exclude_unset=True), submission.asset
    has_new_text = any(given[name] != getattr(submission, name) for name in _JUDGED_TEXT if name in given)
    has_new_text |= readable_name(given.get("uploader", submission.uploader)) != readable_name(
        submission.uploader
    )
    has_new_media = asset not in (None, before)
    has_new_captions = bool(captions) and _contents(captions) != _contents(_stored_captions(submission))
    if is_edit := has_new_text or has_new_media or has_new_captions or has_other_links(submission, links):
        _begin_revision(submission)
    vars(submission).update(given)
    if has_new_media:
        submission.asset, submission.file_name = asset, file_name
    if has_new_captions:
        _replace_captions(submission, captions)
    order_links(submission, links)
    if is_edit or must_restart:
        _start(submission, earlier_media=before)
    else:
        submission.save()
        submissions_changed.send(Submission, submissions=[submission])  # the uploader's role may have changed


def _contents(captions: Sequence[NamedBytes]) -> list[bytes]:
    return sorted(content for _, content in captions)


def _begin_revision(submission: Submission) -> None:
    """Keep the present content, and forget what machines and people made of it. Its restrictions stay."""
    keep_revision(submission)
    submission.revision += 1
    submission.verdict, submission.outcome, submission.top_category, submission.top_score = "", "", "", 0
    submission.reasons, submission.listing_scores, submission.matches, submission.problems = [], [], [], []
    submission.peaks, submission.coverage, submission.poster, submission.judged_at = {}, None, None, None
    submission.tracks.all().delete()
    submission.flagged_ranges.all().delete()


def _start(
    submission: Submission, *, fresh_analysis: bool = False, earlier_media: Asset | None = None
) -> None:
    is_untouched = submission.status == Status.PENDING and submission.revision == 1 and not submission.verdict
    if submission.asset:
        captions = partial(_stored_captions, submission)
        submission.analysis = analysis_for(submission, submission.asset, captions, fresh=fresh_analysis)
    vars(submission).update(jobs.fresh_start())
    submission.save()
    if submission.asset or not is_untouched:
        # Other listings of held media may have to take over its case.
        is_left = earlier_media and earlier_media != submission.asset and earlier_media.on_legal_hold
        submissions_changed.send(
            Submission, submissions=[submission], media=[earlier_media] if is_left else []
        )
    jobs.enqueue_if_due(submission)  # else the fetch or the analysis sends it on
