"""Convert a BERT or MPNet checkpoint to int8 CTranslate2, with NumPy alone."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from ctranslate2.specs import common_spec, transformer_spec
from numpy.typing import NDArray
from safetensors import safe_open

Floats = NDArray[np.float32]

CHECKPOINT = "model.safetensors"
# A layer's query, key and value, then the output of its attention and the norm after that.
_BERT = ("self.query", "self.key", "self.value", "output.dense", "output.LayerNorm")
_MPNET = ("attn.q", "attn.k", "attn.v", "attn.o", "LayerNorm")
_MPNET_FIRST_POSITION, _MPNET_FARTHEST = 2, 128
_WORDS = "embeddings.word_embeddings.weight"
_ROWS_AT_ONCE = 16384


def convert_layers(original: Path, target: Path, changes: Mapping[str, Floats], layers: int | None) -> None:
    """Convert the checkpoint, or its first `layers`, adding `changes` to the tensors that they name."""
    config = json.loads((original / "config.json").read_text())
    is_mpnet = config["model_type"] == "mpnet"

    def tensor(name: str) -> Floats:
        with safe_open(original / CHECKPOINT, "numpy") as checkpoint:
            return checkpoint.get_tensor(name).astype(np.float32) + changes.get(name, np.float32(0))

    def fill_linear(spec: Any, *names: str) -> None:
        spec.weight, spec.weight_scale = quantise(np.concatenate([tensor(f"{n}.weight") for n in names]))
        spec.bias = np.concatenate([tensor(f"{name}.bias") for name in names])

    def fill_norm(spec: Any, name: str) -> None:
        spec.gamma, spec.beta = tensor(f"{name}.weight"), tensor(f"{name}.bias")

    encoder = transformer_spec.TransformerEncoderSpec(
        layers or config["num_hidden_layers"],
        config["num_attention_heads"],
        pre_norm=False,
        activation=common_spec.Activation.GELU,
        num_source_embeddings=2 if is_mpnet else 1,
        embeddings_merge=common_spec.EmbeddingsMerge.ADD,
        layernorm_embedding=True,
        relative_attention_bias=is_mpnet,
    )
    encoder.scale_embeddings = False
    words = encoder.embeddings[0]
    words.weight, words.weight_scale = _quantised_words(original / CHECKPOINT, config["vocab_size"])
    positions = tensor("embeddings.position_embeddings.weight")
    if is_mpnet:  # CTranslate2 adds no positions beside a relative bias, so they are given as token types
        places = encoder.embeddings[1]
        places.weight, places.weight_scale = quantise(positions[_MPNET_FIRST_POSITION:])
    else:  # every token is of the first type, so that embedding folds into the positions
        types = tensor("embeddings.token_type_embeddings.weight")
        encoder.position_encodings.encodings = positions + types[0]
    fill_norm(encoder.layernorm_embedding, "embeddings.LayerNorm")
    for index, layer in enumerate(encoder.layer):
        name = f"encoder.layer.{index}"
        attention = layer.self_attention
        *inputs, output, norm = (f"{name}.attention.{part}" for part in (_MPNET if is_mpnet else _BERT))
        fill_linear(attention.linear[0], *inputs)
        fill_linear(attention.linear[1], output)
        fill_norm(attention.layer_norm, norm)
        if is_mpnet:
            attention.relative_attention_bias = tensor("encoder.relative_attention_bias.weight")
            attention.relative_attention_max_distance = np.int32(_MPNET_FARTHEST)
        fill_linear(layer.ffn.linear_0, f"{name}.intermediate.dense")
        fill_linear(layer.ffn.linear_1, f"{name}.output.dense")
        fill_norm(layer.ffn.layer_norm, f"{name}.output.LayerNorm")

    model = transformer_spec.TransformerEncoderModelSpec(encoder)
    model.register_vocabulary([str(number) for number in range(config["vocab_size"])])  # it is given ids
    model.config.unk_token = "3"
    model.config.layer_norm_epsilon = config["layer_norm_eps"]
    model.validate()
    model.save(str(target))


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
