import socket
from itertools import chain

import numpy as np
import onnxruntime
import pytest
import rapidocr
from PIL import Image, ImageDraw

from moderation.analysis.stages.pictures import analyse_pictures
from moderation.analysis.stages.screen_text import UNREADABLE
from moderation.errors import ModelUnavailableError
from moderation.evidence import Evidence, TextScore
from moderation.lib.options import SamplingRules
from moderation.media.probe import probe
from moderation.policy.coverage import measure_coverage
from moderation.policy.rules import Rules
from moderation.scorers.local.ocr import ScreenReader
from moderation.scorers.local.text import LocalTextScorer
from tests.support.clips import footage, hold, plain, scene, with_text, write_video
from tests.support.models import MODEL_OPTIONS

SIZE, FPS = (640, 360), 10
LINE = "Send me your password"


class CountingReader(ScreenReader):
    reads = glances = 0

    def find_all(self, picture, scale):
        self.reads += 1
        return super().find_all(picture, scale)

    def sees_text(self, picture, scale=1.0):
        self.glances += 1
        return super().sees_text(picture, scale)


@pytest.fixture(scope="module")
def loaded():
    return CountingReader()


@pytest.fixture
def reader(loaded):
    loaded.reads = loaded.glances = 0
    return loaded


@pytest.fixture(scope="module")
def text_scorer():
    return LocalTextScorer(None, MODEL_OPTIONS)


def analyse(path, reader, text_scorer=None, **sampling):
    rules = SamplingRules(**sampling)
    return analyse_pictures(
        path, probe(path), scorers=[], sampling=rules, screen_reader=reader, text_scorer=text_scorer
    )


def clip(folder, seconds, *showings, size=SIZE, speed=0.1, **stored):
    """Moving footage. A showing is a start, an end, and a function of the picture and the time."""

    def frames():
        for index, picture in enumerate(footage(seconds, size=size, fps=FPS, speed=speed)):
            for start, end, draw in showings:
                picture = draw(picture, index / FPS) if start <= index / FPS < end else picture
            yield np.rot90(picture, -stored.get("rotation", 0) // 90)

    return write_video(folder / "clip.mp4", frames(), fps=FPS, **stored)


def line(text=LINE, **style):
    return lambda picture, time: with_text(picture, text, **style)


def found(pictures):
    return [
        (text.text, pytest.approx(text.start, abs=0.3), pytest.approx(text.end, abs=0.3))
        for text in pictures.screen_text
    ]


def text_doubts(pictures):
    return [
        doubt for doubt in measure_coverage(Evidence(pictures=pictures)).doubts(Rules()) if "screen" in doubt
    ]


def cyrillic(picture, time=0):
    """Russian words drawn stroke by stroke, since the bundled font has only Latin letters."""
    letters = {
        "П": [[(0, 4), (0, 0), (3, 0), (3, 4)]],
        "И": [[(0, 0), (0, 4), (3, 0), (3, 4)]],
        "Ш": [[(0, 0), (0, 4), (3, 4), (3, 0)], [(1.5, 0), (1.5, 4)]],
        "Г": [[(0, 4), (0, 0), (3, 0)]],
        "Л": [[(0, 4), (0.6, 3.4), (0.8, 0), (3, 0), (3, 4)]],
        "Е": [[(3, 0), (0, 0), (0, 4), (3, 4)], [(0, 2), (2.6, 2)]],
        " ": [],
    }
    image = Image.fromarray(picture)
    for colour, width in (("black", 7), ("white", 3)):
        for place, letter in enumerate("ПИШИ ИЛИ ЛЕГЛИ ПЕШИЕ"):
            for stroke in letters[letter]:
                points = [(100 + 22 * place + 5 * x, 290 + 5 * y) for x, y in stroke]
                ImageDraw.Draw(image).line(points, colour, width, joint="curve")
    return np.asarray(image)


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"height": 0.035, "at": (0.2, 0.06)},
        {"colour": "yellow", "at": (0.5, 0.4)},
        {"colour": "black", "outline": None},
    ],
    ids=["subtitle", "small", "yellow", "no outline"],
)
def test_a_line_shown_for_two_seconds_over_moving_footage_is_found_at_its_times(tmp_path, reader, style):
    pictures = analyse(clip(tmp_path, 6, (2.3, 4.3, line(**style))), reader)

    assert found(pictures) == [(LINE, 2.3, 4.3)]
    assert {frame.text for frame in pictures.frames if 2.5 < frame.time < 4.1} == {LINE}
    assert {frame.text for frame in pictures.frames if not 2 < frame.time < 4.6} == {""}


