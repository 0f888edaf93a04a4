"""Whisper's encoder as an ONNX graph, for the CPU.

CTranslate2 writes out every attention matrix, 72 MB a layer in the base model. onnxruntime attends in
blocks that stay in the processor's cache, which gives the same result for much less.
"""

from pathlib import Path
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

Weights = dict[str, np.ndarray]

_RUNTIME_OPS = "com.microsoft"
_TINY = np.array(1e-9, np.float32)


def write_encoder(weights: Weights, layers: int, heads: int, path: Path) -> None:
    """The graph takes `features`, 1 × mels × 3000, and gives 1 × 1500 × width."""
    graph = _Graph(weights)
    x = graph.convolve(graph.convolve("features", "encoder.conv1", stride=1), "encoder.conv2", stride=2)
    x = graph.add("Add", graph.add("Transpose", x, perm=[0, 2, 1]), weights["encoder.embed_positions.weight"])
    for number in range(layers):
        name = f"encoder.layers.{number}"
        normal = graph.norm(x, f"{name}.self_attn_layer_norm")
        projections = [graph.linear(normal, f"{name}.self_attn.{each}_proj") for each in "qkv"]
        attended = graph.add("MultiHeadAttention", *projections, num_heads=heads, domain=_RUNTIME_OPS)
        x = graph.add("Add", x, graph.linear(attended, f"{name}.self_attn.out_proj"))
        wide = graph.add("Gelu", graph.linear(graph.norm(x, f"{name}.final_layer_norm"), f"{name}.fc1"))
        x = graph.add("Add", x, graph.linear(wide, f"{name}.fc2"))
    graph.save(graph.norm(x, "encoder.layer_norm"), path)


class _Graph:
    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []

    def add(self, operator: str, *inputs: str | np.ndarray, **attributes: Any) -> str:
        """Add a node, and return the name of its output."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        output = f"{operator}_{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def convolve(self, x: str, name: str, stride: int) -> str:
        return self.add("Gelu", self.add("Conv", x, *self._parameters(name), pads=[1, 1], strides=[stride]))

    def norm(self, x: str, name: str) -> str:
        return self.add("LayerNormalization", x, *self._parameters(name))

    def linear(self, x: str, name: str) -> str:
        """In int8. Whisper has outliers that ruin a shared scale, so each step of time is scaled apart."""
        matrix, bias = self._parameters(name)
        scales = np.maximum(np.abs(matrix).max(axis=1), _TINY) / np.float32(127)
        peaks = self.add("Max", self.add("ReduceMax", self.add("Abs", x), np.array([-1])), _TINY)
        quantised = np.round(matrix.T / scales).astype(np.int8)
        level = self.add("Mul", x, self.add("Reciprocal", peaks))
        product = self.add("DynamicQuantizeMatMul", level, quantised, scales, domain=_RUNTIME_OPS)
        return self.add("Add", self.add("Mul", product, peaks), bias)

    def save(self, output: str, path: Path) -> None:
        inputs = [helper.make_tensor_value_info("features", TensorProto.FLOAT, None)]
        outputs = [helper.make_tensor_value_info(output, TensorProto.FLOAT, None)]
        graph = helper.make_graph(self._nodes, "whisper_encoder", inputs, outputs, self._constants)
        versions = [helper.make_opsetid("", 20), helper.make_opsetid(_RUNTIME_OPS, 1)]
        onnx.save(helper.make_model(graph, opset_imports=versions, ir_version=9), path)

    def _parameters(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        weight = self._weights[f"{name}.weight"]
        return weight, self._weights.get(f"{name}.bias", np.zeros(len(weight), np.float32))

    def _constant(self, values: np.ndarray) -> str:
        self._constants.append(numpy_helper.from_array(values, f"constant_{len(self._constants)}"))
        return self._constants[-1].name
