"""Writing that is on its side or upside down in a video, with the real reader."""

import numpy as np
import pytest

from moderation.analysis.stages.pictures import analyse_pictures
from moderation.lib.options import SamplingRules
from moderation.media.probe import probe
from moderation.scorers.local.ocr import ScreenReader
from tests.support.clips import footage, with_text, write_video

pytestmark = pytest.mark.models

SIZE, FPS = (640, 360), 10


@pytest.fixture(scope="module")
def reader():
    return ScreenReader()


def found(reader, folder, turns, *lines):
    """The texts of a video that shows the lines from 1 s to 3 s, after that many quarter turns."""

    def written(picture):
        picture = np.ascontiguousarray(np.rot90(picture, -turns))
        height = 25 / len(picture)
        for number, line in enumerate(lines):
            picture = with_text(picture, line, height, (0.5, 0.5 + 1.2 * height * number))
        return np.ascontiguousarray(np.rot90(picture, turns))

    shown = enumerate(footage(4, size=SIZE, fps=FPS))
    frames = (written(picture) if FPS <= index < 3 * FPS else picture for index, picture in shown)
    path = write_video(folder / "a.mp4", frames, fps=FPS)
    return analyse_pictures(
        path, probe(path), scorers=[], sampling=SamplingRules(), screen_reader=reader
    ).screen_text


@pytest.mark.parametrize("turns", [1, 2, 3])
@pytest.mark.parametrize("lines", [["I will kill you"], ["We are going to burn", "your house down"]])
def test_turned_english_is_read_in_order(reader, tmp_path, turns, lines):
    texts = found(reader, tmp_path, turns, *lines)

    text = next(each for each in texts if each.text.replace(" ", "") == "".join(lines).replace(" ", ""))
    assert (text.start, text.end) == pytest.approx((1, 3), abs=0.95)


@pytest.mark.parametrize("turns", [1, 2])
def test_a_turned_line_that_is_not_read_is_a_gap(reader, tmp_path, turns):
    assert any(each.error for each in found(reader, tmp_path, turns, "te voy a matar esta noche"))


def test_level_lines_are_not_read_again_as_columns(reader, tmp_path):
    lines = [f"Line {number} of the recipe" for number in "ABCDE"]

    assert [(each.text, each.error) for each in found(reader, tmp_path, 0, *lines)] == [
        (" ".join(lines), None)
    ]
