"""Keep a Mux asset's row and its thumbnails in step with what Mux says of it."""

from dataclasses import asdict, replace
from pathlib import Path

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction

from moderation.errors import InputError
from moderation.evidence import MediaInfo
from moderation.intake.mux.addresses import Playback, stand_in_hash
from moderation.intake.submitting import restart_listings
from moderation.models import Asset, Status
from moderation.store.assets import purge
from moderation.store.locks import lock_media

_SAME_LENGTH_SECONDS = 1.0


@transaction.atomic
def save_asset(asset_id: str, info: MediaInfo, playback: Playback, *, is_recording: bool) -> Asset:
    """Store the description, but keep what is known of the thumbnails that have been taken."""
    sha256 = stand_in_hash(asset_id)
    fields = {"probed": asdict(info), "mux": asdict(playback), "md5": sha256[:32], "size": 0}
    asset, _ = Asset.objects.select_for_update(no_key=True).get_or_create(sha256=sha256, defaults=fields)
    known = asset.mux or {}
    # Release 0.1 did not note how far its thumbnails reach, and took a recording's as the stream began.
    assumed = asset.info.duration if asset.info and not is_recording else 0
    playback = replace(
        playback,
        thumbnails=known.get("thumbnails", 0),
        thumbnails_until=known.get("thumbnails_until", assumed),
    )
    asset.probed, asset.mux = asdict(info), asdict(playback)
    asset.save(update_fields=["probed", "mux"])
    return asset


def is_outgrown(asset: Asset, seconds: float) -> bool:
    """Whether thumbnails were taken when the video was shorter than it is now."""
    until = (asset.mux or {}).get("thumbnails_until", 0)
    return until + _SAME_LENGTH_SECONDS < seconds and (bool(asset.file) or asset.analyses.exists())


def refuse_to_replace_evidence(asset: Asset) -> None:
    if asset.on_legal_hold:
        raise InputError(
            "the recording may have grown since its thumbnails were taken, and those are on legal hold"
        )


def keep_thumbnails(asset: Asset, path: Path, count: int, seconds: float) -> None:
    """Store the joined thumbnails. Any that are outgrown go, and so does all that was concluded from them."""
    with path.open("rb") as file:
        name = default_storage.save(f"assets/{asset.sha256[:2]}/{asset.sha256}", File(file))
    is_kept = False
    try:
        is_kept = _attach(asset.pk, name, path.stat().st_size, count, seconds)
    finally:
        if not is_kept:
            default_storage.delete(name)


@transaction.atomic
def _attach(asset_id: int, name: str, size: int, count: int, seconds: float) -> bool:
    if not (asset := lock_media([asset_id]).get(asset_id)):
        return False
    if replaces := is_outgrown(asset, seconds):
        refuse_to_replace_evidence(asset)
        purge(asset)
    elif asset.file:  # another listing's fetch was quicker
        return False
    asset.file, asset.size, asset.purged_at = name, size, None
    asset.mux = (asset.mux or {}) | {"thumbnails": count, "thumbnails_until": seconds}
    asset.save(update_fields=["file", "size", "purged_at", "mux"])
    if replaces:
        asset.analyses.update(
            status=Status.FAILED_FINAL, error="it saw only the start of the recording", claim=None
        )
        restart_listings(asset)
    return True
