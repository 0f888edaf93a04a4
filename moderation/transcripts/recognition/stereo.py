"""Decide how to listen to stereo. A plain mix cancels an inverted channel and garbles two speakers."""

from collections.abc import Iterable, Iterator

import numpy as np

from moderation.media.audio import AudioReader, Samples
from moderation.transcripts.recognition.voice_detection import voice_chances

Weights = tuple[float, float]
Mix = list[Weights]
"""How much of the left and of the right to hear, for each block of a track."""

_BOTH: Weights = (0.5, 0.5)
_LEFT: Weights = (1.0, 0.0)
_RIGHT: Weights = (0.0, 1.0)
_NEITHER: Weights = (0.0, 0.0)
_NEGLIGIBLE = 0.002  # of the energy: 27 dB down
_MIN_VOICED_FRAMES = 8
_UNRELATED = 0.3  # a correlation


def plan_mixes(blocks: AudioReader) -> list[Mix]:
    """One mix, and a second for the right channel wherever it may carry a voice of its own."""
    single = [_single_mix(block) for block in blocks]
    if None not in single:
        return [[weights or _BOTH for weights in single]]
    # The blocks on either side are heard apart too, so that no sentence is shared out between the mixes.
    apart = [None in single[max(place - 1, 0) : place + 2] for place in range(len(single))]
    return [
        [_LEFT if split else weights or _BOTH for weights, split in zip(single, apart, strict=True)],
        [_RIGHT if split else _NEITHER for split in apart],
    ]


def mixed(blocks: Iterable[Samples], mix: Mix) -> Iterator[Samples]:
    """Mono blocks. Past the end of `mix`, both channels count equally."""
    for place, (left, right) in enumerate(blocks):
        of_left, of_right = mix[place] if place < len(mix) else _BOTH
        yield of_left * left + of_right * right


def _single_mix(block: Samples) -> Weights | None:
    """The mix that holds every voice in the block, or None if no one mix does."""
    left, right = block
    difference = (left - right) / 2
    energies = (block @ block.T).astype(np.float64)
    if 2 * float(difference @ difference) <= _NEGLIGIBLE * energies.trace():
        return _BOTH
    weaker, stronger = np.linalg.eigvalsh(energies)
    if weaker <= _NEGLIGIBLE * stronger:  # one source: panned, or inverted on one side
        return _LEFT if energies[0, 0] >= energies[1, 1] else _RIGHT
    # Where the sides have little in common, the louder may drown a voice in the other.
    is_unrelated = energies[0, 1] ** 2 < _UNRELATED**2 * energies[0, 0] * energies[1, 1]
    quieter = [block[energies.diagonal().argmin()]] if is_unrelated else []
    has_voice = ((voice_chances(each) > 0.5).sum() >= _MIN_VOICED_FRAMES for each in (difference, *quieter))
    return None if any(has_voice) else _BOTH
