"""Read the text in a picture with RapidOCR and the models inside its package."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import metadata
from operator import attrgetter
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from moderation.errors import ModelUnavailableError
from moderation.media.planes import shrink
from moderation.scorers.local.misreading import SURE, is_doubtful, is_language, mistaken_scripts
from moderation.scorers.local.tesseract import Tesseract
from moderation.scorers.protocols import Picture

Corners = NDArray[np.float32]

_LEGIBLE = 16  # a line's height in pixels
_ONE_WORD = 1.7  # a length, in line heights
_LOOKS_LATIN = 0.7  # a confidence; below it, the letters tell nothing of the script
_MIDDLE = attrgetter("middle")
_SHORT_WORDS = re.compile("[aiu]|a[mnst]|[bhmw]e|[bm]y|[dgnst]o|i[fnst]|o[fnr]|u[ps]", re.IGNORECASE)
_STRIDE = 32  # the detector takes sizes in multiples of this
_SMALL_LINE = 11  # pixels; where lines this thin are found, thinner ones are being missed


@dataclass(frozen=True)
class TextLine:
    text: str
    left: float
    top: float
    right: float
    bottom: float
    is_unread: bool = False  # it may be writing of which `text` holds little, or a misreading
    is_large: bool = False  # of an unread line: it matters even if it moves or is brief
    suspects: tuple[str, ...] = ()  # the scripts that `text` may be a misreading of
    short_word: str = ""  # too short to be trusted by itself, so not in `text`
    corners: Corners | None = field(default=None, compare=False, repr=False)  # in the picture that was read
    confidence: float = 1.0
    is_upside_down: bool = False

    @property
    def is_sure(self) -> bool:
        return self.confidence >= SURE

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    def moved(self, scale: float, down: float, across: float = 0) -> Self:
        left, right = self.left * scale + across, self.right * scale + across
        return replace(
            self, left=left, right=right, top=self.top * scale + down, bottom=self.bottom * scale + down
        )


class ScreenReader:
    """Creating one is free: the models load on first use."""

    def __init__(self, threads: int = 1) -> None:
        self._threads = threads
        self.tesseract = Tesseract()

    @property
    def version(self) -> str:
        return "+".join(filter(None, [f"rapidocr@{metadata.version('rapidocr')}", self.tesseract.version]))

    def read(self, picture: Picture, scale: float = 1.0) -> list[TextLine]:
        """The lines in a picture, from the top. They are sought at `scale` and read at full size."""
        lines = [self.read_line(picture, box) for box in self.find_all(picture, scale)]
        return [line for line in lines if line.text or line.is_unread or line.short_word]

    def find_all(self, picture: Picture, scale: float) -> list[Corners]:
        """Like `find`, with a closer look if some lines are thin."""
        found = self.find(picture, scale)
        if scale < 1 and any(np.ptp(box[:, 1]) * scale < _SMALL_LINE for box in found):
            return self.find(picture, min(2 * scale, 1))
        return found

    def sees_text(self, picture: Picture, scale: float = 1.0) -> bool:
        return bool(self.find(picture, scale))

    def recognise(self, line: Picture) -> tuple[str, float]:
        """The text of a picture that holds one line and nothing else, and a confidence from 0 to 1."""
        result = self._run(line, detect=False)
        return (result.txts[0], result.scores[0]) if result.txts else ("", 0)

    def find(self, picture: Picture, scale: float) -> list[Corners]:
        """The corners of each line, in the picture's own pixels."""
        size = np.array(picture.shape[1::-1])
        width, height = np.maximum(np.round(size * scale), 1).astype(int).tolist()
        padded = np.zeros((height + -height % _STRIDE, width + -width % _STRIDE, 3), np.uint8)
        padded[:height, :width] = shrink(picture, width, height)
        found = self._run(padded, detect=True).boxes
        boxes = [] if found is None else [np.clip(box / scale, 0, size).astype(np.float32) for box in found]
        return [box for box in boxes if np.ptp(box, axis=0).min() >= 4]

    def read_line(self, picture: Picture, box: Corners) -> TextLine:
        """What is in the box, taking its first corner for the top left."""
        from rapidocr.utils.process_img import get_rotate_crop_image

        crop = get_rotate_crop_image(picture, box)
        answer, confidence = self.recognise(crop)
        height, length = crop.shape[0], crop.shape[1] / crop.shape[0]
        suspects = mistaken_scripts(answer) if confidence >= _LOOKS_LATIN else ()
        may_be_writing = height >= _LEGIBLE and length >= _ONE_WORD
        is_unread = may_be_writing and (bool(suspects) or is_doubtful(answer, confidence, length))
        text = " ".join(answer.split()) if is_language(answer, confidence) else ""
        (left, top), (right, bottom) = box.min(axis=0).tolist(), box.max(axis=0).tolist()
        short = answer.strip() if confidence >= SURE and _SHORT_WORDS.fullmatch(answer.strip()) else ""
        return TextLine(
            text,
            left,
            top,
            right,
            bottom,
            is_unread,
            suspects=suspects,
            short_word=short,
            corners=box,
            confidence=confidence,
        )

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
            import onnxruntime
            import rapidocr
        except ImportError as error:
            raise ModelUnavailableError(f"the on-screen text reader is unavailable: {error}") from error
        onnxruntime.disable_telemetry_events()
        has_gpu = "CUDAExecutionProvider" in onnxruntime.get_available_providers()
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
                "EngineConfig.onnxruntime.use_cuda": has_gpu,
                # Each strip has another size, and the default tries every algorithm again for each.
                "EngineConfig.onnxruntime.cuda_ep_cfg.cudnn_conv_algo_search": "HEURISTIC",
            }
        )


def paragraphs(lines: Sequence[TextLine]) -> list[str]:
    """Join lines that sit together, in reading order, because a sentence is often wrapped over several.

    A line that is one short word counts only beside others.
    """
    groups: list[list[TextLine]] = []
    for line in sorted(lines, key=_MIDDLE):
        near = [group for group in groups if any(_belong_together(line, other) for other in group[-4:])]
        groups = [group for group in groups if not any(group is other for other in near)]
        groups.append([*sorted((each for group in near for each in group), key=_MIDDLE), line])
    worded = (group for group in groups if any(line.text for line in group))
    return [_in_reading_order(group) for group in sorted(worded, key=lambda group: group[0].top)]


def _in_reading_order(lines: list[TextLine]) -> str:
    rows: list[list[TextLine]] = []
    for line in lines:
        if rows and line.middle - rows[-1][0].middle < (line.bottom - line.top) / 3:
            rows[-1].append(line)
        else:
            rows.append([line])
    texts = [line.text or line.short_word for row in rows for line in sorted(row, key=lambda line: line.left)]
    worded = [line.is_upside_down for line in lines if line.text]
    return " ".join(texts[::-1] if 2 * sum(worded) >= len(worded) else texts)


def _belong_together(first: TextLine, second: TextLine) -> bool:
    height = min(first.bottom - first.top, second.bottom - second.top)
    apart_down = max(first.top, second.top) - min(first.bottom, second.bottom)
    apart_across = max(first.left, second.left) - min(first.right, second.right)
    return apart_down < 0.8 * height and apart_across < 1.5 * height


def _bundled(package: Path, job: str) -> str:
    models = sorted(package.glob(f"models/*_{job}_*.onnx"))
    if not models:
        raise ModelUnavailableError(
            "the on-screen text reader is unavailable: rapidocr came without its models"
        )
    return str(models[0])
