"""Find near hashes among millions by multi-index hashing.

Two hashes within 31 bits differ by at most one bit in one of their 16 words, so looking up each word and
its 16 neighbours finds them. It also finds most pairs up to 60 bits apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moderation.hashing import pdq

_WORDS = 16
_VALUES = 1 << 16
_ONE_BIT_OFF = np.array([0, *(1 << bit for bit in range(16))])
# Neighbouring frequencies are correlated, so each word takes its bits from all over the spectrum.
_SCATTER = np.array([16 * row + (word + 7 * row) % 16 for word in range(16) for row in range(16)])
_QUERIES_AT_ONCE = 16
_HASHES_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class HashTable:
    hashes: NDArray[np.uint8]
    postings: NDArray[np.uint32]  # for each word, the rows of `hashes` in order of that word's value
    buckets: NDArray[np.int64]  # where in `postings` each value of each word starts

    @classmethod
    def build(cls, hashes: NDArray[np.uint8]) -> "HashTable":
        blocks = np.split(hashes, range(_HASHES_AT_ONCE, len(hashes), _HASHES_AT_ONCE))
        words = np.concatenate([_words(block) for block in blocks]).T
        postings = np.concatenate([np.argsort(word, kind="stable").astype(np.uint32) for word in words])
        sizes = np.concatenate([[0], *(np.bincount(word, minlength=_VALUES) for word in words)])
        return cls(np.ascontiguousarray(hashes), postings, sizes.cumsum())

    def near(self, queries: NDArray[np.uint8], radius: int) -> Iterator[NDArray[np.int64]]:
        """Find the hashes near each query, as batches of three rows: query, row of `hashes`, distance.

        A pair may come more than once.
        """
        for first in range(0, len(queries), _QUERIES_AT_ONCE):
            batch = np.ascontiguousarray(queries[first : first + _QUERIES_AT_ONCE])
            asked, rows = self._candidates(batch)
            distances = pdq.distance(batch.take(asked, axis=0), self.hashes.take(rows, axis=0))
            close = np.flatnonzero(distances <= radius)
            yield np.array([first + asked[close], rows[close], distances[close]], np.int64)

    def _candidates(self, queries: NDArray[np.uint8]) -> tuple[NDArray[np.intp], NDArray[np.uint32]]:
        keys = ((_words(queries) + np.arange(_WORDS) * _VALUES)[..., None] ^ _ONE_BIT_OFF).ravel()
        starts = self.buckets[keys]
        sizes = self.buckets[keys + 1] - starts
        # Hours from a fixed camera crowd a few buckets. Sampling those keeps the work linear.
        strides = 1 + sizes // (256 + 8 * len(self.hashes) // _VALUES)
        taken = -(-sizes // strides)
        firsts = starts - (taken.cumsum() - taken) * strides
        places = np.repeat(firsts, taken) + np.arange(taken.sum()) * np.repeat(strides, taken)
        asked = np.repeat(np.arange(len(queries)), taken.reshape(len(queries), -1).sum(axis=1))
        return asked, self.postings.take(places)


def _words(hashes: NDArray[np.uint8]) -> NDArray[np.uint16]:
    return np.packbits(np.unpackbits(hashes, axis=1).take(_SCATTER, axis=1), axis=1).view("<u2")
