"""A tiny ONNX classifier whose answer can be worked out by hand."""

import json

import numpy as np
from onnx import TensorProto, helper, numpy_helper


def channel_means(shape=(1, 3, 224, 224), gain=1.0, output="probabilities"):
    """A graph, as bytes, that answers with the mean of each of the three channels, times `gain`."""
    axes = [2, 3] if shape[1] == 3 else [1, 2]
    graph = helper.make_graph(
        [
            helper.make_node("ReduceMean", ["image"], ["means"], axes=axes, keepdims=0),
            helper.make_node("Mul", ["means", "gain"], [output]),
        ],
        "means",
        [helper.make_tensor_value_info("image", TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info(output, TensorProto.FLOAT, [1, 3])],
        [numpy_helper.from_array(np.array(gain, np.float32), "gain")],
    )
    return helper.make_model(
        graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8
    ).SerializeToString()


def manifest(**changes):
    """For `channel_means`: the first channel is violence and the second is sexual."""
    fields = {
        "file": "means.onnx",
        "labels": ["first", "second", "third"],
        "categories": {"violence": ["first"], "sexual": ["second"]},
    }
    return json.dumps(fields | changes).encode()
