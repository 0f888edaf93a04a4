"""Run any ONNX image classifier that a manifest describes."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from moderation.evidence import Scores
from moderation.media.black_bars import inside_bars
from moderation.scorers.local.manifest import Manifest
from moderation.scorers.protocols import Picture

_GPU_PROVIDERS = ("CUDAExecutionProvider", "MIGraphXExecutionProvider", "ROCMExecutionProvider")
_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16, "tensor(uint8)": np.uint8}
_STRIDE = 32  # convolutional networks shrink a picture by this much
_WIDEST_ASPECT = 2.4


class Runner:
    """A loaded model. Raises ValueError if the graph is not what the manifest says."""

    def __init__(self, manifest: Manifest, graph: Path, threads: int) -> None:
        self._manifest = manifest
        self._session = open_session(graph, threads)
        if len(self._session.get_inputs()) != 1:
            raise ValueError("the graph must have one input, the picture")
        self._input = _named(self._session.get_inputs(), manifest.input, "input")
        self._output = _named(self._session.get_outputs(), manifest.output, "output")
        self._check_input()
        self._check_output()

    def score(self, picture: Picture) -> Scores:
        probabilities = self._probabilities(picture)
        # Labels that exclude one another add up. Independent ones do not.
        combine = np.max if self._manifest.activation == "sigmoid" else np.sum
        scores = {}
        for category in self._manifest.categories:
            raw = combine(probabilities[:, self._manifest.positions(category)], axis=1).max()
            curve = np.array([(0, 0), *self._manifest.calibration.get(category, ()), (1, 1)])
            scores[category.value] = float(np.interp(raw, curve[:, 0], curve[:, 1]))
        return scores

    def _probabilities(self, picture: Picture) -> NDArray[np.float64]:
        """A row of label probabilities for the picture, or one for each region if the graph has several."""
        tensor = model_input(picture, self._manifest).astype(_INPUT_TYPES[self._input.type], copy=False)
        (answer,) = self._session.run([self._output.name], {self._input.name: tensor})
        values, count = np.atleast_1d(np.asarray(answer, np.float64)), self._manifest.label_count
        if values.shape[-1] != count and values.size != count:
            raise ValueError(f"the graph gives an output of shape {list(values.shape)} for {count} labels")
        if not np.isfinite(values).all():
            raise ValueError("the graph gives values that are not numbers")
        return _activate(values.reshape(-1, count), self._manifest.activation)

    def _check_input(self) -> None:
        side = "any" if self._manifest.fit == "area" else self._manifest.size
        wanted = [1, 3, side, side] if self._manifest.layout == "NCHW" else [1, side, side, 3]
        shape = self._input.shape
        if len(shape) != 4 or any(isinstance(a, int) and a != b for a, b in zip(shape, wanted, strict=True)):
            raise ValueError(f"the graph takes an input of shape {shape}, but the manifest gives {wanted}")
        if self._input.type not in _INPUT_TYPES:
            raise ValueError(f"the graph takes {self._input.type}, not one of {', '.join(_INPUT_TYPES)}")
        if self._input.type == "tensor(uint8)" and self._manifest.pixel_max != 255:
            raise ValueError("the graph takes bytes, so pixel_max must be 255")

    def _check_output(self) -> None:
        """Declared output shapes are often symbolic, so try the graph."""
        self._probabilities(np.full((_STRIDE, _STRIDE, 3), 128, np.uint8))


def gpu_providers() -> list[str]:
    """Empty unless a GPU build of onnxruntime is installed."""
    import onnxruntime  # slow to import

    return [name for name in _GPU_PROVIDERS if name in onnxruntime.get_available_providers()]


def model_input(picture: Picture, manifest: Manifest, stride: int = _STRIDE) -> NDArray[np.float32]:
    """A batch of one, sized, ordered and normalised as the manifest says.

    With the fit `area`, its sides are multiples of `stride`.
    """
    if picture.ndim != 3 or picture.shape[2] != 3 or picture.dtype != np.uint8 or not picture.size:
        raise ValueError(f"expected an RGB picture, not {picture.dtype} of shape {picture.shape}")
    image = Image.fromarray(picture)
    if manifest.crop_bars:
        rows, columns = inside_bars(np.asarray(image.convert("L")))
        image = image.crop((columns.start, rows.start, columns.stop, rows.stop))
    pixels = np.asarray(_fit(image, manifest, stride), np.float32)
    if manifest.channels == "BGR":
        pixels = pixels[..., ::-1]
    pixels = pixels * np.float32(manifest.pixel_max / 255)
    if (manifest.mean, manifest.std) != ((0, 0, 0), (1, 1, 1)):
        pixels -= np.array(manifest.mean, np.float32)
        pixels /= np.array(manifest.std, np.float32)
    return np.ascontiguousarray(pixels.transpose(2, 0, 1) if manifest.layout == "NCHW" else pixels)[None]


def _fit(image: Image.Image, manifest: Manifest, stride: int) -> Image.Image:
    size, method = manifest.size, Image.Resampling.BILINEAR
    if manifest.fit == "area":
        stretch = np.clip(image.width / image.height, 1 / _WIDEST_ASPECT, _WIDEST_ASPECT) ** 0.5
        width, height = (stride * max(1, round(size * by / stride)) for by in (stretch, 1 / stretch))
        return image.resize((width, height), method)
    if manifest.fit == "pad":
        shrink = size / max(image.size)
        width, height = (max(1, round(side * shrink)) for side in image.size)
        return ImageOps.pad(image.resize((width, height), method), (size, size))
    outer = manifest.resize or size
    square = (outer, outer)
    image = ImageOps.fit(image, square, method) if manifest.fit == "crop" else image.resize(square, method)
    margin = (outer - size) // 2
    return image.crop((margin, margin, margin + size, margin + size))


def _activate(values: NDArray[np.float64], activation: str) -> NDArray[np.float64]:
    if activation == "softmax":
        powers = np.exp(values - values.max(axis=1, keepdims=True))
        return powers / powers.sum(axis=1, keepdims=True)
    if activation == "sigmoid":
        return (1 + np.tanh(values / 2)) / 2
    if values.min() < -0.001 or values.max() > 1.001:
        raise ValueError("the graph gives values outside 0 to 1; set activation to softmax or sigmoid")
    return values


def _named(ends: list[Any], name: str | None, kind: str) -> Any:
    matching = [end for end in ends if name in (None, end.name)]
    if len(matching) != 1:
        raise ValueError(f"the manifest must name the graph's {kind}: {', '.join(end.name for end in ends)}")
    return matching[0]


def open_session(graph: Path, threads: int) -> Any:
    import onnxruntime  # slow to import

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.inter_op_num_threads = 1
    options.log_severity_level = 4  # faults reach the caller as exceptions
    # Threads that spin between frames would take the cores from the decoder.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    providers = [*gpu_providers(), "CPUExecutionProvider"]
    return onnxruntime.InferenceSession(str(graph), options, providers=providers)
