"""Build an ONNX graph of timm's ResNet-50 from its weights, without PyTorch."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

Weights = Mapping[str, NDArray[np.float32]]
Statistics = Mapping[str, NDArray[np.float32]]
"""For each layer, three rows: the lowest, the highest and the mean output of its channels."""

_MEAN = np.array([0.485, 0.456, 0.406], np.float32) * 255
_STD = np.array([0.229, 0.224, 0.225], np.float32) * 255
_BLOCKS = (3, 4, 6, 3)
# Processors without VNNI add two products in 16 bits. With weights up to 64, 2 × 255 × 64 still fits.
_LARGEST_WEIGHT = 64
_REGION = 4  # cells of the feature map, each 32 px


def build_classifier(weights: Weights, statistics: Statistics | None) -> onnx.ModelProto:
    """RGB 0-255, at least 128 px a side, to rows of logits: the whole picture's, then overlapping regions'.

    The graph computes in 8 bits if it is given statistics.
    """
    graph = _Graph(weights, statistics)
    features = _backbone(graph)
    whole = graph.node("GlobalAveragePool", features)
    regions = graph.node("AveragePool", features, kernel_shape=[_REGION] * 2)
    by_channel = graph.constant(np.array([weights["fc.weight"].shape[1], -1]))
    pooled = graph.node("Concat", *(graph.node("Reshape", x, by_channel) for x in (whole, regions)), axis=1)
    gains = graph.encoded[features].gains if statistics else 1
    head = graph.constant(weights["fc.weight"] * gains), graph.constant(weights["fc.bias"])
    return graph.model({"logits": graph.node("Gemm", pooled, *head, transA=1, transB=1)})


def build_probe(weights: Weights) -> onnx.ModelProto:
    """A graph whose outputs are the layers that `Statistics` must cover."""
    graph = _Graph(weights, None)
    _backbone(graph)
    return graph.model(graph.layers)


def _backbone(graph: "_Graph") -> str:
    mean, std = (graph.constant(values[:, None, None]) for values in (_MEAN, _STD))
    x = graph.layer("pixels", graph.node("Div", graph.node("Sub", "image", mean), std), relu=False)
    x = graph.conv(x, "conv1", "bn1", stride=2)
    pooled = graph.node("MaxPool", x, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
    x = graph.layer("conv1", pooled, relu=False)
    for stage, blocks in enumerate(_BLOCKS, 1):
        for block in range(blocks):
            name, stride = f"layer{stage}.{block}", 2 if stage > 1 and not block else 1
            y = graph.conv(x, f"{name}.conv1", f"{name}.bn1")
            y = graph.conv(y, f"{name}.conv2", f"{name}.bn2", stride)
            y = graph.conv(y, f"{name}.conv3", f"{name}.bn3", relu=False)
            if not block:
                x = graph.conv(x, f"{name}.downsample.0", f"{name}.downsample.1", stride, relu=False)
            x = graph.layer(name, graph.node("Add", x, y), relu=True)
    return x


@dataclass(frozen=True)
class _Encoding:
    """How a layer is held in 8 bits: its channels are divided by `gains`, then rounded to steps."""

    gains: NDArray[np.float32]
    means: NDArray[np.float32]  # after that division
    step: np.float32
    zero: np.uint8

    @classmethod
    def choose(cls, name: str, statistics: Statistics) -> "_Encoding":
        # One step serves all channels, so bring the quiet ones part of the way up to the loud ones.
        # What is added together must share its gains: a stage's blocks and their branches.
        stage = name.partition(".")[0]
        blocks = [other for other in statistics if other.startswith(stage) and other.count(".") == 1]
        alike = [name] if name.endswith(("conv1", "conv2")) or not blocks else blocks
        peaks = np.max([statistics[other][1] for other in alike], axis=0)
        gains = np.maximum(peaks, peaks.max() / 30) ** 0.25 if name != "pixels" else np.ones_like(peaks)
        lows, highs, means = statistics[name] / gains
        low = min(lows.min(), 0)
        step = np.float32((highs.max() - low) / 255)
        return cls(gains, means, step, np.uint8(round(-low / step)))


class _Graph:
    def __init__(self, weights: Weights, statistics: Statistics | None) -> None:
        self.layers: dict[str, str] = {}
        self._weights = weights
        self._encodings = {name: _Encoding.choose(name, statistics or {}) for name in statistics or ()}
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []
        self.encoded: dict[str, _Encoding] = {}

    def constant(self, value: Any) -> str:
        self._constants.append(numpy_helper.from_array(np.asarray(value), f"constant{len(self._constants)}"))
        return self._constants[-1].name

    def node(self, kind: str, *inputs: str, **attributes: Any) -> str:
        self._nodes.append(helper.make_node(kind, inputs, [f"{kind}{len(self._nodes)}"], **attributes))
        return self._nodes[-1].output[0]

    def layer(self, name: str, x: str, relu: bool) -> str:
        """End a layer. In 8 bits, a range that starts at 0 does the work of the ReLU."""
        if not self._encodings:
            x = self.node("Relu", x) if relu else x
            self.layers.setdefault(name, x)
            return x
        encoding = self._encodings[name]
        grid = self.constant(encoding.step), self.constant(encoding.zero)
        x = self.node("DequantizeLinear", self.node("QuantizeLinear", x, *grid), *grid)
        self.encoded[x] = encoding
        return x

    def conv(self, x: str, name: str, norm: str, stride: int = 1, relu: bool = True) -> str:
        """A convolution with its batch normalisation folded in."""
        gain = self._weights[f"{norm}.weight"] / np.sqrt(self._weights[f"{norm}.running_var"] + 1e-5)
        kernel = self._weights[f"{name}.weight"] * gain[:, None, None, None]
        bias = self._weights[f"{norm}.bias"] - self._weights[f"{norm}.running_mean"] * gain
        if not self._encodings:
            parameters = self.constant(kernel), self.constant(bias)
        else:
            parameters = self._quantise(kernel, bias, self.encoded[x], self._encodings[name])
        y = self.node("Conv", x, *parameters, strides=[stride] * 2, pads=[kernel.shape[-1] // 2] * 4)
        return self.layer(name, y, relu)

    def model(self, outputs: Mapping[str, str]) -> onnx.ModelProto:
        image = helper.make_tensor_value_info("image", TensorProto.FLOAT, [1, 3, "height", "width"])
        renames = [helper.make_node("Identity", [x], [name]) for name, x in outputs.items()]
        ends = [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs]
        body = helper.make_graph([*self._nodes, *renames], "resnet50", [image], ends, self._constants)
        return helper.make_model(body, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)

    def _quantise(
        self, kernel: NDArray[np.float32], bias: NDArray[np.float32], source: _Encoding, target: _Encoding
    ) -> tuple[str, str]:
        kernel = kernel * (source.gains / target.gains[:, None])[..., None, None]
        bias = bias / target.gains
        steps = np.abs(kernel).max(axis=(1, 2, 3)) / _LARGEST_WEIGHT
        # A channel with almost no weights would otherwise overflow its 32-bit bias.
        steps = np.maximum(steps, np.maximum(np.abs(bias) / source.step / 2**29, 1e-12))
        whole_kernel = np.rint(kernel / steps[:, None, None, None]).astype(np.int8)
        # Rounding the weights shifts each channel's mean. The bias takes that back.
        drift = (whole_kernel * steps[:, None, None, None] - kernel).sum(axis=(2, 3)) @ source.means
        whole_bias = np.rint((bias - drift) / (steps * source.step)).astype(np.int32)
        return self._dequantise(whole_kernel, steps), self._dequantise(whole_bias, steps * source.step)

    def _dequantise(self, values: NDArray[Any], steps: NDArray[np.float32]) -> str:
        parts = values, steps, np.zeros(len(steps), values.dtype)
        return self.node("DequantizeLinear", *map(self.constant, parts), axis=0)
