"""Tell a variant that only repeats the scored one, at another quality, from one that holds something else."""

import heapq
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from moderation.evidence import MediaInfo
from moderation.media.audio import RATE, AudioReader, audio_tracks
from moderation.media.decoding import Decoder
from moderation.media.rendering import GRID_HEIGHT, GRID_WIDTH, Pixels, Shown

Stretch = tuple[float, float]

_LOOK_EVERY = 0.2
_NEARBY = 0.3  # variants differ in frame rate, and start a few frames apart
_BLOCKS = GRID_WIDTH // 8, 3 * GRID_HEIGHT // 8
_COMPRESSION_NOISE = 18  # levels in 255, on average over one block

_STEP = 1024  # samples
_BAND_EDGES = np.geomspace(150, 4000, 17) * _STEP // RATE
_WINDOW = np.hanning(_STEP).astype(np.float32)
_LOUDER = 2.5  # in power: 4 dB
_INAUDIBLE = 1e-2
_MASKED = 1e-3  # of the loudest band


@dataclass(frozen=True)
class TrackFile:
    """A file that holds one track."""

    path: Path
    info: MediaInfo


def differing_pictures(scored: TrackFile, others: Sequence[TrackFile]) -> list[list[Stretch]]:
    """For each of the other videos, the stretches in which it shows something else, or does not decode."""
    if not others:
        return []
    decoders = [Decoder(other.path, other.info, spacing=_LOOK_EVERY) for other in others]
    looks = heapq.merge(
        *(_looks(place, each) for place, each in enumerate(decoders)), key=lambda each: each[0]
    )
    frames = iter(Decoder(scored.path, scored.info))
    recent: deque[tuple[float, float, Pixels]] = deque()
    found: list[list[Stretch]] = [[] for _ in others]
    for time, until, place, grid in looks:
        while (not recent or recent[-1][0] < time + _NEARBY) and (frame := next(frames, None)):
            recent.append((frame.time, frame.until, _grid(frame)))
            while recent[0][1] < time - _NEARBY and len(recent) > 1:
                recent.popleft()
        near = [each for each in recent if each[0] <= time + _NEARBY and each[1] >= time - _NEARBY]
        near.sort(key=lambda each: abs(each[0] - time))
        if not any(_distance(grid, each[2]) <= _COMPRESSION_NOISE for each in near):
            found[place].append((time, max(until, time + _LOOK_EVERY)))
    return [
        [*stretches, *((gap.start, gap.end) for gap in decoder.gaps)]
        for stretches, decoder in zip(found, decoders, strict=True)
    ]


def _looks(place: int, decoder: Decoder) -> Iterator[tuple[float, float, int, Pixels]]:
    due = 0.0
    for frame in decoder:
        if frame.until > due:
            due = frame.time + _LOOK_EVERY
            yield frame.time, frame.until, place, _grid(frame)


def _grid(frame: Shown) -> Pixels:
    """The three planes, one below the other, and blurred, since a small variant has no fine detail."""
    return np.asarray(cv2.blur(frame.grid().reshape(-1, GRID_WIDTH), (3, 3)), np.uint8)


def _distance(first: Pixels, second: Pixels) -> int:
    return int(cv2.resize(cv2.absdiff(first, second), _BLOCKS, interpolation=cv2.INTER_AREA).max())


class Sound:
    """How loud a sound track is in each band of speech, about 16 times a second."""

    def __init__(self, file: TrackFile) -> None:
        track = audio_tracks(file.path)[0]
        reader = AudioReader(file.path, file.info, track)
        levels = np.concatenate([np.zeros((1, len(_BAND_EDGES) - 1), np.float32), *map(_levels, reader)])
        self._levels = cv2.blur(levels, (1, 3))
        self._channels, self._is_whole = track.channels, not reader.gaps

    def repeats(self, scored: "Sound") -> bool:
        """Whether it sounds like `scored` throughout. When in doubt it does not, which only costs time."""
        if not self._is_whole or self._channels > max(scored._channels, 2):
            return False
        steps = max(len(self._levels), len(scored._levels))
        own, known = (np.pad(x._levels, ((0, steps - len(x._levels)), (0, 0))) for x in (self, scored))
        # Both ways, since a louder track may drown the words that a quieter one lets through.
        return not (_stands_out(own, known) or _stands_out(known, own))


def _stands_out(levels: NDArray, beside: NDArray) -> bool:
    """Whether any band is louder, for two steps running, than the other track is at about that time."""
    nearby = cv2.dilate(beside, np.ones((5, 1), np.uint8))
    floor = np.maximum(_MASKED * levels.max(axis=1, keepdims=True), _INAUDIBLE)
    is_louder = levels > _LOUDER * nearby + floor
    return bool((is_louder[1:] & is_louder[:-1]).any())


def _levels(block: NDArray[np.float32]) -> NDArray[np.float32]:
    steps = np.pad(block, ((0, 0), (0, -block.shape[1] % _STEP))).reshape(len(block), -1, _STEP)
    power = (np.abs(np.fft.rfft(steps * _WINDOW)) ** 2).mean(axis=0)
    return np.add.reduceat(power, _BAND_EDGES.astype(int), axis=1)[:, :-1].astype(np.float32)
