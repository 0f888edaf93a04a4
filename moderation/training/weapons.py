"""Calibrate the weapons scorer on half of a set of photos, and measure it on the other half."""

import argparse
import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from safetensors.numpy import load_file

from moderation.errors import InputError
from moderation.media.decoding import Decoder
from moderation.media.probe import probe
from moderation.modelstore import download
from moderation.scorers.local import resnet, weapons
from moderation.scorers.local.manifest import Manifest
from moderation.scorers.local.runner import Runner, model_input
from moderation.scorers.protocols import Picture
from moderation.stages.frame_scores import SCORED_SIDE

Curve = tuple[tuple[float, float], ...]

_FEWEST_PHOTOS = 10
_PHOTOS_FOR_RANGES = 32  # of each kind
_LEAST_DOUBT = 0.01
_CLIP_STEP = 1.0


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
    """0.6 takes ten times the odds of the most gun-like everyday photo, and 0.8 a hundred times.

    The margin is for video, which is far more varied than a few hundred photos and has many frames.
    """
    highest = max(float(everyday.max()), _LEAST_DOUBT)
    if highest > 0.5:
        raise InputError("one of the everyday photos seems to show a gun; take it out")
    odds = highest / (1 - highest)
    return tuple((round(1 - 1 / (1 + times * odds), 4), score) for times, score in ((10, 0.6), (100, 0.8)))


def calibrate(weights: resnet.Weights, photos: Photos, target: Path) -> None:
    sample = photos.guns[:_PHOTOS_FOR_RANGES] + photos.everyday[:_PHOTOS_FOR_RANGES]
    stored = {name: rows.astype(np.float16) for name, rows in layer_statistics(weights, sample).items()}
    graph = resnet.build_classifier(weights, {name: rows.astype(np.float32) for name, rows in stored.items()})
    with TemporaryDirectory() as folder:
        Path(folder, "graph").write_bytes(graph.SerializeToString())
        runner = Runner(weapons.UNCALIBRATED, Path(folder, "graph"), threads=1)
    curve = fit_curve(_scores(runner, photos.everyday))
    np.savez_compressed(target, allow_pickle=False, curve=np.array(curve), **stored)
    print(
        f"Wrote {target.name} from {len(photos.guns)} gun and {len(photos.everyday)} everyday photos: {curve}"
    )


def measure(photos: Photos, clips: Path) -> None:
    folder = weapons.WeaponsScorer().prepare()
    frames = {path.name: _clip_frames(path) for path in sorted(clips.glob("*")) if path.suffix != ".tsv"}
    for label, name in (("8-bit", weapons.GRAPH_NAME), ("32-bit", weapons.FLOAT_GRAPH_NAME)):
        runner = Runner(Manifest.read(folder), folder / name, threads=1)
        started = time.process_time()
        guns, everyday = _scores(runner, photos.guns), _scores(runner, photos.everyday)
        each = (time.process_time() - started) / (len(guns) + len(everyday))
        print(f"{label} graph, {each * 1000:.0f} ms of CPU a picture")
        _report("gun photos left out", guns)
        _report("everyday photos left out", everyday)
        if peaks := [_scores(runner, pictures).max() for pictures in frames.values() if pictures]:
            _report(f"harmless clips ({sum(map(len, frames.values()))} frames)", np.array(peaks))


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
    except InputError as error:
        parser.exit(2, f"{error}\n")


def _read_photos(folder: Path) -> list[Picture]:
    by_content = {hashlib.sha256(path.read_bytes()).digest(): path for path in folder.glob("[!.]*.*")}
    if len(by_content) < _FEWEST_PHOTOS:
        raise InputError(f"{folder} must hold at least {_FEWEST_PHOTOS} photos")
    return [picture for _, path in sorted(by_content.items()) for picture in _clip_frames(path)[:1]]


def _clip_frames(path: Path) -> list[Picture]:
    pictures, due = [], 0.0
    try:
        for frame in Decoder(path, probe(path), spacing=_CLIP_STEP):
            if frame.time >= due:
                pictures.append(frame.rgb(SCORED_SIDE))
                due += _CLIP_STEP
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return pictures


def _scores(runner: Runner, pictures: Sequence[Picture]) -> NDArray[np.float64]:
    return np.array([runner.score(picture)["weapons"] for picture in pictures])


def _report(name: str, scores: NDArray[np.float64]) -> None:
    reached = ", ".join(
        f"{np.sum(scores >= floor)} ({np.mean(scores >= floor):.0%}) reach {floor}" for floor in (0.6, 0.8)
    )
    print(f"  {len(scores)} {name}: {reached}; highest {scores.max():.2f}")


if __name__ == "__main__":
    main()
