"""The perceptual hashes of a picture or a video, small enough to store and to match without the media."""

import math
import zlib
from collections.abc import Iterable
from enum import IntFlag
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from moderation.errors import InputError
from moderation.hashing import pdq
from moderation.hashing.cropping import contrast_with_bars, is_only_marks, is_plain, main_picture, middle

QUERY_RATE = 3.0
REFERENCE_RATE = 10.0
"""Frames a second. A trimmed copy is sampled at other moments, so bank entries must be dense."""

RECORD = np.dtype([("start", "<u4"), ("end", "<u4"), ("hash", "u1", 32), ("quality", "u1"), ("traits", "u1")])
"""One hash, on screen from `start` to `end` in milliseconds. A frame has several, told apart by `traits`."""

_HEADER = b"RCFP\x01"
_NO_RECORDS = np.empty(0, RECORD)
_SAME_PICTURE = 6  # bits
_NOISE_MEAN, _NOISE_PEAK = 1, 24  # grey levels


class Trait(IntFlag):
    """How a hash was taken.

    A hash that is neither cropped nor a variant is the PDQ hash that other tools compute.
    """

    CROPPED = 1  # of part of the frame, or of a picture as a scan sees it
    VARIANT = 2  # mirrored, rotated or filtered another way: only queries need these
    PLAIN = 4  # of a title card or the like


class FrameHash(NamedTuple):
    """A record as plain values, with times in seconds."""

    start: float
    end: float
    pdq: str
    quality: int = 100
    traits: Trait = Trait(0)


