"""Convert a Whisper checkpoint in Hugging Face's layout to CTranslate2, with NumPy alone."""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from ctranslate2.specs import WhisperSpec
from safetensors.numpy import load_file
from tokenizers import Tokenizer

from moderation.transcripts.recognition.whisper import ENCODER_GRAPH
from moderation.transcripts.recognition.whisper_onnx import Weights, write_encoder


def convert_checkpoint(original: Path, target: Path) -> None:
    if not (original / "tokenizer.json").is_file():
        raise FileNotFoundError("the folder has no tokenizer.json")
    if (original / "model.bin").is_file():  # already converted
        for path in (original / "model.bin", *original.glob("*.json"), *original.glob("vocabulary.txt")):
            shutil.copyfile(path, target / path.name)
        return
    config = json.loads((original / "config.json").read_text())
    if config.get("model_type") != "whisper":
        raise ValueError("it is not a Whisper model")
    spec = WhisperSpec(
        config["encoder_layers"],
        config["encoder_attention_heads"],
        config["decoder_layers"],
        config["decoder_attention_heads"],
    )
    weights = {
        name.removeprefix("model."): values.astype(np.float32, copy=False)
        for path in sorted(original.glob("model*.safetensors"))
        for name, values in load_file(path).items()
    }
    if not weights:
        raise FileNotFoundError("the folder has neither model.safetensors nor model.bin")
    write_encoder(
        weights, config["encoder_layers"], config["encoder_attention_heads"], target / ENCODER_GRAPH
    )
    _fill_encoder(spec.encoder, weights)
    _fill_decoder(spec.decoder, weights)
    _describe(spec, original, config)
    spec.validate()
    spec.optimize(quantization="int8")
    spec.save(str(target))
    shutil.copyfile(original / "tokenizer.json", target / "tokenizer.json")


def _fill_encoder(encoder: Any, weights: Weights) -> None:
    _linear(encoder.conv1, weights, "encoder.conv1")
    _linear(encoder.conv2, weights, "encoder.conv2")
    _fill_stack(encoder, weights, "encoder")


def _fill_decoder(decoder: Any, weights: Weights) -> None:
    decoder.embeddings.weight = weights["decoder.embed_tokens.weight"]
    decoder.projection.weight = weights.get("proj_out.weight", decoder.embeddings.weight)
    _fill_stack(decoder, weights, "decoder")
    for number, layer in enumerate(decoder.layer):
        name = f"decoder.layers.{number}.encoder_attn"
        _linear(layer.attention.linear[0], weights, f"{name}.q_proj")
        _linear(layer.attention.linear[1], weights, f"{name}.k_proj", f"{name}.v_proj")
        _linear(layer.attention.linear[2], weights, f"{name}.out_proj")
        _norm(layer.attention.layer_norm, weights, f"{name}_layer_norm")


def _fill_stack(stack: Any, weights: Weights, side: str) -> None:
    stack.position_encodings.encodings = weights[f"{side}.embed_positions.weight"]
    _norm(stack.layer_norm, weights, f"{side}.layer_norm")
    for number, layer in enumerate(stack.layer):
        name = f"{side}.layers.{number}"
        _linear(layer.self_attention.linear[0], weights, *(f"{name}.self_attn.{x}_proj" for x in "qkv"))
        _linear(layer.self_attention.linear[1], weights, f"{name}.self_attn.out_proj")
        _norm(layer.self_attention.layer_norm, weights, f"{name}.self_attn_layer_norm")
        _linear(layer.ffn.linear_0, weights, f"{name}.fc1")
        _linear(layer.ffn.linear_1, weights, f"{name}.fc2")
        _norm(layer.ffn.layer_norm, weights, f"{name}.final_layer_norm")


def _linear(spec: Any, weights: Weights, *names: str) -> None:
    """CTranslate2 fuses projections that share an input. Whisper's keys have no bias."""
    matrices = [weights[f"{name}.weight"] for name in names]
    no_bias = np.zeros(len(matrices[0]), np.float32)
    spec.weight = np.concatenate(matrices)
    spec.bias = np.concatenate([weights.get(f"{name}.bias", no_bias) for name in names])


def _norm(spec: Any, weights: Weights, name: str) -> None:
    spec.gamma, spec.beta = weights[f"{name}.weight"], weights[f"{name}.bias"]


def _describe(spec: Any, original: Path, config: dict[str, Any]) -> None:
    generation = json.loads((original / "generation_config.json").read_text())
    layers, heads = config["decoder_layers"], config["decoder_attention_heads"]
    upper_heads = [(layer, head) for layer in range(layers // 2, layers) for head in range(heads)]
    spec.config.suppress_ids = generation.get("suppress_tokens") or []
    spec.config.suppress_ids_begin = generation.get("begin_suppress_tokens") or []
    spec.config.lang_ids = sorted(generation.get("lang_to_id", {}).values())
    spec.config.alignment_heads = generation.get("alignment_heads") or upper_heads
    numbers = Tokenizer.from_file(str(original / "tokenizer.json")).get_vocab()
    tokens = sorted(numbers, key=numbers.__getitem__)
    timestamps = [f"<|{step * 0.02:.2f}|>" for step in range(config["vocab_size"] - len(tokens))]
    spec.register_vocabulary(tokens + timestamps)
