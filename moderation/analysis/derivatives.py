"""Jobs that decode an asset once more: its playback copy, and its fingerprint for the bank."""

from django.core.files import File
from django.core.files.storage import default_storage

from moderation import jobs
from moderation.analysis.stages.fingerprints import fingerprint_reference
from moderation.errors import InputError
from moderation.evidence import MediaInfo
from moderation.media.playback import make_playback_copy
from moderation.models import Asset, BankEntry, PlaybackCopy
from moderation.store import bank
from moderation.store.scratch import local_copy, scratch_folder


def copy_for_playback(copy_id: int) -> None:
    jobs.run(PlaybackCopy, copy_id, _copy)


def fingerprint_entry(entry_id: int) -> None:
    jobs.run(BankEntry, entry_id, _fingerprint)


def _copy(copy: PlaybackCopy) -> None:
    with local_copy(copy.asset.file) as path, scratch_folder() as folder:
        made = make_playback_copy(path, _info(copy.asset), folder)
        with made.open("rb") as file:
            name = default_storage.save(f"playback/{copy.asset.sha256}{made.suffix}", File(file))
    try:
        jobs.finish(copy, file=name)
    except jobs.ClaimLostError:
        default_storage.delete(name)
        raise


def _fingerprint(entry: BankEntry) -> None:
    if entry.asset is None:
        raise InputError("the media is gone")
    with local_copy(entry.asset.file) as path:
        bank.replace_fingerprint(entry, fingerprint_reference(path, _info(entry.asset)))


def _info(asset: Asset) -> MediaInfo:
    if asset.info is None:
        raise InputError("the file could not be read as media")
    return asset.info