class Fingerprint:
    """Hashes in order of time. Those too featureless to match are left out, so it may be empty."""

    def __init__(self, records: NDArray[np.void] | None = None) -> None:
        self.records = _NO_RECORDS
        if records is not None:
            records = records[records["quality"] >= pdq.MIN_QUALITY]
            self.records = records[np.argsort(records["start"], kind="stable")]

    @classmethod
    def from_hashes(cls, hashes: Iterable[FrameHash]) -> Self:
        rows = [
            (_milliseconds(start), _milliseconds(end), list(bytes.fromhex(digits)), quality, traits)
            for start, end, digits, quality, traits in hashes
        ]
        return cls(np.array(rows, RECORD))

    def hashes(self) -> list[FrameHash]:
        return [
            FrameHash(start / 1000, end / 1000, bytes(bits).hex(), quality, Trait(traits))
            for start, end, bits, quality, traits in self.records.tolist()
        ]

    @classmethod
    def from_bytes(cls, data: bytes | memoryview) -> Self:
        if bytes(data[: len(_HEADER)]) != _HEADER:
            raise InputError("this is not a fingerprint, or it was made by a newer version of Reelcheck")
        fingerprint = cls()
        try:
            fingerprint.records = np.frombuffer(zlib.decompress(data[len(_HEADER) :]), RECORD)
        except (zlib.error, ValueError):
            raise InputError("the fingerprint is damaged") from None
        return fingerprint

    def to_bytes(self) -> bytes:
        return _HEADER + zlib.compress(self.records.tobytes())

    def without_variants(self) -> "Fingerprint":
        return Fingerprint(self.records[self.records["traits"] & Trait.VARIANT.value == 0])

    def with_extra(self, extra: "Fingerprint", start: float = 0.0) -> "Fingerprint":
        """Add the hashes of something else in the same file. They are looked up, but never enter the bank."""
        records = extra.records.copy()
        records["traits"] |= Trait.VARIANT.value
        if not extra.is_picture:  # frames are told apart by their start
            for name in ("start", "end"):
                records[name] += _milliseconds(start) + 1
        return Fingerprint(np.concatenate([self.records, records]))

    @property
    def is_picture(self) -> bool:
        return len(self.records) > 0 and not self.records["end"].any()

    def __len__(self) -> int:
        """The number of frames."""
        return len(np.unique(self.records["start"]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fingerprint) and self.records.tobytes() == other.records.tobytes()

    def __repr__(self) -> str:
        return f"<Fingerprint of {len(self)} frames>"


class Fingerprinter:
    """Watches a decoding pass. A frame that looks like the one before it only prolongs that one."""

    def __init__(self, per_second: float = QUERY_RATE) -> None:
        self._per_second = per_second
        self._turns = 8 if per_second < REFERENCE_RATE else 2  # a bank entry keeps only the upright one
        self._slot: int | None = None
        self._latest = 0.0
        self._first: NDArray[np.uint8] | None = None
        self._hashed = np.empty((0, 0), np.int16)
        self._finished = bytearray()
        self._showing = np.empty(0, RECORD)

    def wants(self, time: float) -> bool:
        self._latest = max(self._latest, time)
        return self._slot is None or self._slot_of(time) > self._slot

    def observe(self, time: float, luma: NDArray[np.uint8]) -> None:
        self._first = luma.copy() if self._slot is None else None
        self._slot, self._latest = self._slot_of(time), max(self._latest, time)
        if self._is_unchanged(luma):
            return
        records = _hash_frame(luma, self._turns)
        if not _look_alike(records, self._showing):
            self._finished += _until(self._showing, time)
            records["start"] = _milliseconds(time)
            self._showing = records

    def result(self) -> Fingerprint:
        if self._first is not None and self._latest == 0:
            return _picture_query(self._first)
        # The last frame has no successor to end it.
        return Fingerprint(
            np.frombuffer(self._finished + _until(self._showing, self._latest + 0.001), RECORD)
        )

    def _is_unchanged(self, luma: NDArray[np.uint8]) -> bool:
        """Whether the frame looks like the last one hashed. Still footage decodes so fast that hashing would show."""
        sample = luma[1::3, 1::3].astype(np.int16)
        if sample.size and sample.shape == self._hashed.shape:
            change = np.abs(sample - self._hashed)
            if change.sum() <= _NOISE_MEAN * change.size and change.max() <= _NOISE_PEAK:
                return True
        self._hashed = sample
        return False

    def _slot_of(self, time: float) -> int:
        return math.floor((time + 0.001) * self._per_second)  # timestamps are often rounded down


def fingerprint_picture(rgb: NDArray[np.uint8], scanned: Fingerprint) -> Fingerprint:
    """A bank entry for a still picture: the hash that other tools compute at full size, then a scan's."""
    ours = scanned.without_variants().records
    if not len(ours):
        return Fingerprint()
    ours["traits"] |= Trait.CROPPED.value
    return Fingerprint(np.concatenate([_exact_record(pdq.luminance(rgb), ours, Trait(0)), ours]))


def _picture_query(luma: NDArray[np.uint8]) -> Fingerprint:
    ours = _hash_frame(luma, turns=8)
    if not len(ours):
        return Fingerprint()
    # A small picture arrives at its own size, where the hash in other tools' lists is furthest from ours.
    return Fingerprint(np.concatenate([ours, _exact_record(luma, ours, Trait.VARIANT)]))


def _exact_record(luma: pdq.Luma, ours: NDArray[np.void], traits: Trait) -> NDArray[np.void]:
    grid = pdq.reduce_exactly(luma)
    return _records(grid, pdq.quality(grid), 1, traits | Trait(int(ours["traits"][0])) & Trait.PLAIN)


def _hash_frame(luma: NDArray[np.uint8], turns: int) -> NDArray[np.void]:
    """The hashes of the whole frame, of the picture inside any bars, and of that picture's middle."""
    if min(luma.shape) < 5:
        return _NO_RECORDS
    contrast = contrast_with_bars(luma)
    whole, inner = ((0, luma.shape[0]), (0, luma.shape[1])), main_picture(contrast)
    grid = pdq.reduce_smoothly(luma, *inner)
    quality = pdq.quality(grid)
    if quality < pdq.MIN_QUALITY:  # the edges of bars would make even a blank frame look detailed
        return _NO_RECORDS
    traits = Trait.PLAIN if is_only_marks(contrast, *inner) or is_plain(luma, *inner, grid) else Trait(0)
    parts = [_records(grid, quality, turns, traits if inner == whole else traits | Trait.CROPPED)]
    if inner != whole:
        uncropped = pdq.reduce_smoothly(luma, *whole)
        parts.insert(0, _records(uncropped, pdq.quality(uncropped), turns, traits))
    rows, columns, centre = middle(*inner, grid)
    if not traits and is_plain(luma, rows, columns, centre):
        traits = Trait.PLAIN
    parts.append(_records(centre, pdq.quality(centre), turns, traits | Trait.CROPPED))
    return np.concatenate(parts)


def _records(grid: pdq.Grid, quality: int, turns: int, traits: Trait) -> NDArray[np.void]:
    records = np.zeros(turns, RECORD)
    records["hash"] = pdq.dihedral_hashes(grid, turns)
    records["quality"] = quality
    records["traits"] = [traits] + [traits | Trait.VARIANT] * (turns - 1)
    return records


def _look_alike(first: NDArray[np.void], second: NDArray[np.void]) -> bool:
    if len(first) != len(second):
        return False
    featureless = np.maximum(first["quality"], second["quality"]) < pdq.MIN_QUALITY
    return bool((featureless | (pdq.distance(first["hash"], second["hash"]) <= _SAME_PICTURE)).all())


def _until(records: NDArray[np.void], time: float) -> bytes:
    records["end"] = np.maximum(records["start"], _milliseconds(time))
    return records.tobytes()


def _milliseconds(seconds: float) -> int:
    return min(max(round(seconds * 1000), 0), 2**32 - 1)
