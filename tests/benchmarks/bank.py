"""What a bank of a million frame hashes adds to a one-minute video's scan, and how long indexing it takes.

python -m tests.benchmarks.bank [--hashes 1000000]
"""

import argparse
import tempfile
import time
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import Image

from moderation.analysis.stages.fingerprints import fingerprint_reference
from moderation.analysis.stages.pictures import analyse_pictures
from moderation.hashing.fingerprint import RECORD, Fingerprint, Fingerprinter
from moderation.hashing.index import BankIndex
from moderation.lib.options import SamplingRules
from moderation.media.decoding import Decoder, show_to
from moderation.media.probe import probe
from moderation.media.shots import LOOK_SPACING
from moderation.scorers.local.ocr import ScreenReader
from moderation.scorers.local.weapons_head import EmbeddingWeaponsScorer
from tests.support.clips import footage, scene, write_video
from tests.support.models import MODEL_OPTIONS

SIZE, SHOTS, SHOT_SECONDS = (1280, 720), 12, 5
HASHES_A_VIDEO = 500
KNOWN_ID = 0


def timed(work, repeats=1):
    """The result, and the least CPU time."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return result, min(times)


def other_videos(hashes):
    """Scenes that fade into one another. Random bits would spread too evenly, and flatter the index."""
    random = np.random.default_rng(0)
    cosines = np.cos(np.pi / 64 * np.outer(np.arange(1, 17), np.arange(64) + 0.5))
    grids = (Image.fromarray(scene(1000 + seed)).convert("L").resize((64, 64)) for seed in range(2000))
    spectra = np.array([(cosines @ np.asarray(grid) @ cosines.T).ravel() for grid in grids], np.float32)
    for _ in range(hashes // HASHES_A_VIDEO):
        mixture = random.normal(size=(HASHES_A_VIDEO, 8)).cumsum(axis=0).astype(np.float32)
        frames = np.einsum("fs,sc->fc", mixture, spectra[random.integers(len(spectra), size=8)])
        records = np.zeros(HASHES_A_VIDEO, RECORD)
        records["hash"] = np.packbits((frames > np.sort(frames)[:, 127:128])[:, ::-1], axis=1)
        records["start"] = np.arange(HASHES_A_VIDEO) * 100
        records["end"], records["quality"] = records["start"] + 100, 100
        yield Fingerprint(records)


def as_pictures(videos):
    for video in videos:
        records = video.records.copy()
        records["start"] = records["end"] = 0
        yield from (Fingerprint(records[row : row + 1]) for row in range(len(records)))


def scan(path, scorer, reader):
    fingerprinter = Fingerprinter()
    options = {"scorers": [scorer], "sampling": SamplingRules(), "screen_reader": reader}
    analyse_pictures(path, probe(path), observers=[fingerprinter], **options)
    return fingerprinter.result()


def fingerprinting_time(path):
    """Shrinking the frames and hashing them, without the decoding that a scan does anyway."""
    observers = [Fingerprinter()]
    frames = Decoder(path, probe(path), spacing=LOOK_SPACING)
    return sum(timed(partial(show_to, observers, frame))[1] for frame in frames)


def measure(name, fingerprints, query, scanning, folder):
    stored = [fingerprint.to_bytes() for fingerprint in fingerprints]
    entries = ((number, "violence", Fingerprint.from_bytes(data)) for number, data in enumerate(stored))
    _, building = timed(lambda: BankIndex.build(entries).save(folder))
    matches, matching = timed(lambda: BankIndex.load(folder).match(query), repeats=3)
    size = sum(path.stat().st_size for path in folder.iterdir())
    print(f"{name}: {len(BankIndex.load(folder)):,} hashes in {len(stored):,} entries")
    print(f"  building and saving the index: {building:.1f} s, {size / 1e6:.0f} MB")
    print(f"  loading it and matching: {matching * 1000:.0f} ms, {matching / scanning:.1%} of the scan")
    found = [(match.start, match.end, match.score) for match in matches if match.entry_id == KNOWN_ID]
    print(f"  the known shot, at 20 to 25 s: {found}; other matches: {len(matches) - len(found)}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hashes", type=int, default=1_000_000)
    hashes = parser.parse_args().hashes
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shots = (footage(SHOT_SECONDS, seed, SIZE) for seed in range(SHOTS))
        video = write_video(folder / "video.mp4", chain.from_iterable(shots))
        shot = write_video(folder / "shot.mp4", footage(SHOT_SECONDS, 4, SIZE))
        scorer, reader = EmbeddingWeaponsScorer(None, MODEL_OPTIONS), ScreenReader(threads=1)
        scan(shot, scorer, reader)  # loads the models
        query, scanning = timed(lambda: scan(video, scorer, reader))
        print(f"Scanning a minute of silent 720p, with the models loaded: {scanning:.2f} s of CPU")
        print(f"Fingerprinting, which is part of that: {fingerprinting_time(video):.2f} s")
        known, videos = fingerprint_reference(shot, probe(shot)), list(other_videos(hashes))
        measure("Videos", [known, *videos], query, scanning, folder / "videos")
        measure("Pictures", chain([known], as_pictures(videos)), query, scanning, folder / "pictures")


if __name__ == "__main__":
    main()
