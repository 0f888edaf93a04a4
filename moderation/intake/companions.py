"""What yt-dlp saves with a video: its thumbnail, and its listing in `.info.json` and `.description`."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from moderation.errors import InputError
from moderation.intake.listing import Listing
from moderation.intake.records import describe
from moderation.lib.text_encoding import decode_text
from moderation.media.sniff import PICTURE_SUFFIXES, is_picture_name
from moderation.transcripts.captions import find_sidecars
from moderation.transcripts.captions.sidecars import stray_captions

_LARGEST_INFO = 50 * 1024**2
_STRAYS_NAMED = 5
_YT_DLP_NAME = re.compile(r" \[[\w-]+\]$")


def files_sent_with(media: Path) -> list[Path]:
    """Its caption files and thumbnails."""
    return [*find_sidecars(media, with_parts=True), *_thumbnails(media)]


def notes_on_strays(media: Sequence[Path], given: Sequence[Path]) -> Iterator[str]:
    """A sentence for each folder of these files that has captions of no media, other than those `given`."""
    read = {path.resolve() for path in (*media, *given)}
    for folder in dict.fromkeys(path.parent for path in media if os.path.isfile(path)):  # noqa: PTH113
        if strays := [str(path) for path in stray_captions(folder) if path.resolve() not in read]:
            more = f" and {len(strays) - _STRAYS_NAMED:,} more" if len(strays) > _STRAYS_NAMED else ""
            named = f"{', '.join(strays[:_STRAYS_NAMED])}{more}"
            yield f"{named}: not read, since no media file has the name; add captions with --captions"


def info_files(media: Path) -> list[Path]:
    paths = (media.with_name(f"{media.stem}{ending}") for ending in (".info.json", ".description"))
    return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113 (a name that is too long is no fault)


def listing_beside(media: Path) -> Listing:
    """Empty if there is none. One that cannot be read raises `InputError`: its title would go unassessed."""
    record: dict[str, object] = {}
    for path in info_files(media):
        try:
            record |= _read(path)
            if not _is_identified(media, record):
                record.pop("id", None)
            listing = describe(record).listing
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
    return listing if record else Listing.parse()


def _is_identified(media: Path, info: dict[str, object]) -> bool:
    """The generic extractor's id is only the end of a URL. Of a video and its conversions, the video has the id."""
    downloaded = f"{media.stem}.{info.get('ext')}"
    is_conversion = downloaded != media.name and os.path.isfile(media.parent / downloaded)  # noqa: PTH113
    return info.get("extractor") != "generic" and not is_conversion


def _read(path: Path) -> dict[str, object]:
    if path.stat().st_size > _LARGEST_INFO:
        raise InputError(f"it is over {_LARGEST_INFO // 1024**2} MB")
    text = decode_text(path.read_bytes())
    if path.suffix == ".description":
        return {"video description": text}
    try:
        info = json.loads(text, parse_int=str, parse_float=str, strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON: {error}") from None
    if not isinstance(info, dict):
        raise InputError("it is not a JSON object")
    return info


def _thumbnails(media: Path) -> list[Path]:
    """Only in yt-dlp's layout: elsewhere, a picture of the same name may be a photo in its own right."""
    if is_picture_name(media.name) or not (_YT_DLP_NAME.search(media.stem) or info_files(media)):
        return []
    paths = (media.with_suffix(suffix) for suffix in PICTURE_SUFFIXES)
    return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113
