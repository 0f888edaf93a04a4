"""An asset's files: what a browser should be given, and purging them."""

import mimetypes
import re
from collections.abc import Collection
from dataclasses import dataclass

from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.fields.files import FieldFile
from django.utils import timezone

from moderation import jobs
from moderation.media.sniff import PICTURE_SUFFIXES
from moderation.models import Analysis, Asset, CaptionFile, PlaybackCopy, Submission, ThumbnailScore
from moderation.store.backends import read_range
from moderation.store.deletion import delete_files

_CONTENT_TYPES = {
    "mp4": "video/mp4",
    "webm": "video/webm",
    "mp3": "audio/mpeg",
    "m4a": "audio/mp4",
    "flac": "audio/flac",
    "wav": "audio/wav",
    "ogg": "audio/ogg",
    "jpeg": "image/jpeg",
    "png": "image/png",
    "webp": "image/webp",
}
_UNKNOWN_TYPE = "application/octet-stream"
_IS_PICTURE = Q(*(("name__iendswith", suffix) for suffix in PICTURE_SUFFIXES), _connector=Q.OR)
_PICTURE_MARKS = {"jpeg": rb"\xff\xd8\xff", "png": rb"\x89PNG", "webp": rb"(?s)RIFF....WEBP"}


@dataclass(frozen=True)
class Playable:
    file: FieldFile
    content_type: str  # from the probe, never from the uploader


def playable(asset: Asset) -> Playable | None:
    info = asset.info
    if info is None or asset.purged_at or not (asset.file or asset.mux):
        return None
    if info.browser_playable:
        return Playable(asset.file, _CONTENT_TYPES.get(info.container, _UNKNOWN_TYPE))
    copy = PlaybackCopy.objects.filter(asset=asset).exclude(file="").first()
    return Playable(copy.file, mimetypes.guess_type(str(copy.file))[0] or _UNKNOWN_TYPE) if copy else None


def request_playback_copy(asset: Asset | None) -> PlaybackCopy | None:
    """The copy, started if need be; `None` where none is needed or none can be made."""
    if not (asset and asset.file and asset.info) or asset.info.browser_playable:
        return None
    copy, is_new = PlaybackCopy.objects.get_or_create(asset=asset)
    if is_new:
        jobs.enqueue(copy)
    return copy


def read_thumbnail(frame: ThumbnailScore) -> bytes | None:
    if not (frame.jpeg_size and frame.analysis.thumbnails):
        return None
    span = range(frame.jpeg_offset, frame.jpeg_offset + frame.jpeg_size)
    return b"".join(read_range(frame.analysis.thumbnails, span))


def listing_thumbnails(submission: Submission) -> QuerySet[CaptionFile]:
    return submission.caption_files.filter(_IS_PICTURE).exclude(content=b"")


def picture_type(content: bytes) -> str:
    kind = next((kind for kind, mark in _PICTURE_MARKS.items() if re.match(mark, content)), "")
    return _CONTENT_TYPES.get(kind, _UNKNOWN_TYPE)


def purge(asset: Asset) -> None:
    """Delete the media, its playback copy, thumbnails and embeddings. Scores, transcripts and hashes stay."""
    purge_all([asset])


@transaction.atomic
def purge_all(assets: Collection[Asset]) -> None:
    """`purge` for many, in the same number of queries."""
    copies, analyses = (
        PlaybackCopy.objects.filter(asset__in=assets),
        Analysis.objects.filter(asset__in=assets),
    )
    delete_files(
        [
            *(str(asset.file) for asset in assets),
            *copies.values_list("file", flat=True),
            *analyses.values_list("thumbnails", flat=True),
        ]
    )
    copies.delete()
    of_listings = Q(submission__asset__in=assets) | Q(submission=None, revisions__asset__in=assets)
    CaptionFile.objects.filter(of_listings, _IS_PICTURE).update(content=b"")
    analyses.update(thumbnails="")
    ThumbnailScore.objects.filter(analysis__in=analyses).update(embedding=None)
    Submission.objects.filter(asset__in=assets).update(poster=None)
    now = timezone.now()
    Asset.objects.filter(pk__in=[asset.pk for asset in assets]).update(file="", purged_at=now)
    for asset in assets:
        asset.file, asset.purged_at = "", now
