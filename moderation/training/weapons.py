"""Calibrate the weapons scorer on half of a set of photos, and measure it on the other half."""

import argparse
import hashlib
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from safetensors.numpy import load_file

from moderation.analysis.stages.frame_scores import SCORED_SIDE
from moderation.errors import InputError, ModelUnavailableError
from moderation.lib.model_cache import download
from moderation.media.decoding import Decoder
from moderation.media.probe import probe
from moderation.scorers.local import resnet, weapons
from moderation.scorers.local.runner import Runner, model_input
from moderation.scorers.protocols import Picture

Curve = tuple[tuple[float, float], ...]

_FEWEST_PHOTOS = 10
_PHOTOS_FOR_RANGES = 32  # of each kind
_LEAST_DOUBT = 0.01
_CLIP_STEP = 0.25


@dataclass(frozen=True)
class Photos:
    guns: list[Picture]
    everyday: list[Picture]


def split_photos(folder: Path) -> tuple[Photos, Photos]:
    """The half to calibrate on and the half to leave out. A photo's content alone decides its place."""
    guns, everyday = (_read_photos(folder / kind) for kind in ("guns", "everyday"))
    return Photos(guns[::2], everyday[::2]), Photos(guns[1::2], everyday[1::2])


def layer_statistics(weights: resnet.Weights, pictures: Sequence[Picture]) -> dict[str, NDArray[np.float32]]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    graph = resnet.build_probe(weights).SerializeToString()
    session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    seen: dict[str, list[list[NDArray[np.float32]]]] = {end.name: [] for end in session.get_outputs()}
    for picture in pictures:
        layers = session.run(list(seen), {"image": model_input(picture, weapons.UNCALIBRATED)})
        for rows, layer in zip(seen.values(), layers, strict=True):
            rows.append([reduce(layer, axis=(0, 2, 3)) for reduce in (np.min, np.max, np.mean)])
    return {
        name: np.array([np.min(rows, 0)[0], np.max(rows, 0)[1], np.mean(rows, 0)[2]], np.float32)
        for name, rows in seen.items()
    }


def fit_curve(everyday: NDArray[np.float64]) -> Curve:
    """0.6 takes 20 times the odds of the most gun-like everyday photo, and 0.8 takes 200 times.

    The margin is for video, which is far more varied than a few hundred photos and has many frames.
    """
    highest = max(float(everyday.max()), _LEAST_DOUBT)
    if highest > 0.5:
        raise InputError("one of the everyday photos seems to show a gun; take it out")
    odds = highest / (1 - highest)
    return tuple((round(1 - 1 / (1 + times * odds), 4), score) for times, score in ((20, 0.6), (200, 0.8)))


def calibrate(weights: resnet.Weights, photos: Photos, target: Path) -> None:
    sample = photos.guns[:_PHOTOS_FOR_RANGES] + photos.everyday[:_PHOTOS_FOR_RANGES]
    stored = {name: rows.astype(np.float16) for name, rows in layer_statistics(weights, sample).items()}
    with TemporaryDirectory() as folder:
        Path(folder, "graph").write_bytes(resnet.build_classifier(weights, None).SerializeToString())
        runner = Runner(weapons.UNCALIBRATED, Path(folder, "graph"), threads=1)
    curve = fit_curve(np.array([runner.score(photo)["weapons"] for photo in photos.everyday]))
    np.savez_compressed(target, allow_pickle=False, curve=np.array(curve), **stored)
    print(
        f"Wrote {target.name} from {len(photos.guns)} gun and {len(photos.everyday)} everyday photos: {curve}"
    )


def measure(photos: Photos, clips: Path) -> None:
    scorer = weapons.WeaponsScorer()
    scorer.score_pictures(photos.guns[:3])  # loads both graphs
    paths = [path for path in sorted(clips.glob("*")) if path.suffix != ".tsv"]
    _report("gun photos left out", scorer, photos.guns)
    _report("everyday photos left out", scorer, photos.everyday)
    _report("frames of harmless clips", scorer, (frame for path in paths for frame in _frames(path)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="holds photos/guns, photos/everyday and, if any, harmless media"
    )
    parser.add_argument("--measure-only", action="store_true", help="keep the calibration as it is")
    arguments = parser.parse_args()
    try:
        fitted, left_out = split_photos(arguments.data / "photos")
        if not arguments.measure_only:
            model = weapons.WeaponsScorer()
            weights = load_file(download(model.repository, weapons.WEIGHTS_NAME, model.revision))
            calibrate(weights, fitted, weapons.CALIBRATION)
        measure(left_out, arguments.data / "media")
    except (InputError, ModelUnavailableError, OSError) as error:
        parser.exit(2, f"{error}\n")


def _read_photos(folder: Path) -> list[Picture]:
    by_content = {hashlib.sha256(path.read_bytes()).digest(): path for path in folder.glob("[!.]*.*")}
    if len(by_content) < _FEWEST_PHOTOS:
        raise InputError(f"{folder} must hold at least {_FEWEST_PHOTOS} photos")
    return [picture for _, path in sorted(by_content.items()) for picture in islice(_frames(path), 1)]


def _frames(path: Path) -> Iterator[Picture]:
    due = 0.0
    try:
        for frame in Decoder(path, probe(path), spacing=_CLIP_STEP):
            if frame.time >= due:
                due += _CLIP_STEP
                yield frame.rgb(SCORED_SIDE)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _report(name: str, scorer: weapons.WeaponsScorer, pictures: Iterable[Picture]) -> None:
    found, seconds = [], 0.0
    for picture in pictures:
        started = time.process_time()
        found.append(scorer.score_pictures([picture])[0].scores["weapons"])
        seconds += time.process_time() - started
    if found:
        scores = np.array(found)
        reached = (f"{np.sum(scores >= at)} ({np.mean(scores >= at):.0%}) reach {at}" for at in (0.6, 0.8))
        cost = f"{seconds / len(found) * 1000:.0f} ms of CPU each"
        print(f"{len(found)} {name}: {', '.join(reached)}; highest {scores.max():.2f}; {cost}")


if __name__ == "__main__":
    main()
