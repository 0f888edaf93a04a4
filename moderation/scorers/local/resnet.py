"""Build an ONNX graph of timm's ResNet-50 from its weights, without PyTorch."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

Weights = Mapping[str, NDArray[np.float32]]

_MEAN = np.array([0.485, 0.456, 0.406], np.float32) * 255
_STD = np.array([0.229, 0.224, 0.225], np.float32) * 255
_BLOCKS = (3, 4, 6, 3)


def build_resnet50(weights: Weights) -> onnx.ModelProto:
    graph = _Graph(weights)
    x = graph.node(
        "Div",
        graph.node("Sub", "image", graph.constant(_MEAN[:, None, None])),
        graph.constant(_STD[:, None, None]),
    )
    x = graph.node("Relu", graph.conv(x, "conv1", "bn1", 2))
    x = graph.node("MaxPool", x, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
    for stage, blocks in enumerate(_BLOCKS, 1):
        for block in range(blocks):
            name, stride = f"layer{stage}.{block}", 2 if stage > 1 and not block else 1
            y = graph.node("Relu", graph.conv(x, f"{name}.conv1", f"{name}.bn1", 1))
            y = graph.node("Relu", graph.conv(y, f"{name}.conv2", f"{name}.bn2", stride))
            y = graph.conv(y, f"{name}.conv3", f"{name}.bn3", 1)
            if not block:
                x = graph.conv(x, f"{name}.downsample.0", f"{name}.downsample.1", stride)
            x = graph.node("Relu", graph.node("Add", x, y))
    x = graph.node("Flatten", graph.node("GlobalAveragePool", x))
    x = graph.node(
        "Gemm", x, graph.constant(weights["fc.weight"]), graph.constant(weights["fc.bias"]), transB=1
    )
    image = helper.make_tensor_value_info("image", TensorProto.FLOAT, [1, 3, "height", "width"])
    logits = helper.make_tensor_value_info(x, TensorProto.FLOAT, ["regions", 1000])
    body = helper.make_graph(graph.nodes, "resnet50", [image], [logits], graph.constants)
    return helper.make_model(body, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)


class _Graph:
    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []

    def constant(self, value: NDArray[Any]) -> str:
        self.constants.append(numpy_helper.from_array(value, f"constant{len(self.constants)}"))
        return self.constants[-1].name

    def node(self, kind: str, *inputs: str, **attributes: Any) -> str:
        self.nodes.append(helper.make_node(kind, inputs, [f"{kind}{len(self.nodes)}"], **attributes))
        return self.nodes[-1].output[0]

    def conv(self, x: str, conv: str, norm: str, stride: int) -> str:
        w = self.weights
        gain = w[f"{norm}.weight"] / np.sqrt(w[f"{norm}.running_var"] + 1e-5)
        kernel = w[f"{conv}.weight"] * gain[:, None, None, None]
        bias = w[f"{norm}.bias"] - w[f"{norm}.running_mean"] * gain
        pads = [kernel.shape[-1] // 2] * 4
        return self.node(
            "Conv", x, self.constant(kernel), self.constant(bias), strides=[stride] * 2, pads=pads
        )
