"""Find firearms with a small head on picture embeddings, and choose the scorer that a source names."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from moderation.categories import Category
from moderation.errors import ModelUnavailableError
from moderation.evidence import PictureScore
from moderation.lib.model_cache import ModelOptions, first_line
from moderation.scorers.local.embeddings import DINOV2, PictureEmbedder, close_up
from moderation.scorers.local.manifest import MANIFEST_NAME
from moderation.scorers.local.weapons import WEIGHTS_NAME, WeaponsScorer
from moderation.scorers.protocols import Picture

HEAD = Path(__file__).with_name("weapons_head.npz")
"""Written by scripts/calibrate-weapons."""

_PATCHES = 4
_IN_DOUBT = (-1.3, 2.0)  # logits; about one harmless photo in eleven falls here
_HEADER_BYTES = 1 << 16  # a safetensors file starts with the names of its tensors


@dataclass(frozen=True)
class Head:
    """A logistic model on the embeddings of a picture's patches."""

    weights: NDArray[np.float32]
    bias: float
    shift: float = 0.0  # added to a logit to calibrate the score

    @classmethod
    def read(cls, path: Path) -> Self:
        with np.load(path) as stored:
            return cls(stored["weights"], float(stored["bias"]), float(stored["shift"]))

    def write(self, path: Path) -> None:
        np.savez(path, allow_pickle=False, weights=self.weights, bias=self.bias, shift=self.shift)

    def likeliest(self, patches: NDArray[np.float32]) -> NDArray[np.float32]:
        """The mean of the few patches that look most like a gun, wherever in the picture they are."""
        return np.mean(patches[np.argsort(patches @ self.weights)[-_PATCHES:]], axis=0)

    def logit(self, patches: NDArray[np.float32]) -> float:
        return float(self.likeliest(patches) @ self.weights + self.bias)

    def settled_logit(
        self, patches: NDArray[np.float32], picture: Callable[[], Picture], embedder: PictureEmbedder
    ) -> float:
        """The logit or, if that is in doubt, a close-up's: there a small pistol and a cigarette differ more."""
        logit = self.logit(patches)
        if not _IN_DOUBT[0] < logit < _IN_DOUBT[1]:
            return logit
        return self.logit(embedder.embed(close_up(picture(), int(np.argmax(patches @ self.weights)))).patches)

    def score(self, logit: float) -> float:
        return (1 + math.tanh((logit + self.shift) / 2)) / 2


class EmbeddingWeaponsScorer(PictureEmbedder):
    """Answers with each picture's score and its embedding."""

    job = "weapons"

    @property
    def version(self) -> str:
        return f"{super().version}+{_shipped()[1]}"

    def score_pictures(self, pictures: Sequence[Picture]) -> list[PictureScore]:
        return [self._answer(picture) for picture in pictures]

    def _answer(self, picture: Picture) -> PictureScore:
        head, _ = _shipped()
        try:
            embedding, patches = self.embed(picture)
            logit = head.settled_logit(patches, lambda: picture, self)
        except ModelUnavailableError:
            raise
        except Exception as error:  # onnxruntime's errors have no narrower base
            return PictureScore(error=f"the {self.job} model failed: {first_line(error)}")
        return PictureScore({Category.WEAPONS.value: head.score(logit)}, embedding=embedding)


def weapons_scorer(source: str | None, options: ModelOptions) -> EmbeddingWeaponsScorer | WeaponsScorer:
    """The head if `source` is unset or is DINOv2; otherwise the ResNet-50 or the classifier that it names."""
    scorer = EmbeddingWeaponsScorer(source, options)
    is_dinov2 = _holds_dinov2(scorer.folder) if scorer.folder else scorer.repository == DINOV2
    return scorer if is_dinov2 else WeaponsScorer(source, options)


def _holds_dinov2(folder: Path) -> bool:
    try:
        with (folder / WEIGHTS_NAME).open("rb") as file:
            header = file.read(_HEADER_BYTES)
    except OSError:  # preparing the model says what is wrong with the folder
        return False
    return b'"embeddings.cls_token"' in header and not (folder / MANIFEST_NAME).exists()


@cache
def _shipped() -> tuple[Head, str]:
    """The head, and a digest of it."""
    return Head.read(HEAD), hashlib.sha256(HEAD.read_bytes()).hexdigest()[:6]