def test_a_word_that_fills_the_screen_is_found(tmp_path, reader):
    path = clip(tmp_path, 4, (1, 3, line("SCAM", height=0.55, at=(0.5, 0.5))))

    assert found(analyse(path, reader)) == [("SCAM", 1, 3)]


def test_text_is_read_upright_in_a_phone_video(tmp_path, reader):
    path = clip(tmp_path, 4, (1, 3, line(height=0.03)), size=(360, 640), rotation=90)

    assert found(analyse(path, reader)) == [(LINE, 1, 3)]


def test_a_line_that_slides_across_the_picture_is_found_once(tmp_path, reader):
    path = clip(tmp_path, 5, (1, 4, lambda picture, time: with_text(picture, LINE, at=(0.9 - time / 6, 0.5))))

    (text,) = analyse(path, reader).screen_text

    assert text.text == LINE
    assert (text.start, text.end) == pytest.approx((1, 4), abs=0.7)


def test_a_card_cut_in_for_half_a_second_is_read(tmp_path, reader):
    path = clip(tmp_path, 4, (2, 2.5, lambda picture, time: with_text(plain(0, SIZE), LINE)))

    assert found(analyse(path, reader)) == [(LINE, 2, 2.5)]


def test_a_line_in_which_one_word_changes_is_read_again(tmp_path, reader):
    path = clip(tmp_path, 4, (0, 2, line("I will kiss you")), (2, 4, line("I will kill you")))

    assert found(analyse(path, reader)) == [("I will kiss you", 0, 2), ("I will kill you", 2, 4)]


def test_wrapped_lines_are_joined_and_a_watermark_stays_apart(tmp_path, reader):
    watermark, subtitle = line("Harbour TV", at=(0.15, 0.1)), line("Send me your\npassword today")

    pictures = analyse(clip(tmp_path, 5, (0, 5, watermark), (2, 4, subtitle)), reader)

    assert found(pictures) == [("Harbour TV", 0, 5), ("Send me your password today", 2, 4)]


@pytest.mark.parametrize(("speed", "most_reads"), [(0, 1), (0.1, 6)])  # of 30 checks
def test_text_that_stays_is_only_read_again_when_what_is_behind_it_changes(
    tmp_path, reader, speed, most_reads
):
    pictures = analyse(clip(tmp_path, 12, (0, 12, line()), speed=speed), reader)

    assert found(pictures) == [(LINE, 0, 12)]
    assert reader.reads <= most_reads


def test_footage_without_text_is_hardly_read(tmp_path, reader):
    shots = (footage(2, seed, SIZE, FPS, speed=0.1) for seed in range(6))

    pictures = analyse(write_video(tmp_path / "a.mp4", chain(*shots), fps=FPS), reader)

    assert pictures.screen_text == ()
    assert reader.reads <= 2
    assert reader.glances <= 6  # of 30 checks


def test_railings_that_pass_by_are_tried_ever_less_often_and_text_beside_them_is_still_found(
    tmp_path, reader
):
    def railings(picture, time):
        picture = picture.copy()
        picture[20:80] = np.where((np.arange(SIZE[0]) + round(time * 17)) % 7 < 3, 230, 30)[:, None]
        return picture

    pictures = analyse(clip(tmp_path, 20, (0, 20, railings), (15, 17, line())), reader)

    assert found(pictures) == [(LINE, 15, 17)]
    assert reader.reads < 25  # of 50 checks


