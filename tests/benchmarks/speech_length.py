"""How the CPU time and memory of speech recognition grow from 10 minutes of sound to 100.

python -m tests.benchmarks.speech_length
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import wave
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from moderation.media.probe import probe
from moderation.transcripts.recognition.recogniser import WhisperRecogniser
from tests.support.models import MODEL_OPTIONS

SENTENCES = Path(__file__).with_name("speech_script.txt").read_text().splitlines()[:8]
SECONDS_PER_SENTENCE = 15


def write_recording(path, minutes):
    from tests.support.voice import RATE, say  # kept out of the process that is measured

    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        for number in range(minutes * 60 // SECONDS_PER_SENTENCE):
            samples = say(SENTENCES[number % len(SENTENCES)])
            padded = np.pad(samples, (0, SECONDS_PER_SENTENCE * RATE - len(samples)))
            file.writeframes((padded * 30_000).astype("<i2").tobytes())


def prepare():
    WhisperRecogniser(None, MODEL_OPTIONS).prepare()


def measure(path):
    began = time.process_time()
    (transcript,) = WhisperRecogniser(None, MODEL_OPTIONS).transcribe(path, probe(path))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1024**2 if sys.platform == "darwin" else 1024
    )
    return time.process_time() - began, peak, len(transcript.cues)


def in_own_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    in_own_process(prepare)
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (10, 100):
            path = Path(folder) / "talk.wav"
            in_own_process(write_recording, path, minutes)
            seconds, peak, cues = in_own_process(measure, path)
            results.append((seconds, peak))
            print(
                f"{minutes} minutes: {seconds:.1f} s of CPU, {peak:.0f} MB at most, {cues} cues", flush=True
            )
    time_ratio, memory_ratio = np.divide(results[1], results[0])
    print(f"CPU: {time_ratio:.1f} ×; memory: {memory_ratio:.2f} ×")


if __name__ == "__main__":
    main()
