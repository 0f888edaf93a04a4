"""Find firearms with a classifier: ResNet-50's gun classes, or any with a manifest."""

import hashlib
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from moderation.categories import Category
from moderation.evidence import Scores
from moderation.scorers.local.classifier import GRAPH_NAME, OnnxScorer, check_sha256
from moderation.scorers.local.manifest import MANIFEST_NAME, Manifest
from moderation.scorers.local.runner import gpu_providers
from moderation.scorers.protocols import Picture

CALIBRATION = Path(__file__).with_name("weapons.npz")
"""The score's `curve`, and each layer's range for the 8-bit graph, fitted on gun and everyday photos."""

WEIGHTS_NAME = "model.safetensors"
FLOAT_GRAPH_NAME = "float.onnx"
SECOND_LOOK = 0.05
UNCALIBRATED = Manifest(
    file=GRAPH_NAME,
    fit="area",
    pixel_max=255,
    activation="softmax",
    labels=1000,
    categories={Category.WEAPONS: (413, 597, 763, 764)},  # assault rifle, holster, revolver, rifle
)

_RESNET = "timm/resnet50.a1_in1k"
_WEIGHTS_SHA256 = "773525d5821de224f8f30c33377b7a795d7863e08522698200d3217d3f2a41bb"


class WeaponsScorer(OnnxScorer):
    """`source` holds ResNet-50's weights, or any other classifier with a manifest."""

    job = "weapons"
    default_source = _RESNET
    pinned_revisions = {_RESNET: "767268603ca0cb0bfe326fa87277f19c419566ef"}
    recipe = 2

    @property
    def version(self) -> str:
        return f"{super().version}+{_calibration_digest()}"

    def files(self) -> tuple[str, ...]:
        return (WEIGHTS_NAME,) if self.repository == _RESNET else super().files()

    def convert(self, original: Path, target: Path) -> None:
        if (original / MANIFEST_NAME).exists() or not (original / WEIGHTS_NAME).is_file():
            super().convert(original, target)
            return
        from safetensors.numpy import load_file

        from moderation.scorers.local.resnet import build_classifier  # slow to import

        check_sha256(original / WEIGHTS_NAME, _WEIGHTS_SHA256)  # the calibration suits no other weights
        weights = load_file(original / WEIGHTS_NAME)
        with np.load(CALIBRATION) as stored:
            statistics = {name: stored[name].astype(np.float32) for name in stored if name != "curve"}
            curve = tuple(map(tuple, stored["curve"].tolist()))
        (target / GRAPH_NAME).write_bytes(build_classifier(weights, statistics).SerializeToString())
        (target / FLOAT_GRAPH_NAME).write_bytes(build_classifier(weights, None).SerializeToString())
        UNCALIBRATED.model_copy(update={"calibration": {Category.WEAPONS: curve}}).write(target)

    def _score(self, picture: Picture) -> Scores:
        """8 bits are three times as fast but err both ways, so they only clear what is plainly harmless."""
        if not self._has_float_graph:
            return super()._score(picture)
        if not gpu_providers():  # onnxruntime has no 8-bit convolutions for a GPU
            rough = super()._score(picture)
            if rough[Category.WEAPONS] < SECOND_LOOK:
                return rough
        return self._runner(FLOAT_GRAPH_NAME).score(picture)

    @cached_property
    def _has_float_graph(self) -> bool:
        return (self.prepare() / FLOAT_GRAPH_NAME).exists()


@cache
def _calibration_digest() -> str:
    return hashlib.sha256(CALIBRATION.read_bytes()).hexdigest()[:6]
