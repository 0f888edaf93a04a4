"""The fetch of a Mux asset: thumbnails once, and its text tracks each time it is asked for."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage

from moderation.errors import InputError
from moderation.evidence import MediaInfo
from moderation.intake.captions import NamedBytes, read_caption_files
from moderation.intake.mux import client
from moderation.intake.mux.addresses import Playback, require_account, stand_in_hash
from moderation.intake.mux.thumbnails import thumbnail_times, write_stills
from moderation.intake.platform_settings import MuxAccount
from moderation.intake.submitting import MAX_CAPTION_FILES, attach_or_discard
from moderation.lib.safe_http import Deadline, UnreachableError
from moderation.lib.timecode import timecode
from moderation.models import Asset, Fetch
from moderation.store.policy_versions import current_policy
from moderation.store.scratch import scratch_folder

_THUMBNAIL_WIDTH = 640
_AT_ONCE = 4
_NOTHING_TO_ASSESS = "the Mux asset is sound alone and has no ready text track with words in it"


def import_asset(fetch: Fetch, deadline: Deadline) -> None:
    account = require_account()
    described = client.read_asset(account, fetch.address, deadline)
    info = _media_info(described)
    playback = _playback(described)
    wants_words = account.scores_transcripts or not info.has_video
    captions = _captions(account, described, playback, deadline) if wants_words else []
    asset = _asset(fetch.address, info, playback)
    if info.has_video and not asset.file:
        shown_for = min(info.duration, getattr(described.track("video"), "duration", None) or info.duration)
        times = thumbnail_times(shown_for, current_policy(fetch.submission.channel).rules.sampling)
        with scratch_folder() as folder:
            write_stills(folder / "stills", _thumbnails(account, playback, times, deadline))
            _keep_stills(asset, folder / "stills")
    has_content = info.has_video or _has_words(fetch, captions)
    failure = "" if has_content else _NOTHING_TO_ASSESS
    attach_or_discard(
        fetch, asset, file_name=f"Mux asset {fetch.address}", captions=captions, failure=failure
    )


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


def _playback(described: client.MuxAsset) -> Playback:
    ids = {each.policy: each.id for each in described.playback_ids}
    if not (chosen := ids.get("public") or ids.get("signed")):
        raise InputError("the Mux asset has no public or signed playback id")
    return Playback(chosen, is_signed="public" not in ids, rendition=described.ready_rendition)


def _captions(
    account: MuxAccount, described: client.MuxAsset, playback: Playback, deadline: Deadline
) -> list[NamedBytes]:
    tracks, limit = described.ready_text_tracks, settings.REELCHECK_LIMITS.max_caption_bytes
    if len(tracks) > MAX_CAPTION_FILES:
        raise InputError(f"the asset has {len(tracks)} text tracks; the limit is {MAX_CAPTION_FILES}")
    return [
        (
            f"mux-{track.id[:100]}.{track.language_code[:35] or 'und'}.vtt",
            client.get(playback.text_url(account, track.id), deadline, limit=limit),
        )
        for track in tracks
    ]


def _has_words(fetch: Fetch, captions: list[NamedBytes]) -> bool:
    supplied = [(file.name, bytes(file.content)) for file in fetch.submission.caption_files.all()]
    return any(track.cues for track in read_caption_files([*captions, *supplied], None)[0])


def _asset(asset_id: str, info: MediaInfo, playback: Playback) -> Asset:
    sha256 = stand_in_hash(asset_id)
    described = {"probed": asdict(info), "mux": asdict(playback)}
    asset, _ = Asset.objects.update_or_create(
        sha256=sha256, defaults=described, create_defaults=described | {"md5": sha256[:32], "size": 0}
    )
    return asset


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


def _keep_stills(asset: Asset, path: Path) -> None:
    with path.open("rb") as file:
        name = default_storage.save(f"assets/{asset.sha256[:2]}/{asset.sha256}", File(file))
    if not Asset.objects.filter(pk=asset.pk, file="").update(
        file=name, size=path.stat().st_size, purged_at=None
    ):
        default_storage.delete(name)  # another listing's fetch was quicker
