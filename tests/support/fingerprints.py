"""Hashes of footage that does not exist."""

import numpy as np

from moderation.hashing.fingerprint import RECORD, Fingerprint


def random_fingerprint(seed, seconds=20):
    """A different picture each second, unlike any of another seed."""
    records = np.zeros(seconds, RECORD)
    records["start"] = np.arange(seconds) * 1000
    records["end"] = records["start"] + 1000
    records["hash"] = np.random.default_rng(seed).integers(0, 256, (seconds, 32))
    records["quality"] = 100
    return Fingerprint(records)
