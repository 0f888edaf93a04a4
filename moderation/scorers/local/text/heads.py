"""The trained weights: changes to the encoder's top layers, and the heads that turn its output into scores."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moderation.categories import Category
from moderation.scorers.local.text.features import fragments

Floats = NDArray[np.float32]

WEIGHTS = Path(__file__).with_name("weights.npz")
CATEGORIES = (
    Category.SEXUAL.value,
    Category.VIOLENCE.value,
    Category.HATE.value,
    Category.HARASSMENT.value,
    Category.SELF_HARM.value,
    Category.ILLEGAL.value,
    Category.SPAM.value,
)


@dataclass(frozen=True)
class Heads:
    """One hidden layer over the embedding, plus a linear model of the spelling. A column per category."""

    hidden: Floats
    hidden_bias: Floats
    output: Floats
    spelling: Floats
    bias: Floats

    @classmethod
    def load(cls, path: Path) -> "Heads":
        with np.load(path) as arrays:
            return cls(**{field.name: arrays[field.name].astype(np.float32) for field in fields(cls)})

    def logits(self, embeddings: Floats, wordings: Sequence[str]) -> Floats:
        meaning = np.maximum(embeddings @ self.hidden + self.hidden_bias, 0) @ self.output
        spelling = [self.spelling[at].sum(axis=0) * weight for at, weight in map(fragments, wordings)]
        return meaning + np.stack(spelling) + self.bias


def encoder_changes(path: Path) -> dict[str, Floats]:
    """What fine-tuning added to each of the checkpoint's tensors. Matrices are stored quantised."""
    changes = {}
    with np.load(path) as arrays:
        for key in arrays:
            kind, _, name = key.partition("/")
            if kind == "change":
                change = arrays[key].astype(np.float32)
                changes[name] = change / arrays[f"scale/{name}"][:, None] if change.ndim == 2 else change
    return changes


def trained_on(path: Path) -> str:
    """The SHA-256 of the only checkpoint that these weights fit."""
    with np.load(path) as arrays:
        return str(arrays["checkpoint_sha256"])


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def to_scores(logits: Floats) -> Floats:
    return 1 / (1 + np.exp(-logits.clip(-30, 30)))
