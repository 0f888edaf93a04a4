"""The bank's perceptual hashes, arranged for matching and kept on disk."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from moderation.evidence import KnownMatch
from moderation.hashing import matching
from moderation.hashing.fingerprint import RECORD, Fingerprint, Trait
from moderation.hashing.near_search import HashTable
from moderation.hashing.pdq import MATCH_DISTANCE

_FILE_NAME = "index-1.bin"
_ALIGNMENT = 64
_ENTRY = np.dtype([("id", "<i8"), ("category", "S32"), ("length", "<u4"), ("first", "<u4"), ("stop", "<u4")])
_FRAME = np.dtype([("entry", "<u4"), ("start", "<u4"), ("end", "<u4"), ("traits", "u1")])


class BankIndex:
    def __init__(self, entries: NDArray[np.void], frames: NDArray[np.void], table: HashTable) -> None:
        self._entries = entries
        self._frames = frames
        self._table = table

    @classmethod
    def build(cls, entries: Iterable[tuple[int, str, Fingerprint]]) -> Self:
        """Index the entries, each given as (entry id, category, fingerprint)."""
        listed, counts, stored = [], [], bytearray()
        for entry_id, category, fingerprint in entries:  # kept light: a list of pictures makes a million
            listed.append((entry_id, category.encode(), 0, 0, 0))
            counts.append(len(fingerprint.records))
            stored += fingerprint.records.tobytes()
        records = np.frombuffer(stored, RECORD)
        wanted = np.flatnonzero(records["traits"] & Trait.VARIANT.value == 0)
        frames = np.empty(len(wanted), _FRAME)
        frames["entry"] = np.repeat(np.arange(len(counts)), counts)[wanted]
        for name in ("start", "end", "traits"):
            frames[name] = records[name][wanted]
        table = np.array(listed, _ENTRY)
        present, firsts, sizes = np.unique(frames["entry"], return_index=True, return_counts=True)
        table["first"][present], table["stop"][present] = firsts, firsts + sizes
        table["length"][present] = np.maximum.reduceat(frames["end"], firsts) - frames["start"][firsts]
        return cls(table, frames, HashTable.build(records["hash"][wanted]))

    def save(self, folder: Path) -> None:
        """Write the index in one step, so that processes which have an earlier one open are not disturbed."""
        folder.mkdir(parents=True, exist_ok=True)
        table = self._table
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            partial = Path(scratch, _FILE_NAME)
            with partial.open("wb") as file:
                for array in (self._entries, self._frames, table.hashes, table.postings, table.buckets):
                    np.lib.format.write_array(file, array, version=(1, 0), allow_pickle=False)
                    file.write(bytes(-file.tell() % _ALIGNMENT))
                file.flush()
                os.fsync(file.fileno())
            partial.replace(folder / _FILE_NAME)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Open a saved index. Raises OSError if the folder has no whole one of this version: build it again."""
        arrays: list[NDArray[Any]] = []
        with (folder / _FILE_NAME).open("rb") as file:
            try:
                mapped = np.memmap(file, mode="r")
                file.seek(0)
                for _ in range(5):
                    np.lib.format.read_magic(file)
                    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                    arrays.append(np.ndarray(shape, dtype, mapped, file.tell()))
                    file.seek(arrays[-1].nbytes + -arrays[-1].nbytes % _ALIGNMENT, os.SEEK_CUR)
            except (ValueError, TypeError) as error:
                raise OSError(f"the hash index in {folder} is damaged") from error
        return cls(arrays[0], arrays[1], HashTable(*arrays[2:]))

    def __len__(self) -> int:
        """The number of hashes."""
        return len(self._frames)

    def match(self, query: Fingerprint) -> list[KnownMatch]:
        """The stretches of the query that copy an entry, in order of time."""
        if not len(query.records) or not len(self):
            return []
        found = self._table.near(query.records["hash"], matching.LOOSE_DISTANCE)
        hits = _closest(np.concatenate([_closest(self._hits(query.records, *batch)) for batch in found]))
        asked, matches = _track(query.records, query.records["hash"]), []
        # Always a frame's first hash, whichever matched: its others would pass for different pictures.
        hits["hash"] = asked.hashes[asked.starts.searchsorted(hits["start"])]
        for of_entry in _by_entry(hits):
            entry_id, category, length, first, stop = self._entries[of_entry["entry"][0]].tolist()
            if copied := list(matching.judge(of_entry, length, query.is_picture)):
                known = _track(self._frames[first:stop], self._table.hashes[first:stop])
                matches += [
                    KnownMatch(each.start / 1000, each.end / 1000, category.decode(), each.score, entry_id)
                    for each in matching.widen(copied, asked, known)
                ]
        return sorted(matches, key=lambda match: (match.start, -match.score, match.entry_id))

    def _hits(
        self,
        query: NDArray[np.void],
        asked: NDArray[np.int64],
        rows: NDArray[np.int64],
        distances: NDArray[np.int64],
    ) -> NDArray[np.void]:
        # A pair is found once for each word that it shares.
        once = np.unique(asked * len(self) + rows, return_index=True)[1]
        ours, theirs = query[asked[once]], self._frames[rows[once]]
        hits = np.zeros(len(once), matching.HIT)
        hits["entry"] = theirs["entry"]
        hits["known_start"], hits["known_end"] = theirs["start"], theirs["end"]
        hits["start"], hits["end"] = ours["start"], ours["end"]
        hits["distance"] = distances[once]
        hits["plain"] = (ours["traits"] | theirs["traits"]) & Trait.PLAIN.value
        return hits


def _track(frames: NDArray[np.void], hashes: NDArray[np.uint8]) -> matching.Track:
    ends = np.maximum.accumulate(frames["end"].astype(np.int64))  # an imported list's frames may overlap
    return matching.Track(frames["start"].astype(np.int64), ends, hashes)


def _by_entry(hits: NDArray[np.void]) -> list[NDArray[np.void]]:
    """Group hits by entry, leaving out the thousands of entries that a large bank gives a loose hit by chance."""
    _, firsts, counts = np.unique(hits["entry"], return_index=True, return_counts=True)
    closest = np.minimum.reduceat(hits["distance"], firsts)
    worthwhile = (counts >= matching.LOOKS_TO_SUSPECT) | (closest <= MATCH_DISTANCE)
    return [hits[first:stop] for first, stop in np.transpose([firsts, firsts + counts])[worthwhile]]


def _closest(hits: NDArray[np.void]) -> NDArray[np.void]:
    """Each query frame's best hit in each entry, ordered by entry and then by time."""
    order = np.lexsort((hits["distance"], hits["start"], hits["entry"]))
    pairs = hits["entry"][order] << 32 | hits["start"][order]
    return hits[order[np.diff(pairs, prepend=-1) != 0]]
