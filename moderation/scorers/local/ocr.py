"""Read the text in a picture with RapidOCR and the models inside its package."""

from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from moderation.errors import ModelUnavailableError
from moderation.scorers.protocols import Picture

_LEAST_CONFIDENCE = 0.7
_SURE = 0.9
_STRIDE = 32  # the detector takes sizes in multiples of this
_SMALL_LINE = 11  # pixels; where lines this thin are found, thinner ones are being missed


@dataclass(frozen=True)
class TextLine:
    text: str
    left: float
    top: float
    right: float
    bottom: float


class ScreenReader:
    """Creating one is free: the models load on first use."""

    def __init__(self, threads: int = 1) -> None:
        self._threads = threads

    @property
    def version(self) -> str:
        return f"rapidocr@{metadata.version('rapidocr')}"

    def read(self, picture: Picture, scale: float = 1.0) -> list[TextLine]:
        """The lines in a picture, from the top. They are sought at `scale` and read at full size."""
        corners = self._find(picture, scale)
        if scale < 1 and any(np.ptp(box[:, 1]) * scale < _SMALL_LINE for box in corners):
            corners = self._find(picture, min(2 * scale, 1))
        lines = []
        for box in corners:
            if text := self._recognise(picture, box):
                lines.append(TextLine(text, *box.min(axis=0).tolist(), *box.max(axis=0).tolist()))
        return lines

    def _find(self, picture: Picture, scale: float) -> list[NDArray[np.float32]]:
        size = np.array(picture.shape[1::-1])
        width, height = np.maximum(np.round(size * scale), 1).astype(int).tolist()
        padded = np.zeros((height + -height % _STRIDE, width + -width % _STRIDE, 3), np.uint8)
        padded[:height, :width] = Image.fromarray(picture).resize((width, height), Image.Resampling.BOX)
        found = self._run(padded, detect=True).boxes
        boxes = [] if found is None else [np.clip(box / scale, 0, size).astype(np.float32) for box in found]
        return [box for box in boxes if np.ptp(box, axis=0).min() >= 4]

    def _recognise(self, picture: Picture, box: NDArray[np.float32]) -> str:
        from rapidocr.utils.process_img import get_rotate_crop_image

        crop = get_rotate_crop_image(picture, box)
        result = self._run(crop, detect=False)
        if not result.txts:
            return ""
        text, confidence = result.txts[0].strip(), result.scores[0]
        letters = sum(character.isalnum() for character in text)
        # Handles, hinges and buttons are readily taken for a letter or two.
        return text if letters >= 2 and confidence >= (_LEAST_CONFIDENCE if letters > 3 else _SURE) else ""

    def _run(self, picture: Picture, *, detect: bool) -> Any:
        engine = self._engine
        from rapidocr.inference_engine.onnxruntime.main import ONNXRuntimeError

        try:
            return engine(np.ascontiguousarray(picture[..., ::-1]), use_det=detect, use_rec=not detect)
        except ONNXRuntimeError as error:  # RapidOCR wraps whatever interrupts it, a task's time limit too
            raise (error.__cause__ or error) from None

    @cached_property
    def _engine(self) -> Any:
        try:
            import cv2
            import rapidocr
        except ImportError as error:
            raise ModelUnavailableError(f"the on-screen text reader is unavailable: {error}") from error
        cv2.setNumThreads(self._threads)
        return rapidocr.RapidOCR(
            params={
                # Given its files by path, RapidOCR never tries to download them.
                "Det.model_path": _bundled(Path(rapidocr.__file__).parent, "det"),
                "Rec.model_path": _bundled(Path(rapidocr.__file__).parent, "rec"),
                "Det.limit_type": "max",
                "Det.limit_side_len": 4096,
                "Global.use_cls": False,
                "Global.use_preprocess_img": False,
                "Global.use_vertical_padding": False,
                "Global.log_level": "critical",
                "EngineConfig.onnxruntime.intra_op_num_threads": self._threads,
                "EngineConfig.onnxruntime.inter_op_num_threads": 1,
            }
        )


def _bundled(package: Path, job: str) -> str:
    models = sorted(package.glob(f"models/*_{job}_*.onnx"))
    if not models:
        raise ModelUnavailableError(
            "the on-screen text reader is unavailable: rapidocr came without its models"
        )
    return str(models[0])
