"""The larger encoder, for English: an MPNet checkpoint in int8 CTranslate2."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tokenizers import Tokenizer

from moderation.scorers.local.text.conversion import Floats, convert_layers
from moderation.scorers.local.text.encoder import Layers

MOST_TOKENS = 128  # twice a piece of the first encoder, whose tokens are not the same
_TOKENIZER = "tokenizer.json"


def convert(original: Path, target: Path, changes: Mapping[str, Floats], layers: int | None = None) -> None:
    convert_layers(original, target, changes, layers)
    shutil.copyfile(original / _TOKENIZER, target / _TOKENIZER)


class EnglishEncoder(Layers):
    def __init__(self, folder: Path, threads: int = 1) -> None:
        super().__init__(folder, threads)
        self._tokenizer = Tokenizer.from_buffer((folder / _TOKENIZER).read_bytes())
        self._tokenizer.no_padding()
        self._tokenizer.enable_truncation(MOST_TOKENS)

    def ids(self, words: str) -> list[int]:
        return self._tokenizer.encode(words).ids

    def embed(self, texts: Sequence[str]) -> Floats:
        """A row per text: the mean of its tokens, standardised."""
        found = {index: states.mean(axis=0) for index, states in self.states(list(map(self.ids, texts)))}
        means = np.stack([found[index] for index in range(len(texts))])
        return (means - means.mean(axis=1, keepdims=True)) / means.std(axis=1, keepdims=True)

    def _forward(self, batch: list[list[int]]) -> Any:
        return self._model.forward_batch(batch, token_type_ids=[list(range(len(ids))) for ids in batch])
