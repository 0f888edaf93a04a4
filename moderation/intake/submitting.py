"""The one way in: pages, commands and the demo all call `submit`."""

from collections.abc import Sequence
from pathlib import PurePath

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from moderation import jobs
from moderation.errors import InputError
from moderation.intake.captions import NamedBytes, captions_replace_speech, read_caption_files
from moderation.intake.fetch_orders import Origin, cancel_fetch, order_fetch, retry_failed_fetch
from moderation.intake.listing import Listing, storable
from moderation.models import Analysis, Asset, CaptionFile, Fetch, Status, Submission
from moderation.store.policy_versions import current_policy
from moderation.store.visibility import lock_submission, refresh_visibility, set_outcome
from moderation.transcripts.languages import language_hint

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
    submitted_by: str = "",
    is_sample: bool = False,
) -> tuple[Submission, bool]:
    """Queue a listing, and say whether it is new.

    A known external id updates that submission: what is left out stays, and changed media, captions or text
    send it back to pending. With an `origin` in place of an asset, a worker fetches the media first.
    """
    captions = [(_plain_name(name), content) for name, content in captions]
    _check_captions(captions)
    if asset:
        asset = Asset.objects.select_for_update(no_key=True).get(pk=asset.pk)
    fields = {
        "asset": asset,
        "file_name": _plain_name(file_name),
        "submitted_by": submitted_by,
        "is_sample": is_sample,
    }
    fields |= listing.model_dump()
    if listing.external_id:
        identity = {"channel": listing.channel, "external_id": listing.external_id}
        submission, is_new = Submission.objects.get_or_create(**identity, defaults=fields)
    else:
        submission, is_new = Submission.objects.create(**fields), True
    if not is_new:
        submission = lock_submission(submission.pk)
        if origin:
            order_fetch(submission, origin)
        must_restart = bool(origin or (asset and cancel_fetch(submission)))
        _update(submission, listing, asset, _plain_name(file_name), captions, must_restart=must_restart)
        return submission, False
    if not (asset or origin or captions or listing.title or listing.description or listing.tags):
        raise InputError("there is nothing to assess: give media, captions, a title or a description")
    _replace_captions(submission, captions)
    if origin:
        order_fetch(submission, origin)
    _start(submission)
    return submission, True


@transaction.atomic
def fetch_again(submission_id: int, origin: Origin) -> None:
    submission = lock_submission(submission_id)
    order_fetch(submission, origin)
    _start(submission)


@transaction.atomic
def attach_fetched(
    fetch: Fetch, asset: Asset, *, file_name: str, captions: Sequence[NamedBytes] = (), failure: str = ""
) -> None:
    """End a claimed fetch. Its captions join the listing's own; a `failure` holds it for a person."""
    asset = Asset.objects.select_for_update(no_key=True).get(pk=asset.pk)
    submission = lock_submission(fetch.submission_id)
    jobs.finish(fetch, **({"status": Status.FAILED_FINAL, "error": failure} if failure else {}))
    merged = list((dict(_stored_captions(submission)) | dict(captions)).items()) if captions else []
    _update(submission, Listing.parse(), asset, _plain_name(file_name), merged, must_restart=True)


def give_up_fetching(fetch: Fetch) -> None:
    """The submission is judged without the media, which holds it. What it had before vouches for nothing."""
    submission = lock_submission(fetch.submission_id)
    if not fetch.is_recheck and (submission.verdict or submission.asset):
        submission.asset, submission.analysis, submission.file_name = None, None, ""
        _forget_judgement(submission)
    _start(submission)


@transaction.atomic
def resubmit(submission_id: int, *, fresh_analysis: bool = False) -> Submission:
    """Send a submission through again. Its verdict and any decision stand until there is a new verdict."""
    submission = lock_submission(submission_id)
    if fresh_analysis and submission.asset and submission.asset.purged_at:
        raise InputError("the media has been purged, so it cannot be analysed again")
    retry_failed_fetch(submission)
    _start(submission, fresh_analysis=fresh_analysis)
    return submission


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
    return [(file.name, bytes(file.content)) for file in submission.caption_files.all()]


def _replace_captions(submission: Submission, captions: Sequence[NamedBytes]) -> None:
    submission.caption_files.all().delete()
    rows = (CaptionFile(submission=submission, name=name, content=content) for name, content in captions)
    CaptionFile.objects.bulk_create(rows)


def _update(
    submission: Submission,
    listing: Listing,
    asset: Asset | None,
    file_name: str,
    captions: list[NamedBytes],
    *,
    must_restart: bool,
) -> None:
    given = listing.model_dump(exclude_unset=True)
    changed = any(given[name] != getattr(submission, name) for name in _JUDGED_TEXT if name in given)
    for name, value in given.items():
        setattr(submission, name, value)
    if asset and asset != submission.asset:
        submission.asset, submission.file_name, changed = asset, file_name, True
    if captions and sorted(data for _, data in captions) != sorted(
        data for _, data in _stored_captions(submission)
    ):
        _replace_captions(submission, captions)
        changed = True
    submission.save()
    if changed:
        _forget_judgement(submission)
    if changed or must_restart:
        _start(submission)


def _forget_judgement(submission: Submission) -> None:
    submission.revision += 1
    submission.verdict, submission.top_category, submission.top_score = "", "", 0
    submission.reasons, submission.listing_scores, submission.matches, submission.problems = [], [], [], []
    submission.peaks, submission.coverage, submission.poster, submission.judged_at = {}, None, None, None
    submission.tracks.all().delete()
    submission.flagged_ranges.all().delete()
    set_outcome(submission, None)


def _start(submission: Submission, *, fresh_analysis: bool = False) -> None:
    if submission.asset:
        submission.analysis = _analysis_for(submission, submission.asset, fresh=fresh_analysis)
    for name, value in jobs.fresh_start().items():
        setattr(submission, name, value)
    submission.save()
    refresh_visibility(submission)
    jobs.enqueue(submission)  # claims nothing until the analysis is over, which then rings again


def _analysis_for(submission: Submission, asset: Asset, *, fresh: bool) -> Analysis:
    """The asset's newest analysis that suits, finished or not; else a new one."""
    policy = current_policy(submission.channel)
    hint = language_hint(submission.language, f"{submission.title} {submission.description}")
    captions = (
        read_caption_files(_stored_captions(submission), hint)[0]
        if policy.rules.speech.trust_captions
        else []
    )
    needs_speech = not (asset.mux or captions_replace_speech(captions, policy.rules))
    usable = asset.analyses.exclude(status=Status.FAILED_FINAL).order_by("-pk")
    if needs_speech:
        usable = usable.filter(hears_speech=True)
    analysis = usable.first()
    was_purged = (
        analysis and analysis.status == Status.DONE and not analysis.thumbnails and analysis.frames.exists()
    )
    if asset.mux and asset.info and not asset.info.has_video:  # Mux keeps the sound: no file, no stages
        return analysis or asset.analyses.create(
            policy=policy, hears_speech=False, status=Status.DONE, finished_at=timezone.now()
        )
    if analysis is None or (fresh and analysis.status == Status.DONE) or (was_purged and asset.file):
        analysis = asset.analyses.create(policy=policy, language_hint=hint or "", hears_speech=needs_speech)
        jobs.enqueue(analysis)
    elif analysis.status == Status.FAILED:  # someone is waiting, so do not sit out the backoff
        Analysis.objects.filter(pk=analysis.pk, status=Status.FAILED).update(status=Status.PENDING)
        jobs.enqueue(analysis)
    return analysis
