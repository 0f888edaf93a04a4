"""What viewers of a Mux asset get, but Mux has not given to be assessed."""

from collections.abc import Collection

from moderation.evidence import Gap, Transcript
from moderation.intake.mux.addresses import Playback
from moderation.lib.options import SamplingRules
from moderation.models import Asset

_STATES = {"preparing": "Mux is still preparing it", "errored": "Mux could not process it"}
_ROUNDING = 1.1  # Mux's allowance is a whole number, so 109 s gets ten thumbnails


def unread_tracks(asset: Asset | None, read: Collection[str]) -> list[Transcript]:
    """A transcript that is all gap for each text track that is not ready, or not among the files `read`."""
    if not (asset and asset.mux and asset.info):
        return []
    transcripts = []
    for name, status in Playback(**asset.mux).text_tracks.items():
        if status != "ready" or name not in read:
            cause = _STATES.get(status, "send the asset again")
            gap = Gap(0, asset.info.duration, f"the text track {name} has not been read; {cause}")
            transcripts.append(Transcript("captions", (), label=name, gaps=(gap,)))
    return transcripts


def sparse_thumbnails(asset: Asset | None, sampling: SamplingRules) -> list[str]:
    """The reason for a person to look, if the thumbnails are further apart than the policy asks."""
    playback = Playback(**asset.mux) if asset and asset.mux else None
    if not (playback and playback.thumbnails):
        return []
    apart = playback.thumbnails_until / playback.thumbnails
    reason = (
        f"Mux's thumbnails are {apart:.3g} s apart, and the policy asks for a frame every {sampling.interval:g} s; "
        "submit the file or its URL"
    )
    return [reason] if apart > sampling.interval * _ROUNDING else []
