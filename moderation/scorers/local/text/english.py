"""The second text model. It is larger and knows only English, so it reads only what the first one suspects."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from moderation.scorers.local.text import heads
from moderation.scorers.local.text.languages import is_plain_english
from moderation.scorers.local.text.reading import Floats, Part, Reading
from moderation.scorers.local.text.tuned import TunedModel

if TYPE_CHECKING:
    from moderation.scorers.local.text.english_encoder import EnglishEncoder

SUSPECT = heads.to_logit(0.25)  # far enough below review that the second model can raise a miss
PREFIX = "english/"  # of its arrays among the weights
_ENCODER = "sentence-transformers/all-mpnet-base-v2"


@dataclass(frozen=True)
class Blend:
    """A head over the second model's embedding, to which a `share` of the first model's logits is added."""

    output: Floats
    bias: Floats
    share: Floats

    @classmethod
    def load(cls, path: Path) -> "Blend":
        with np.load(path) as arrays:
            return cls(*(arrays[PREFIX + field.name].astype(np.float32) for field in fields(cls)))

    def revise(self, readings: Sequence[Reading], first: heads.Heads, encoder: "EnglishEncoder") -> None:
        """Give the `suspects` of these readings the logits of both models."""
        places = [(parts, index) for reading in readings for parts, index in suspects(reading, first)]
        if places:
            found = [parts[index] for parts, index in places]
            embeddings = encoder.embed([part.words for part in found])
            blended = embeddings @ self.output + self.bias + self.share * first.logits(found)
            for (parts, index), logits in zip(places, blended, strict=True):
                parts[index] = replace(parts[index], revised=logits)


def suspects(reading: Reading, first: heads.Heads) -> list[tuple[list[Part], int]]:
    """Where the reading holds English that the first model finds doubtful or worse."""
    return [
        (parts, index)
        for parts in filter(None, (reading.pieces, reading.clauses))
        for index, logits in enumerate(first.logits(parts))
        if logits.max() >= SUSPECT and is_plain_english(parts[index].words)
    ]


def is_among(weights: Path) -> bool:
    """Weights that were trained without the second model still work."""
    with np.load(weights) as arrays:
        return f"{PREFIX}output" in arrays


def encoder_changes(weights: Path) -> dict[str, Floats]:
    """What fine-tuning added to the checkpoint's matrices. Each is stored as the product of two thin ones."""
    with np.load(weights) as arrays:
        names = [key.removeprefix(f"{PREFIX}up/") for key in arrays if key.startswith(f"{PREFIX}up/")]
        return {
            name: arrays[f"{PREFIX}up/{name}"].astype(np.float32) @ arrays[f"{PREFIX}down/{name}"]
            for name in names
        }


class EnglishModel(TunedModel):
    job = "english"
    default_source = _ENCODER
    pinned_revisions = {_ENCODER: "e8c3b32edf5434bc2275fc9bab85f82640a19130"}

    def files(self) -> tuple[str, ...]:
        return "config.json", "tokenizer.json", "model.safetensors"

    def convert(self, original: Path, target: Path) -> None:
        from moderation.scorers.local.text import english_encoder  # the web process never needs CTranslate2

        self._check(original, heads.trained_on(self._weights, PREFIX))
        english_encoder.convert(original, target, encoder_changes(self._weights))

    def revise(self, readings: Sequence[Reading], first: heads.Heads) -> None:
        """`Blend.revise`. The model is loaded by the first suspect."""
        if any(suspects(reading, first) for reading in readings):
            self._blend.revise(readings, first, self._encoder)

    @cached_property
    def _blend(self) -> Blend:
        return Blend.load(self._weights)

    @cached_property
    def _encoder(self) -> "EnglishEncoder":
        from moderation.scorers.local.text.english_encoder import EnglishEncoder

        return self._load(EnglishEncoder)
