"""What the picture stage finds and what it costs at 720p, beside `ffmpeg -vf fps=1` and the same models.

python -m tests.benchmarks.frames [--only cost|models|inserts|text] [--repeats 2]
"""

import argparse
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from moderation.analysis.stages.pictures import analyse_pictures
from moderation.analysis.stages.screen_text import read_still
from moderation.hashing.fingerprint import Fingerprinter
from moderation.lib.options import SamplingRules
from moderation.media.probe import probe
from moderation.media.rendering import Shown
from moderation.scorers.local.classifier import ImageClassifier
from moderation.scorers.local.ocr import ScreenReader
from moderation.scorers.local.text import LocalTextScorer
from moderation.scorers.local.weapons import FLOAT_GRAPH_NAME, WeaponsScorer
from moderation.scorers.local.weapons_head import EmbeddingWeaponsScorer
from tests.benchmarks import footage
from tests.support.clips import drawn_rifle, scene, with_text
from tests.support.image_model import image_model_folder
from tests.support.models import MODEL_OPTIONS
from tests.support.outside_data import OUTSIDE_DATA


class InThirtyTwoBits(EmbeddingWeaponsScorer):
    def _graph_name(self):
        return FLOAT_GRAPH_NAME


class Models:
    def __init__(self):
        self.scorers = [
            EmbeddingWeaponsScorer(None, MODEL_OPTIONS),
            ImageClassifier(str(image_model_folder()), MODEL_OPTIONS),
        ]
        self.reader, self.text = ScreenReader(), LocalTextScorer(None, MODEL_OPTIONS)
        self.published_weapons = InThirtyTwoBits(None, MODEL_OPTIONS)
        picture = with_text(scene(0), "Load the models")
        self.score(picture), self.score_as_published(picture), self.reader.read(picture)
        self.text.score_texts(["Load the model"])
        self.analyse(footage.calm_short_light())  # whatever else loads on first use

    def score_as_published(self, picture):
        return self.published_weapons.score_pictures([picture]), self.scorers[1].score_pictures([picture])

    def score(self, picture):
        return [scorer.score_pictures([picture]) for scorer in self.scorers]

    def analyse(self, path, read_text=True, scorers=None):
        """All that a worker does for pictures, the probe included."""
        fingerprinter = Fingerprinter()
        pictures = analyse_pictures(
            path,
            probe(path),
            scorers=scorers or self.scorers,
            sampling=SamplingRules(read_screen_text=read_text),
            screen_reader=self.reader,
            text_scorer=self.text,
            observers=[fingerprinter],
        )
        fingerprinter.result()
        return pictures


def cpu_seconds(work, *arguments):
    """The CPU time that `work` takes, child processes included, and its result."""

    def clock():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    began = clock()
    result = work(*arguments)
    return clock() - began, result


def extract(path, folder):
    """One thread is ffmpeg's cheapest setting in CPU time."""
    command = ["ffmpeg", "-v", "error", "-y", "-threads", "1", "-i", path, "-vf", "fps=1", "-threads", "1"]
    subprocess.run([*command, folder / "%05d.jpg"], check=True)
    return sorted(folder.iterdir())


def cost_row(models, path, repeats):
    rounds = []
    for _ in range(repeats):  # in turns, so that a busy spell on the machine hits both sides
        with tempfile.TemporaryDirectory() as folder:
            extraction, files = cpu_seconds(extract, path, Path(folder))
            ours, pictures = cpu_seconds(models.analyse, path)
            published, _ = cpu_seconds(score_files, models.score_as_published, files)
            tuned, _ = cpu_seconds(score_files, models.score, files)
        text_off, _ = cpu_seconds(models.analyse, path, False)
        rounds.append((ours, text_off, extraction + published, extraction + tuned, extraction))
    ours, text_off, *others = np.mean(rounds, axis=0)
    seconds, calls = probe(path).duration, sum(not frame.reused for frame in pictures.frames)
    cells = [
        f"{path.stem}, {seconds:.0f} s",
        f"{ours:.1f} s",
        *(f"{ours / theirs:.2f} × {theirs:.1f} s" for theirs in others),
        f"{text_off:.1f} s",
        f"{calls / seconds:.2f}",
    ]
    return f"| {' | '.join(cells)} |"


def score_files(score, files):
    return [score(np.asarray(Image.open(file))) for file in files]


def print_cost(models, repeats):
    table(
        "footage | Reelcheck | against the baseline | against it with the 8-bit model | against extraction alone "
        "| with on-screen text off | frames scored a second"
    )
    for build in (footage.calm, footage.calm_light, footage.handheld, footage.fast_cut):
        print(cost_row(models, build(), repeats), flush=True)


