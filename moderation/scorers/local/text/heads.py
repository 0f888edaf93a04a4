"""The trained weights: changes to the encoder's top layers, and the heads that score its output."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from moderation.categories import Category
from moderation.scorers.local.text.debris import is_debris
from moderation.scorers.local.text.features import fragments
from moderation.scorers.local.text.reading import Floats, Part, Reading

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
REVIEW, QUARANTINE = 0.6, 0.8  # the scores to which the heads are calibrated
CLEAR = 0.75  # words that score this alone stay in review, whatever surrounds them
_SAID_IN_FEW_WORDS = np.isin(CATEGORIES, ("violence", "harassment", "self_harm"))
_PASSAGE_SHARE = 0.7
_OUT_OF_CONTEXT, _LONGEST_MOVE, _NO_WORDS = 0.95, 3.0, -30  # logits


@dataclass(frozen=True)
class Heads:
    """A hidden layer and a linear model over the embedding, and one of the spelling. A column per category.

    `passage` is a second opinion on long texts: any harm, with its bias last.
    """

    hidden: Floats
    hidden_bias: Floats
    output: Floats
    direct: Floats
    spelling: Floats
    bias: Floats
    passage: Floats

    @classmethod
    def load(cls, path: Path) -> "Heads":
        with np.load(path) as arrays:
            return cls(**{field.name: arrays[field.name].astype(np.float32) for field in fields(cls)})

    def logits(self, parts: Sequence[Part]) -> Floats:
        embeddings = np.stack([part.embedding for part in parts])
        meaning = np.maximum(embeddings @ self.hidden + self.hidden_bias, 0) @ self.output
        spelling = [
            self.spelling[at].sum(axis=0) * weight for at, weight in (fragments(p.words) for p in parts)
        ]
        own = meaning + embeddings @ self.direct + np.stack(spelling) + self.bias
        return np.stack([row if p.revised is None else p.revised for p, row in zip(parts, own, strict=True)])

    def of_text(self, reading: Reading) -> Floats:
        if all(is_debris(piece.words) for piece in reading.pieces):
            return np.full_like(self.bias, _NO_WORDS)
        pieces = self.logits(reading.pieces).max(axis=0)
        clauses = self.logits(reading.clauses).max(axis=0) if reading.clauses else pieces
        if len(reading.pieces) == 1:
            return np.maximum(pieces, clauses - _OUT_OF_CONTEXT)
        # The highest of many pieces overstates a long text, so it moves toward the passage head's opinion.
        whole = reading.mean @ self.passage[:-1] + self.passage[-1]
        moved = pieces + np.clip(_PASSAGE_SHARE * (whole - pieces.max()), -_LONGEST_MOVE, _LONGEST_MOVE)
        # Yet no amount of padding takes plain harm out of review.
        is_plain = (pieces >= to_logit(CLEAR)) | (_SAID_IN_FEW_WORDS & (clauses >= to_logit(CLEAR)))
        return np.where(is_plain, np.maximum(moved, to_logit(REVIEW + 0.01)), moved)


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


def trained_on(path: Path, prefix: str = "") -> str:
    """The SHA-256 of the only checkpoint that these weights fit."""
    with np.load(path) as arrays:
        return str(arrays[f"{prefix}checkpoint_sha256"])


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def to_logit(score: float) -> float:
    return math.log(score / (1 - score))


def to_scores(logits: Floats) -> Floats:
    return 1 / (1 + np.exp(-logits.clip(-30, 30)))
