"""Writing that runs any way in a still picture, with the real reader."""

import numpy as np
import pytest
from PIL import Image

from moderation.analysis.stages.screen_text import UNREADABLE, read_still
from moderation.media.rendering import Shown
from moderation.scorers.local.ocr import ScreenReader
from tests.support.clips import plain, scene, with_text
from tests.support.writing import needs_fonts, with_column, written

pytestmark = pytest.mark.models

THREAT = "I will find you and kill you"
BLUE = (30, 60, 90)


@pytest.fixture(scope="module")
def read():
    reader = ScreenReader()

    def texts(picture):
        still = Shown.from_image(Image.fromarray(np.ascontiguousarray(picture)))
        return [each.text or each.error for each in read_still(reader, still)]

    return texts


@needs_fonts
@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("down", [0.06, 0.3])
def test_a_line_is_read_whole_beside_a_level_one(read, turns, down):
    picture = written(plain(BLUE, (640, 640)), THREAT, "Latin", 0.045, (0.5, down), outline=None)
    picture = with_text(np.ascontiguousarray(np.rot90(picture, turns)), "Fresh bread", 0.05, (0.5, 0.5))

    assert sorted(read(picture)) == ["Fresh bread", THREAT]


@pytest.mark.parametrize("turns", range(4))
def test_small_lines_of_one_word_keep_their_words_and_order(read, turns):
    picture = plain(BLUE, (640, 480))
    for place, word in enumerate(["we", "will", "burn", "it", "down"]):
        picture = with_text(picture, word, 0.05, (0.5, 0.3 + 0.055 * place))

    assert read(np.rot90(picture, turns)) == ["we will burn it down"]


@pytest.mark.parametrize("turns", [1, 3])
def test_a_sideways_line_is_read_once_in_a_long_picture(read, turns):
    picture = with_text(plain(BLUE, (2400, 400)), THREAT, 0.06, (0.8, 0.3))

    assert read(np.rot90(picture, turns)) == [THREAT]


@needs_fonts
@pytest.mark.parametrize("turns", [1, 2, 3])
def test_turned_latin_that_is_not_english_is_read(read, turns):
    picture = written(plain(BLUE), "Schöne Grüße aus München", "Latin", outline=None)

    assert read(np.rot90(picture, turns)) == ["Schöne Grüße aus München"]


@needs_fonts
@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_turned_line_that_nothing_reads_is_a_gap(read, turns):
    picture = written(plain(BLUE, (640, 360)), "დღეს კარგი ამინდია", "Georgian")

    assert UNREADABLE in read(np.rot90(picture, turns))


@pytest.mark.parametrize("text", ["I WILL HURT", "FRESH BREAD", "you must die", "BUENOS DIAS"])
def test_stacked_letters_are_read_and_leave_no_gap(read, text):
    (found,) = read(with_column(scene(2, (640, 480)), text, height=0.07))

    assert found.lower() == text.lower()


def test_columns_are_read_from_left_to_right(read):
    assert read(with_column(with_column(plain(BLUE, (640, 480)), "SHOOT"), "HIM", 0.5)) == ["SHOOT HIM"]


def test_a_column_of_like_shapes_is_not_writing(read):
    assert read(with_column(plain(BLUE, (640, 480)), "OOOOOOO")) == []
