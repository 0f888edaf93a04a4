"""Build an ONNX graph of DINOv2-small from its weights, without PyTorch."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

Floats = NDArray[np.float32]

_WIDTH, _HEADS, _LAYERS, _PATCH, _TRAINED_GRID = 384, 6, 12, 14, 37
# Processors without VNNI add two products in 16 bits. With weights up to 64, 2 × 255 × 64 still fits.
_LARGEST_WEIGHT = 64


def build_encoder(weights: Mapping[str, Floats], *, eight_bit: bool) -> onnx.ModelProto:
    """A graph from a normalised RGB picture, with sides in multiples of 14, to a row for each token.

    The first row describes the whole picture, and the others its patches.
    """
    graph = _Graph(weights, eight_bit)
    x = graph.tokens("image")
    for layer in range(_LAYERS):
        name = f"encoder.layer.{layer}"
        x = graph.node("Add", x, graph.attention(graph.norm(x, f"{name}.norm1"), name))
        x = graph.node("Add", x, graph.feed_forward(graph.norm(x, f"{name}.norm2"), name))
    return graph.model(graph.norm(x, "layernorm"))


class _Graph:
    def __init__(self, weights: Mapping[str, Floats], eight_bit: bool) -> None:
        self._weights, self._eight_bit = weights, eight_bit
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []

    def constant(self, value: Any) -> str:
        self._constants.append(numpy_helper.from_array(np.asarray(value), f"constant{len(self._constants)}"))
        return self._constants[-1].name

    def node(self, kind: str, *inputs: str, **attributes: Any) -> str:
        return self._outputs(1, kind, *inputs, **attributes)[0]

    def model(self, tokens: str) -> onnx.ModelProto:
        image = helper.make_tensor_value_info("image", TensorProto.FLOAT, [1, 3, "height", "width"])
        end = helper.make_tensor_value_info("tokens", TensorProto.FLOAT, ["tokens", _WIDTH])
        nodes = [*self._nodes, helper.make_node("Identity", [tokens], [end.name])]
        body = helper.make_graph(nodes, "dinov2", [image], [end], self._constants)
        return helper.make_model(body, opset_imports=[helper.make_opsetid("", 20)], ir_version=9)

    def tokens(self, image: str) -> str:
        projection = map(self.constant, self._layer("embeddings.patch_embeddings.projection"))
        patches = self.node("Conv", image, *projection, strides=[_PATCH] * 2)
        places = self._weights["embeddings.position_embeddings"][0]
        grid = self.constant(places[1:].T.reshape(1, _WIDTH, _TRAINED_GRID, _TRAINED_GRID))
        across = self.node("Transpose", self._resampler(patches, axis=3))
        fitted = self.node("MatMul", self.node("MatMul", self._resampler(patches, axis=2), grid), across)
        rows = self.node("Transpose", self._reshape(self.node("Add", patches, fitted), _WIDTH, -1))
        whole = self.constant(self._weights["embeddings.cls_token"][0] + places[:1])
        return self.node("Concat", whole, rows, axis=0)

    def norm(self, x: str, name: str) -> str:
        return self.node("LayerNormalization", x, *map(self.constant, self._layer(name)), epsilon=1e-6)

    def attention(self, x: str, name: str) -> str:
        def by_head(part: str, order: list[int], gain: float = 1) -> str:
            projected = self._linear(x, f"{name}.attention.attention.{part}", gain)
            return self.node("Transpose", self._reshape(projected, -1, _HEADS, _WIDTH // _HEADS), perm=order)

        queries = by_head("query", [1, 0, 2], (_WIDTH // _HEADS) ** -0.5)
        shares = self.node("Softmax", self.node("MatMul", queries, by_head("key", [1, 2, 0])))
        mixed = self.node("MatMul", shares, by_head("value", [1, 0, 2]))
        joined = self._reshape(self.node("Transpose", mixed, perm=[1, 0, 2]), -1, _WIDTH)
        gain = self._weights[f"{name}.layer_scale1.lambda1"]
        return self._linear(joined, f"{name}.attention.output.dense", gain)

    def feed_forward(self, x: str, name: str) -> str:
        hidden = self.node("Gelu", self._linear(x, f"{name}.mlp.fc1"))
        return self._linear(hidden, f"{name}.mlp.fc2", self._weights[f"{name}.layer_scale2.lambda1"])

    def _resampler(self, patches: str, axis: int) -> str:
        """The matrix that resizes the trained grid along one axis. Resizing the grid itself is far slower."""
        length = self.node("Shape", patches, start=axis, end=axis + 1)
        size = self.node("Concat", length, self.constant(np.array([_TRAINED_GRID], np.int64)), axis=0)
        identity = self.constant(np.eye(_TRAINED_GRID, dtype=np.float32))
        return self.node("Resize", identity, "", "", size, mode="cubic")

    def _linear(self, x: str, name: str, gain: float | Floats = 1) -> str:
        """A dense layer whose outputs are multiplied by `gain`."""
        matrix, bias = (np.float32(gain) * part.T for part in self._layer(name))
        if not self._eight_bit:
            return self.node("Add", self.node("MatMul", x, self.constant(matrix)), self.constant(bias))
        steps = np.maximum(np.abs(matrix).max(axis=0) / _LARGEST_WEIGHT, np.float32(1e-20))
        levels, step, zero = self._outputs(3, "DynamicQuantizeLinear", x)
        sums = self.node(
            "MatMulInteger", levels, self.constant(np.rint(matrix / steps).astype(np.int8)), zero
        )
        scale = self.node("Mul", step, self.constant(steps))
        product = self.node("Mul", self.node("Cast", sums, to=TensorProto.FLOAT), scale)
        return self.node("Add", product, self.constant(bias))

    def _layer(self, name: str) -> tuple[Floats, Floats]:
        return self._weights[f"{name}.weight"], self._weights[f"{name}.bias"]

    def _reshape(self, x: str, *shape: int) -> str:
        return self.node("Reshape", x, self.constant(np.array(shape, np.int64)))

    def _outputs(self, count: int, kind: str, *inputs: str, **attributes: Any) -> list[str]:
        names = [f"{kind}{len(self._nodes)}.{index}" for index in range(count)]
        self._nodes.append(helper.make_node(kind, inputs, names, **attributes))
        return names
