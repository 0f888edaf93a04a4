"""The sentence encoder: a BERT checkpoint in int8 CTranslate2, run in batches."""

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import ctranslate2
import numpy as np
from sentencepiece import SentencePieceProcessor

from moderation.scorers.local.text.conversion import CHECKPOINT, Floats, convert_layers, quantise

__all__ = ["CHECKPOINT", "FOCUS", "Encoder", "Floats", "Layers", "batches_by_length", "convert", "quantise"]

FOCUS = "focus"  # among the changes: weights and a bias that mark harmful tokens
_TOKENIZER = "sentencepiece.bpe.model"
_START, _END, _UNKNOWN = 0, 2, 3
_PIECE_TOKENS = 64
_PIECE_OVERLAP = 20
_BATCH_TOKENS = 1024


def convert(original: Path, target: Path, changes: Mapping[str, Floats], layers: int | None = None) -> None:
    """Convert the checkpoint, or its first `layers`, adding `changes` to the tensors that they name."""
    convert_layers(original, target, changes, layers)
    shutil.copyfile(original / _TOKENIZER, target / _TOKENIZER)
    width = json.loads((original / "config.json").read_text())["hidden_size"]
    np.save(target / f"{FOCUS}.npy", changes.get(FOCUS, np.zeros(width + 1, np.float32)))


class Layers:
    """A converted checkpoint, from token ids to hidden states."""

    def __init__(self, folder: Path, threads: int = 1) -> None:
        try:
            self._model = ctranslate2.Encoder(str(folder), device="auto", intra_threads=threads)
            self._forward([[_START, _END]])
        except RuntimeError:  # a GPU whose libraries are missing fails only when first used
            self._model = ctranslate2.Encoder(str(folder), device="cpu", intra_threads=threads)

    def states(self, pieces: Sequence[list[int]]) -> Iterator[tuple[int, Floats]]:
        """Each piece's index and its tokens' last hidden states, shortest piece first."""
        for batch in batches_by_length([len(piece) for piece in pieces], _BATCH_TOKENS):
            output = self._forward([pieces[index] for index in batch]).last_hidden_state
            if output.device != "cpu":
                output = output.to(ctranslate2.DataType.float32).to_device(ctranslate2.Device.cpu)
            for index, states in zip(batch, np.array(output), strict=True):
                yield index, states[: len(pieces[index])]

    def _forward(self, batch: list[list[int]]) -> Any:
        return self._model.forward_batch(batch)


class Encoder(Layers):
    def __init__(self, folder: Path, threads: int = 1) -> None:
        self._focus = np.load(folder / f"{FOCUS}.npy")
        self._tokenizer = SentencePieceProcessor(model_file=str(folder / _TOKENIZER))
        super().__init__(folder, threads)

    def pieces(self, text: str) -> list[tuple[list[int], str]]:
        """Token ids and text of overlapping pieces of equal length that cover all of `text`."""
        ids = self._tokenizer.encode(text)
        spare = len(ids) - _PIECE_TOKENS
        if spare <= 0:
            return [(_framed(ids), text)]
        steps = -(-spare // (_PIECE_TOKENS - _PIECE_OVERLAP))
        starts = [spare * step // steps for step in range(steps + 1)]
        parts = [ids[start : start + _PIECE_TOKENS] for start in starts]
        return [(_framed(part), self._tokenizer.decode(part)) for part in parts]

    def harm(self, states: Floats) -> Floats:
        """For each token, a logit that it belongs to something harmful."""
        return states @ self._focus[:-1] + self._focus[-1]

    def excerpt(self, piece: list[int], start: int, end: int) -> tuple[list[int], str]:
        """A stretch of a piece's tokens as a piece of its own."""
        ids = [number - 1 if number != _UNKNOWN else 0 for number in piece[1:-1][start:end]]
        return _framed(ids), self._tokenizer.decode(ids)


def batches_by_length(lengths: Sequence[int], most_tokens: int) -> Iterator[list[int]]:
    """Indices in batches that need little padding."""
    batch: list[int] = []
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        if batch and (len(batch) + 1) * lengths[index] > most_tokens:
            yield batch
            batch = []
        batch.append(index)
    if batch:
        yield batch


def _framed(ids: list[int]) -> list[int]:
    """XLM-R numbers its tokens one higher than SentencePiece, whose 0 is the unknown token."""
    return [_START, *(number + 1 if number else _UNKNOWN for number in ids), _END]
