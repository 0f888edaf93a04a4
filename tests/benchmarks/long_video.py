"""CPU time and peak memory of the whole pipeline, with every model loaded, for 10 minutes and for 100.

python -m tests.benchmarks.long_video [--minutes 10 100]
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import count
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageOps

from tests.benchmarks.footage import ROOM, SECONDS, SIZE
from tests.support.clips import with_text, write_audio, write_video
from tests.support.image_model import image_model_folder
from tests.support.outside_data import OUTSIDE_DATA

SENTENCE = "Please take a seat by the window, and someone will be with you in a moment."
GUNS = OUTSIDE_DATA / "photos" / "guns"
LOOP_SECONDS = SECONDS[ROOM] + 1


def write_sources(folder):
    """The sound of one loop, and a short clip that makes every model load."""
    from tests.support.voice import RATE, say, silence

    speech = say(SENTENCE)
    sound = np.concatenate([silence(20), speech, silence(LOOP_SECONDS)])[: (LOOP_SECONDS * RATE - 3000)]
    # With the ResNet-50, only a gun loads the larger graph.
    guns = [ImageOps.fit(Image.open(path).convert("RGB"), SIZE) for path in sorted(GUNS.iterdir())[:8]]
    frames = [with_text(np.asarray(photo), "Please take a seat") for photo in guns]
    return write_audio(folder / "sound.mka", sound), write_video(
        folder / "warm.mp4", frames, fps=2, audio=speech
    )


def write_loop(path, sound, minutes):
    """Repeat the room footage and its sound without encoding either again."""
    with av.open(str(ROOM)) as video, av.open(str(sound)) as audio, av.open(str(path), "w") as output:
        streams = {source: output.add_stream_from_template(source.streams[0]) for source in (video, audio)}
        for offset in count(0, LOOP_SECONDS):
            if offset >= 60 * minutes:
                return path
            packets = []
            for source, stream in streams.items():
                source.seek(0)
                for packet in source.demux(source.streams[0]):
                    if packet.size and offset + packet.dts * packet.time_base < 60 * minutes:
                        shift = round(offset / packet.time_base)
                        packet.pts, packet.dts, packet.stream = packet.pts + shift, packet.dts + shift, stream
                        packets.append(packet)
            output.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def examine(warm_up, path):
    import django

    django.setup()
    from moderation.analysis.local_models import get_local_models
    from moderation.analysis.pipeline import MediaRun, examine_media
    from moderation.analysis.remote.session import RemoteSession
    from moderation.media.probe import probe
    from moderation.policy.rules import Rules

    for each in (warm_up, path):
        began = time.process_time()
        run = MediaRun(each, probe(each), Rules(), get_local_models(), RemoteSession(Rules(), stored=False))
        examine_media(run, lambda stage, share: None)
    sentences = sum(len(transcript.sentences) for transcript in run.transcripts)
    return (
        time.process_time() - began,
        peak_megabytes(),
        len(run.pictures.frames),
        sentences,
        sorted(run.models),
    )


def peak_megabytes():
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


def in_child(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, nargs=2, default=(10, 100))
    lengths = parser.parse_args().minutes
    if not OUTSIDE_DATA.is_dir():
        sys.exit("This benchmark needs the public test files; set REELCHECK_TEST_DATA to their folder.")
    with tempfile.TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith("REELCHECK_")]:
            if name not in ("REELCHECK_CACHE", "REELCHECK_TEST_DATA"):  # no outside service, no other model
                del os.environ[name]
        os.environ.update(
            DJANGO_SETTINGS_MODULE="config.settings",
            REELCHECK_DATA=f"{folder}/data",
            REELCHECK_IMAGE_MODEL=str(image_model_folder()),
            REELCHECK_THREADS="1",
        )
        # A child starts with its parent's peak memory, so the voice must not load here.
        sound, warm_up = in_child(write_sources, Path(folder))
        print("| length | CPU | peak memory | frames | sentences | models |\n" + "|---" * 6 + "|")
        rows = []
        for minutes in lengths:
            rows.append(in_child(examine, warm_up, write_loop(Path(folder) / "loop.mp4", sound, minutes)))
            seconds, megabytes, frames, sentences, models = rows[-1]
            print(
                f"| {minutes} min | {seconds:.0f} s | {megabytes:.0f} MB | {frames} | {sentences} "
                f"| {', '.join(models)} |",
                flush=True,
            )
    short, long = rows
    print(f"\nTime: {long[0] / short[0]:.1f} ×")
    print(f"Memory: {long[1] / short[1]:.2f} ×")


if __name__ == "__main__":
    main()
