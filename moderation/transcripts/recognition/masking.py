"""Take steady music out of sound, so that the voice detector can find quieter speech under it."""

import numpy as np

from moderation.media.audio import Samples

_SIZE, _STEP = 512, 256
_WINDOW = np.sqrt(np.hanning(_SIZE + 1)[:-1]).astype(np.float32)
_VOICE_SHAPE = 1 / np.sqrt(1 + (np.arange(_STEP + 1, dtype=np.float32) / 32) ** 2)  # it falls above 1 kHz
_FLOOR = 0.003  # of the loudest pitch; emptier ones are not raised further
_TAKEN_AWAY, _LEFT = 1.5, 0.1
_LEVEL = 0.07


def unmasked(samples: Samples) -> Samples:
    """Every pitch brought to one level, less what is always there. Fit for the detector, not for a recogniser."""
    pieces = np.lib.stride_tricks.sliding_window_view(np.pad(samples, (_STEP, _SIZE)), _SIZE)[::_STEP]
    spectra = np.fft.rfft(pieces * _WINDOW)
    strengths = np.abs(spectra) + 1e-9
    levels = np.sqrt(np.square(strengths).mean(axis=0))
    kept = np.clip(1 - _TAKEN_AWAY * np.median(strengths, axis=0) / strengths, _LEFT, 1)
    cleaned = np.fft.irfft(spectra * kept * _VOICE_SHAPE / (levels + _FLOOR * levels.max())) * _WINDOW
    joined = (cleaned[1:, :_STEP] + cleaned[:-1, _STEP:]).ravel()[: len(samples)]
    return np.asarray(joined * _LEVEL / (joined.std() + 1e-9), np.float32)
