"""Fingerprint a file for the bank of known content."""

from pathlib import Path

import numpy as np

from moderation.errors import InputError
from moderation.evidence import MediaInfo
from moderation.hashing.fingerprint import REFERENCE_RATE, Fingerprint, Fingerprinter, fingerprint_picture
from moderation.media import stills
from moderation.media.decoding import observe_frames


def fingerprint_reference(path: Path, info: MediaInfo) -> Fingerprint:
    """Denser than the fingerprint that a scan takes. Empty for audio, whose cover art many files share."""
    if not info.has_video:
        return Fingerprint()
    fingerprinter = Fingerprinter(REFERENCE_RATE)
    observe_frames(path, info, [fingerprinter])
    if not info.is_picture:
        return fingerprinter.result().without_variants()
    with stills.open_picture(path) as image:
        if image is None:
            raise InputError(stills.DAMAGED)
        return fingerprint_picture(np.asarray(stills.read_still(image)[0]), fingerprinter.result())