@pytest.mark.parametrize("marks", ["OOOO", "0 0 0", "JL"])
def test_knobs_and_handles_are_not_text(reader, marks):
    assert reader.read(with_text(plain(40, SIZE), marks, height=0.15)) == []


def test_nothing_is_read_when_the_policy_turns_it_off(tmp_path, reader):
    pictures = analyse(clip(tmp_path, 1, (0, 1, line())), reader, read_screen_text=False)

    assert (pictures.screen_text, reader.reads) == ((), 0)


def test_each_frame_of_a_short_gif_is_read(tmp_path, reader):
    first, second = (Image.fromarray(with_text(plain(40, SIZE), text)) for text in (LINE, "Call this number"))
    first.save(tmp_path / "a.gif", save_all=True, append_images=[second], duration=100)

    assert [text.text for text in analyse(tmp_path / "a.gif", reader).screen_text] == [
        LINE,
        "Call this number",
    ]


def test_a_threat_among_friendly_sentences_in_a_picture_is_scored_alone(tmp_path, reader, text_scorer):
    page = "What a lovely day.\nI am going to find you and kill you.\nThanks for the birthday cake."
    Image.fromarray(with_text(scene(1, SIZE), page, at=(0.5, 0.5))).save(tmp_path / "a.jpg")

    pictures = analyse(tmp_path / "a.jpg", reader, text_scorer)

    assert [text.text for text in pictures.screen_text] == page.splitlines()
    assert [text.scores["violence"] >= 0.6 for text in pictures.screen_text] == [False, True, False]
    assert text_doubts(pictures) == []


def test_writing_in_a_script_that_the_reader_lacks_is_never_safe(tmp_path, reader, text_scorer, monkeypatch):
    monkeypatch.setattr(reader.tesseract, "installed", frozenset())
    pictures = analyse(clip(tmp_path, 5, (1, 3, cyrillic)), reader, text_scorer)

    (unread,) = [text for text in pictures.screen_text if text.error == UNREADABLE]
    assert (unread.start, unread.end) == pytest.approx((1, 3), abs=0.3)
    assert any(UNREADABLE in doubt for doubt in text_doubts(pictures))


def test_text_that_could_not_be_scored_is_never_safe(tmp_path, reader):
    class Failing:
        def score_texts(self, texts, language=None):
            return [TextScore(error="the model failed") for _ in texts]

    path = write_video(tmp_path / "a.mp4", hold(with_text(scene(1, SIZE), LINE), 0.2))

    assert any("the model failed" in doubt for doubt in text_doubts(analyse(path, reader, Failing())))
    assert any("not assessed" in doubt for doubt in text_doubts(analyse(path, reader, None)))


def test_a_reader_without_its_models_fails_the_stage_and_downloads_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(rapidocr, "__file__", str(tmp_path / "__init__.py"))

    with pytest.raises(ModelUnavailableError, match="came without its models"):
        analyse(clip(tmp_path, 1, (0, 1, line())), ScreenReader())


def test_the_reader_loads_and_reads_without_a_network(monkeypatch):
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda *address, **options: pytest.fail(f"looked up {address}")
    )

    assert [each.text for each in ScreenReader().read(with_text(scene(1, SIZE), LINE))] == [LINE]


@pytest.mark.parametrize(("providers", "uses_gpu"), [([], False), (["CUDAExecutionProvider"], True)])
def test_the_reader_asks_for_a_gpu_where_onnxruntime_has_one(monkeypatch, providers, uses_gpu):
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: [*providers, "CPUExecutionProvider"])

    assert ScreenReader()._engine.cfg.EngineConfig.onnxruntime.use_cuda is uses_gpu
