"""Follow writing that runs up or down a video, by watching a few frames turned on their side.

It looks less often than the watcher of level text, and only at lines that are long and hold still.
"""

import cv2
import numpy as np

from moderation.analysis.stages.screen_text import Screen, TextWatcher
from moderation.media.rendering import Pixels, Shown
from moderation.media.text_detection import Box, Strokes
from moderation.scorers.local.ocr import ScreenReader, TextLine
from moderation.scorers.local.turned_lines import read_either_way

_CHECK_EVERY = 0.9
_FEWEST_CHECKS = 4  # of a short clip
_RUN = 5  # cells of strokes in a row
_SHORTEST_LINE = 2.5  # in line heights; level text, turned, stands taller than it is long


class _Turned(Shown):
    """A frame after a quarter turn, for reading only."""

    def __init__(self, frame: Shown) -> None:
        self.time, self.until, self._upright_frame = frame.time, frame.until, frame

    @property
    def size(self) -> tuple[int, int]:
        return self._upright_frame.size[::-1]

    def rgb(self, longest: int) -> Pixels:
        return _turned(self._upright_frame.rgb(longest))

    def planes(self, longest: int) -> list[Pixels]:
        """Brightness alone, for a third of the cost."""
        return [_turned(self._upright_frame.luma(longest))]


class _SidewaysScreen(Screen):
    def _lettered(self, before: Strokes, time: float) -> list[Box]:
        steady = self._unread.steady(self._now, before, [each.box for each in self.tracked], _RUN)
        return self._patience.due(steady, time, moving=True)  # with the longer waits

    def _lines_in(self, strip: Pixels, scale: float) -> list[TextLine]:
        sized = ((box, *np.ptp(box, axis=0)) for box in self._reader.find(strip, scale))
        boxes = [box for box, long, tall in sized if long >= _SHORTEST_LINE * tall]
        return [read_either_way(self._reader, strip, box) for box in boxes]


class SidewaysWatcher(TextWatcher):
    """A line that runs the other way is upside down in the turned frame, and is read as such."""

    screen_class = _SidewaysScreen

    def __init__(self, reader: ScreenReader, duration: float) -> None:
        super().__init__(reader, duration)
        self._every = min(_CHECK_EVERY, duration / _FEWEST_CHECKS)

    def watch(self, frame: Shown, cut: Shown | None) -> float | None:
        """Cuts are not followed."""
        if frame.until - self._checked_at <= self._every:
            return None
        return self._check(_Turned(frame), is_held=frame.until - frame.time >= 2 * self._every)


def _turned(picture: Pixels) -> Pixels:
    return np.asarray(cv2.rotate(picture, cv2.ROTATE_90_COUNTERCLOCKWISE), np.uint8)
