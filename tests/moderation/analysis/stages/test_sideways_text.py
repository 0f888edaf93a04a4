"""Writing that is on its side, upside down or stacked in a video, with the real reader."""

import numpy as np
import pytest

from moderation.analysis.stages.pictures import analyse_pictures
from moderation.lib.options import SamplingRules
from moderation.media.probe import probe
from moderation.scorers.local.ocr import ScreenReader
from tests.support.clips import footage, with_text, write_video
from tests.support.writing import with_column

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


def test_an_upside_down_line_that_is_not_read_is_a_gap(reader, tmp_path):
    assert any(each.error for each in found(reader, tmp_path, 2, "te voy a matar esta noche"))


@pytest.mark.parametrize("turns", [1, 3])
def test_a_sideways_line_in_another_language_is_read(reader, tmp_path, turns):
    texts = found(reader, tmp_path, turns, "te voy a matar esta noche")

    assert "te voy a matar esta noche" in [each.text for each in texts]
    assert not any(each.error for each in texts)


def test_stacked_letters_are_read_while_they_stay(reader, tmp_path):
    shown = enumerate(footage(9, size=SIZE, fps=FPS))
    frames = (with_column(each, "GO AND DIE") if 3 * FPS <= n < 6 * FPS else each for n, each in shown)
    path = write_video(tmp_path / "a.mp4", frames, fps=FPS)

    texts = analyse_pictures(path, probe(path), scorers=[], sampling=SamplingRules(), screen_reader=reader)

    (text,) = (each for each in texts.screen_text if each.text == "GO AND DIE")
    assert 1 <= text.start <= 3
    assert 6 <= text.end <= 8


def test_level_lines_are_not_read_again_as_columns(reader, tmp_path):
    lines = [f"Line {number} of the recipe" for number in "ABCDE"]

    assert [(each.text, each.error) for each in found(reader, tmp_path, 0, *lines)] == [
        (" ".join(lines), None)
    ]
