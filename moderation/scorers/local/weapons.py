"""Find firearms with an ImageNet classifier, by the probability of its gun classes."""

from pathlib import Path

from moderation.categories import Category
from moderation.scorers.local.classifier import GRAPH_NAME, OnnxScorer
from moderation.scorers.local.manifest import Manifest

_RESNET = "timm/resnet50.a1_in1k"
_MANIFEST = Manifest(
    file=GRAPH_NAME,
    fit="area",
    pixel_max=255,
    activation="softmax",
    labels=1000,
    categories={Category.WEAPONS: (413, 597, 763, 764)},  # assault rifle, holster, revolver, rifle
    calibration={Category.WEAPONS: ((0.03, 0.6), (0.3, 0.8))},
)


class WeaponsScorer(OnnxScorer):
    job = "weapons"
    default_source = _RESNET
    pinned_revisions = {_RESNET: "767268603ca0cb0bfe326fa87277f19c419566ef"}

    def files(self) -> tuple[str, ...]:
        return ("model.safetensors",)

    def convert(self, original: Path, target: Path) -> None:
        from safetensors.numpy import load_file

        from moderation.scorers.local.resnet import build_classifier

        graph = build_classifier(load_file(original / "model.safetensors"), None)
        (target / GRAPH_NAME).write_bytes(graph.SerializeToString())
        _MANIFEST.write(target)
