"""The sentence encoder: a BERT checkpoint converted to int8 CTranslate2 with NumPy, and run in batches."""

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import ctranslate2
import numpy as np
from ctranslate2.specs import common_spec, transformer_spec
from numpy.typing import NDArray
from safetensors import safe_open
from sentencepiece import SentencePieceProcessor

Floats = NDArray[np.float32]

CHECKPOINT = "model.safetensors"
FOCUS = "focus"  # among the changes: weights and a bias that mark harmful tokens
_TOKENIZER = "sentencepiece.bpe.model"
_START, _END, _UNKNOWN = 0, 2, 3
_PIECE_TOKENS = 64
_PIECE_OVERLAP = 20
_BATCH_TOKENS = 1024
_WORDS = "embeddings.word_embeddings.weight"
_ROWS_AT_ONCE = 16384


def convert(original: Path, target: Path, changes: Mapping[str, Floats], layers: int | None = None) -> None:
    """Convert the checkpoint, or its first `layers`, adding `changes` to the tensors that they name."""
    config = json.loads((original / "config.json").read_text())

    def tensor(name: str) -> Floats:
        with safe_open(original / CHECKPOINT, "numpy") as checkpoint:
            return checkpoint.get_tensor(name).astype(np.float32) + changes.get(name, np.float32(0))

    def fill_linear(spec: Any, *names: str) -> None:
        spec.weight, spec.weight_scale = quantise(np.concatenate([tensor(f"{n}.weight") for n in names]))
        spec.bias = np.concatenate([tensor(f"{name}.bias") for name in names])

    def fill_norm(spec: Any, name: str) -> None:
        spec.gamma, spec.beta = tensor(f"{name}.LayerNorm.weight"), tensor(f"{name}.LayerNorm.bias")

    encoder = transformer_spec.TransformerEncoderSpec(
        layers or config["num_hidden_layers"],
        config["num_attention_heads"],
        pre_norm=False,
        activation=common_spec.Activation.GELU,
        layernorm_embedding=True,
    )
    encoder.scale_embeddings = False
    words = encoder.embeddings[0]
    words.weight, words.weight_scale = _quantised_words(original / CHECKPOINT, config["vocab_size"])
    # Every token is of the first type, so that embedding folds into the positions.
    encoder.position_encodings.encodings = (
        tensor("embeddings.position_embeddings.weight") + tensor("embeddings.token_type_embeddings.weight")[0]
    )
    fill_norm(encoder.layernorm_embedding, "embeddings")
    for index, layer in enumerate(encoder.layer):
        name = f"encoder.layer.{index}"
        attention = layer.self_attention
        fill_linear(attention.linear[0], *(f"{name}.attention.self.{n}" for n in ("query", "key", "value")))
        fill_linear(attention.linear[1], f"{name}.attention.output.dense")
        fill_norm(attention.layer_norm, f"{name}.attention.output")
        fill_linear(layer.ffn.linear_0, f"{name}.intermediate.dense")
        fill_linear(layer.ffn.linear_1, f"{name}.output.dense")
        fill_norm(layer.ffn.layer_norm, f"{name}.output")

    model = transformer_spec.TransformerEncoderModelSpec(encoder)
    model.register_vocabulary([str(number) for number in range(config["vocab_size"])])  # it is given ids
    model.config.unk_token = str(_UNKNOWN)
    model.config.layer_norm_epsilon = config["layer_norm_eps"]
    model.validate()
    model.save(str(target))
    shutil.copyfile(original / _TOKENIZER, target / _TOKENIZER)
    untrained = np.zeros(config["hidden_size"] + 1, np.float32)
    np.save(target / f"{FOCUS}.npy", changes.get(FOCUS, untrained))


def quantise(matrix: Floats, levels: int = 127) -> tuple[NDArray[np.int8], Floats]:
    """Whole numbers within ±`levels`, and for each row the scale to divide them by."""
    scale = (levels / np.abs(matrix).max(axis=1).clip(min=1e-12)).astype(np.float32)
    return np.rint(matrix * scale[:, None]).astype(np.int8), scale


def _quantised_words(path: Path, count: int) -> tuple[NDArray[np.int8], Floats]:
    """The table is 384 MB as floats, so it is mapped and read a block at a time."""
    blocks = []
    for start in range(0, count, _ROWS_AT_ONCE):
        with safe_open(path, "numpy") as checkpoint:
            rows = checkpoint.get_slice(_WORDS)[start : min(start + _ROWS_AT_ONCE, count)]
            blocks.append(quantise(rows.astype(np.float32)))
    weights, scales = zip(*blocks, strict=True)
    return np.concatenate(weights), np.concatenate(scales)


class Encoder:
    def __init__(self, folder: Path, threads: int = 1) -> None:
        self._focus = np.load(folder / f"{FOCUS}.npy")
        self._tokenizer = SentencePieceProcessor(model_file=str(folder / _TOKENIZER))
        try:
            self._model = ctranslate2.Encoder(str(folder), device="auto", intra_threads=threads)
            self._model.forward_batch([[_START, _END]])
        except RuntimeError:  # a GPU whose libraries are missing fails only when first used
            self._model = ctranslate2.Encoder(str(folder), device="cpu", intra_threads=threads)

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

    def states(self, pieces: Sequence[list[int]]) -> Iterator[tuple[int, Floats]]:
        """Each piece's index and its tokens' last hidden states, shortest piece first."""
        for batch in batches_by_length([len(piece) for piece in pieces], _BATCH_TOKENS):
            output = self._model.forward_batch([pieces[index] for index in batch]).last_hidden_state
            if output.device != "cpu":
                output = output.to(ctranslate2.DataType.float32).to_device(ctranslate2.Device.cpu)
            for index, states in zip(batch, np.array(output), strict=True):
                yield index, states[: len(pieces[index])]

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
