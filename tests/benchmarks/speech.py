"""CPU time, word errors and timing of speech recognition, beside faster-whisper with its defaults.

python -m tests.benchmarks.speech [--model openai/whisper-base] [--seed 0] [--sentences 16]
"""

import argparse
import csv
import tempfile
import time
from difflib import SequenceMatcher
from itertools import islice
from pathlib import Path

import numpy as np
from faster_whisper import WhisperModel

from moderation.evidence import Cue
from moderation.media.probe import probe
from moderation.transcripts.recognition.recogniser import WhisperRecogniser
from moderation.transcripts.running_text import join_cues
from tests.support.clips import write_audio
from tests.support.models import MODEL_OPTIONS
from tests.support.outside_data import OUTSIDE_DATA
from tests.support.tracks import music, samples_of, spoken, words_of
from tests.support.voice import RATE

SENTENCES = Path(__file__).with_name("speech_script.txt").read_text().splitlines()
# Name, voice, speed (which also shifts the pitch), the pauses to draw from, and what is mixed in.
SCENES = (
    ("clean, no pauses", "ljspeech", 1.0, (0.1, 0.3), None),
    ("long pauses", "john", 1.0, (0.5, 1, 2, 9), None),
    ("noise at 10 dB", "john", 1.1, (0.2, 0.6, 1.5), "noise"),
    ("music at 5 dB", "ljspeech", 0.9, (0.2, 0.6, 3), "music"),
    ("echoing room", "john", 0.95, (0.2, 0.5, 1), "echo"),
    ("fast, noise at 10 dB", "ljspeech", 1.15, (0.1, 0.4), "noise"),
)
SPELLINGS = {"harbor": "harbour", "neighbor": "neighbour"}


def made_recordings(folder, seed, count):
    random = np.random.default_rng(seed)
    deck = (line for _ in SCENES for line in random.permutation(SENTENCES).tolist())
    for number, (name, voice, speed, pauses, extra) in enumerate(SCENES):
        lines = list(islice(deck, count))
        samples, sentences = spoken(
            [x for line in lines for x in (float(random.choice(pauses)), line)], voice
        )
        samples = disturbed(samples, extra, random)
        rate = round(RATE * speed)
        path = write_audio(
            folder / f"{number}.flac", samples / np.abs(samples).max() * 0.8, rate=rate, codec="flac"
        )
        yield name, path, " ".join(lines), [(start / speed, text) for start, _, text in sentences]


def disturbed(samples, extra, random):
    if extra == "echo":
        room = random.normal(0, 0.02, RATE // 2) * np.exp(-np.arange(RATE // 2) / RATE * 14)
        size = len(samples) + len(room)
        return (
            samples + np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(room, size), size)[: len(samples)]
        )
    if extra is None:
        return samples
    other = (
        music(len(samples) / RATE + 1)[: len(samples)]
        if extra == "music"
        else random.normal(size=len(samples))
    )
    decibels = 5 if extra == "music" else 10
    return samples + other * samples[samples != 0].std() / other.std() / 10 ** (decibels / 20)


def real_recordings():
    """Those of the public recordings whose English text is given in full."""
    listing = OUTSIDE_DATA / "media" / "transcripts.tsv"
    for row in csv.DictReader(listing.read_text().splitlines() if listing.exists() else [], delimiter="\t"):
        if row["language"] == "en":
            text = row["transcript"].replace("LEFT:", "").replace("RIGHT:", "")
            yield row["file"], listing.with_name(row["file"]), text, []


def word_errors(said, heard):
    """Words changed, added or lost: the edit distance."""
    said, heard = ([SPELLINGS.get(word, word) for word in words_of(text)] for text in (said, heard))
    row = list(range(len(heard) + 1))
    for count, word in enumerate(said, 1):
        above, row = row, [count]
        for place, other in enumerate(heard):
            row.append(min(above[place] + (word != other), above[place + 1] + 1, row[-1] + 1))
    return row[-1]


def start_errors(sentences, cues):
    """For each sentence whose first word was recognised, how far from it a click on that word lands."""
    heard = []
    for talk in join_cues(cues):
        offset = 0
        for token in talk.text.split(" "):
            heard += [(word, talk.times_of((offset, offset + 1))[0]) for word in words_of(token)]
            offset += len(token) + 1
    said = [
        (word, None if n else start) for start, text in sentences for n, word in enumerate(words_of(text))
    ]
    matcher = SequenceMatcher(None, [word for word, _ in said], [word for word, _ in heard], autojunk=False)
    pairs = [
        (said[a + n][1], heard[b + n][1]) for a, b, size in matcher.get_matching_blocks() for n in range(size)
    ]
    return [abs(found - start) for start, found in pairs if start is not None]


def measure(recognise, path, text, sentences):
    began = time.process_time()
    cues = recognise(path)
    seconds = time.process_time() - began
    misses = start_errors(sentences, cues)
    errors = word_errors(text, " ".join(cue.text for cue in cues))
    return np.array([seconds, errors, sum(miss <= 0.5 for miss in misses), len(misses)])


def print_row(name, seconds, words, ours, theirs):
    print(
        f"| {name} | {seconds:.0f} s | {words:.0f} | {ours[0]:.1f} / {theirs[0]:.1f} s "
        f"| {ours[1]:.0f} / {theirs[1]:.0f} "
        f"| {ours[2]:.0f} of {ours[3]:.0f} / {theirs[2]:.0f} of {theirs[3]:.0f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sentences", type=int, default=16, help="in each made recording, up to 48")
    arguments = parser.parse_args()
    recogniser = WhisperRecogniser(arguments.model, MODEL_OPTIONS)
    baseline = WhisperModel(str(recogniser.prepare()), cpu_threads=MODEL_OPTIONS.threads)

    def ours(path):
        return list(recogniser.transcribe(path, probe(path))[0].cues)

    def theirs(path):
        return [
            Cue(each.start, each.end, each.text.strip()) for each in baseline.transcribe(samples_of(path))[0]
        ]

    print("Each pair is Reelcheck / faster-whisper.\n")
    print(
        "| recording | length | words | CPU | word errors | sentences timed within 0.5 s |\n"
        + "|---" * 6
        + "|"
    )
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        warm_up = write_audio(Path(folder) / "warm.flac", spoken(["Load the model."])[0], codec="flac")
        ours(warm_up), theirs(warm_up)
        for name, path, text, sentences in (
            *made_recordings(Path(folder), arguments.seed, arguments.sentences),
            *real_recordings(),
        ):
            results = [measure(recognise, path, text, sentences) for recognise in (ours, theirs)]
            rows.append((probe(path).duration, len(words_of(text)), *results))
            print_row(name, *rows[-1])
    seconds, words, our_total, their_total = (sum(column) for column in zip(*rows, strict=True))
    print_row("all", seconds, words, our_total, their_total)
    print(f"\nCPU: {our_total[0] / their_total[0]:.2f} ×")
    print(f"Word errors: {our_total[1] / max(their_total[1], 1):.2f} ×")
    # The baseline mixes two speakers into one channel and loses one, which would flatter the ratio.
    ours_alone, theirs_alone = (sum(row[side][1] for row in rows[: len(SCENES)]) for side in (2, 3))
    print(f"Word errors on the made recordings alone: {ours_alone / max(theirs_alone, 1):.2f} ×")


if __name__ == "__main__":
    main()