def print_models(models, repeats):
    """The whole stage with the default weapons model, against the same stage with the ResNet-50."""
    with_resnet = [WeaponsScorer(None, MODEL_OPTIONS), models.scorers[1]]
    with_resnet[0].score_pictures([scene(0), drawn_rifle()])  # loads both of its graphs
    table("footage | with DINOv2 | with ResNet-50 | ratio")
    for path in (footage.calm_short(), footage.calm_short_light()):
        rounds = [
            [cpu_seconds(models.analyse, path, True, scorers)[0] for scorers in (None, with_resnet)]
            for _ in range(repeats)
        ]
        ours, theirs = np.mean(rounds, axis=0)
        print(f"| {path.stem} | {ours:.2f} s | {theirs:.2f} s | {ours / theirs:.2f} |", flush=True)


def baseline_frames(path):
    """The numbers of the frames that `fps=1` really picks, found by their checksums."""

    def checksums(*filters):
        command = ["ffmpeg", "-v", "error", "-threads", "1", "-i", path, *filters, "-f", "framecrc", "-"]
        lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
        return [line.split()[-1] for line in lines if not line.startswith("#")]

    picked = set(checksums("-vf", "fps=1"))
    return {number for number, checksum in enumerate(checksums()) if checksum in picked}


def print_inserts(models):
    table("hidden in 90 s | sampled | by the baseline | edges off by: median, worst | frames scored")
    for name, path, ranges in (
        ("a photo, for 0.5 s", footage.with_inserts(), footage.INSERTS),
        ("a photo over 1/16 of the picture, for 0.3 s", footage.with_insets(), footage.INSETS),
    ):
        frames, theirs = models.analyse(path).frames, baseline_frames(path)
        errors = []
        for hidden in ranges:
            if hits := [frame for frame in frames if int(frame.time * footage.FPS + 0.1) in hidden]:
                start, end = hidden.start / footage.FPS, hidden.stop / footage.FPS
                errors.append(max(abs(hits[0].start - start), abs(hits[-1].end - end)))
        calls = sum(not frame.reused for frame in frames)
        seen = sum(bool(theirs.intersection(hidden)) for hidden in ranges)
        print(
            f"| {name} | {len(errors)} of {len(ranges)} | {seen} of {len(ranges)} "
            f"| {np.median(errors):.2f} s, {max(errors):.2f} s | {calls} |",
            flush=True,
        )
    print("\nTarget: at least 38 of the 40 half-second inserts.")


def print_text(models):
    texts = models.analyse(footage.with_lines()).screen_text
    errors = {style: [] for style in footage.LETTERING}
    for (phrase, style), shown in zip(footage.LINES, footage.SHOWINGS, strict=True):
        start, end = shown.start / footage.FPS, shown.stop / footage.FPS
        if hits := [each for each in texts if phrase in each.text and each.start < end and each.end > start]:
            errors[style].append(max(abs(hits[0].start - start), abs(hits[-1].end - end)))
    table("a line shown for 2 s | read word for word | worst error of its start or end")
    for style, found in errors.items():
        print(f"| {style} | {len(found)} of {len(footage.PHRASES)} | {max(found, default=np.nan):.1f} s |")
    others = [each.text or each.error for each in texts if each.text not in footage.PHRASES]
    print(f"\nOther texts reported: {others}")
    photos = sorted((OUTSIDE_DATA / "photos" / "everyday").iterdir())
    stills = (Shown.from_image(Image.open(path).convert("RGB")) for path in photos)
    unread = sum(any(text.error for text in read_still(models.reader, still)) for still in stills)
    print(f"Everyday photos held for writing that could not be read: {unread} of {len(photos)}")


def table(heading):
    print(f"\n| {heading} |\n" + "|---" * (heading.count("|") + 1) + "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["cost", "models", "inserts", "text"])
    parser.add_argument("--repeats", type=int, default=2)
    arguments = parser.parse_args()
    if not OUTSIDE_DATA.is_dir() or not shutil.which("ffmpeg"):
        sys.exit("This benchmark needs the public test files (REELCHECK_TEST_DATA) and the ffmpeg command.")
    models = Models()
    if arguments.only in (None, "cost"):
        print_cost(models, arguments.repeats)
    if arguments.only in (None, "models"):
        print_models(models, arguments.repeats)
    if arguments.only in (None, "inserts"):
        print_inserts(models)
    if arguments.only in (None, "text"):
        print_text(models)


if __name__ == "__main__":
    main()
