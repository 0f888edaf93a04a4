"""The fetch of a Mux asset: thumbnails once, and its text tracks each time it is asked for."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from moderation import jobs
from moderation.errors import InputError
from moderation.evidence import MediaInfo
from moderation.intake.captions import NamedBytes, read_caption_files
from moderation.intake.mux import client
from moderation.intake.mux.addresses import Playback, require_account
from moderation.intake.mux.keeping import is_outgrown, keep_thumbnails, refuse_to_replace_evidence, save_asset
from moderation.intake.mux.thumbnails import thumbnail_times, write_stills
from moderation.intake.platform_settings import MuxAccount
from moderation.intake.submitting import MAX_CAPTION_FILES, attach_or_discard
from moderation.lib.safe_http import Deadline, UnreachableError
from moderation.lib.timecode import timecode
from moderation.models import Fetch, Status, Submission
from moderation.signals import submissions_changed
from moderation.store.locks import lock_submission
from moderation.store.policy_versions import current_policy
from moderation.store.scratch import scratch_folder

_THUMBNAIL_WIDTH = 640
_AT_ONCE = 4
_LIVE_PAUSE = timedelta(minutes=1)
_STILL_LIVE = "the stream is still live; its recording is assessed when it ends"
_NOTHING_TO_ASSESS = "the Mux asset is sound alone and has no ready text track with words in it"


def import_asset(fetch: Fetch, deadline: Deadline) -> None:
    account = require_account()
    described = client.read_asset(account, fetch.address, deadline)
    if described.is_live and described.status != "errored":
        _wait_for_the_end(fetch)
        return
    info = _media_info(described)
    wants_words = account.scores_transcripts or not info.has_video
    playback = _playback(described, described.text_tracks if wants_words else [])
    captions = _captions(account, described, playback, deadline) if wants_words else []
    asset = save_asset(fetch.address, info, playback, is_recording=bool(described.live_stream_id))
    shown_for = min(info.duration, getattr(described.track("video"), "duration", None) or info.duration)
    if has_grown := info.has_video and is_outgrown(asset, shown_for):
        refuse_to_replace_evidence(asset)
        _hide_until_fetched(fetch)
    if has_grown or (info.has_video and not asset.file):
        sampling = current_policy(fetch.submission.channel).rules.sampling
        # Earlier ones count against the allowance. Release 0.1 did not note their number.
        spent = ((asset.mux or {}).get("thumbnails") or sampling.min_frames) if has_grown else 0
        times = thumbnail_times(shown_for, sampling, spent)
        with scratch_folder() as folder:
            write_stills(folder / "stills", _thumbnails(account, playback, times, deadline))
            keep_thumbnails(asset, folder / "stills", len(times), shown_for)
    has_content = info.has_video or _has_words(fetch, captions)
    failure = "" if has_content else _NOTHING_TO_ASSESS
    attach_or_discard(
        fetch, asset, file_name=f"Mux asset {fetch.address}", captions=captions, failure=failure
    )


def _wait_for_the_end(fetch: Fetch) -> None:
    """Look again in a while. A stream can outlast a job's retries, so this uses up none."""
    _hide_until_fetched(fetch)
    again_at = timezone.now() + _LIVE_PAUSE
    jobs.update(
        fetch, status=Status.FAILED, error=_STILL_LIVE, claim=None, attempts=0, next_retry_at=again_at
    )


@transaction.atomic
def _hide_until_fetched(fetch: Fetch) -> None:
    """There is more to see than was judged, so any earlier verdict no longer vouches for the listing."""
    if fetch.is_recheck:
        submission = lock_submission(fetch.submission_id)
        jobs.update(fetch, is_recheck=False)
        submissions_changed.send(Submission, submissions=[submission])


def _media_info(described: client.MuxAsset) -> MediaInfo:
    """Describe a ready asset. The format is the one that Mux serves, since it does not say what was uploaded."""
    if described.status == "errored":
        raise InputError(
            f"Mux could not process the asset: {' '.join(described.errors.messages)}".strip(": ")
        )
    if described.status != "ready":
        raise UnreachableError("Mux is still preparing the asset")
    video, audio = described.track("video"), described.track("audio")
    if described.duration <= 0 or not (video or audio):
        raise UnreachableError("Mux lists no duration or no tracks for the asset")
    if described.duration > (limit := settings.REELCHECK_LIMITS.max_seconds):
        raise InputError(
            f"the asset is {timecode(described.duration)} long, over the limit of {timecode(limit)}"
        )
    return MediaInfo(
        duration=described.duration,
        has_video=video is not None,
        has_audio=audio is not None,
        width=video.max_width if video else None,
        height=video.max_height if video else None,
        container="mp4" if video else "m4a",
        video_codec="h264" if video else "",
        audio_codec="aac" if audio else "",
        frame_rate=video.max_frame_rate if video and (video.max_frame_rate or 0) > 0 else None,
        audio_tracks=int(audio is not None),
        browser_playable=True,
    )


def _playback(described: client.MuxAsset, text_tracks: list[client.Track]) -> Playback:
    ids = {each.policy: each.id for each in described.playback_ids}
    if not (chosen := ids.get("public") or ids.get("signed")):
        raise InputError("the Mux asset has no public or signed playback id")
    statuses = {_file_name(track): track.status for track in text_tracks}
    return Playback(chosen, "public" not in ids, described.ready_rendition, statuses)


def _file_name(track: client.Track) -> str:
    return f"mux-{track.id[:100]}.{track.language_code[:35] or 'und'}.vtt"


def _captions(
    account: MuxAccount, described: client.MuxAsset, playback: Playback, deadline: Deadline
) -> list[NamedBytes]:
    tracks, limit = described.ready_text_tracks, settings.REELCHECK_LIMITS.max_caption_bytes
    if len(tracks) > MAX_CAPTION_FILES:
        raise InputError(f"the asset has {len(tracks)} text tracks; the limit is {MAX_CAPTION_FILES}")
    return [
        (_file_name(track), client.get(playback.text_url(account, track.id), deadline, limit=limit))
        for track in tracks
    ]


def _has_words(fetch: Fetch, captions: list[NamedBytes]) -> bool:
    supplied = [(file.name, bytes(file.content)) for file in fetch.submission.caption_files.all()]
    return any(track.cues for track in read_caption_files([*captions, *supplied], None)[0])


def _thumbnails(
    account: MuxAccount, playback: Playback, times: list[float], deadline: Deadline
) -> Iterator[tuple[float, bytes]]:
    """Fetch the thumbnails at these times.

    A few at a time, so that a film's worth is never in memory. One that cannot be had fails the fetch.
    """

    def get(seconds: float) -> bytes:
        return client.get(playback.thumbnail_url(account, seconds, _THUMBNAIL_WIDTH), deadline)

    with ThreadPoolExecutor(_AT_ONCE) as pool:
        for first in range(0, len(times), _AT_ONCE):
            some = times[first : first + _AT_ONCE]
            yield from zip(some, pool.map(get, some), strict=True)
