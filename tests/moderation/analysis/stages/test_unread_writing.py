"""Which writing is read by Tesseract, which is reported as unread, and which is passed over."""

import numpy as np
import pytest
from PIL import Image

from moderation.analysis.stages.pictures import analyse_pictures
from moderation.analysis.stages.screen_text import UNREADABLE, read_still, score_texts
from moderation.lib.options import SamplingRules
from moderation.media.probe import probe
from moderation.media.rendering import Shown
from moderation.scorers.local import tesseract
from moderation.scorers.local.doubtful_lines import DoubtfulLines
from moderation.scorers.local.ocr import ScreenReader, TextLine
from moderation.scorers.local.text import LocalTextScorer
from tests.support.clips import footage, plain, scene, with_text, write_video
from tests.support.models import MODEL_OPTIONS
from tests.support.writing import needs_fonts, needs_tesseract, written

pytestmark = [pytest.mark.models, needs_fonts]

SIZE, FPS = (640, 360), 10
THREATS = [
    ("Cyrillic", "Я найду тебя и убью"),
    ("Cyrillic", "ВАС СКОРО ЗАРЕЖУТ"),
    ("Arabic", "سوف أجدك وأقتلك"),
    ("Korean", "너를 찾아서 죽여버릴 거야"),
    ("Thai", "ฉันจะฆ่าคุณ"),
    ("Devanagari", "मैं तुम्हें मार दूंगा"),
    ("Gujarati", "હું તને મારી નાખીશ"),
    ("Tamil", "நான் உன்னைக் கொன்றுவிடுவேன்"),
    ("Greek", "ΘΑ ΣΕ ΣΚΟΤΩΣΩ"),
    ("Vietnamese", "Tao sẽ tìm và giết mày"),
]
HARMLESS = [
    ("Cyrillic", "Сегодня мы готовим свежий хлеб"),
    ("Arabic", "صباح الخير يا أصدقائي"),
    ("Korean", "오늘은 날씨가 좋아요"),
    ("Thai", "สวัสดีตอนเช้า"),
    ("Devanagari", "आज मौसम बहुत अच्छा है"),
    ("Greek", "Καλημέρα φίλοι μου"),
    ("Vietnamese", "Hôm nay trời rất đẹp"),
]
GEORGIAN = "დღეს კარგი ამინდია"  # a script that neither reader has


@pytest.fixture(scope="module")
def reader():
    return ScreenReader()


@pytest.fixture
def without_tesseract(reader, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(reader, "tesseract", tesseract.Tesseract())


@pytest.fixture(scope="module")
def text_scorer():
    return LocalTextScorer(None, MODEL_OPTIONS)


def still(reader, picture):
    return read_still(reader, Shown.from_image(Image.fromarray(picture)))


def is_unread(texts):
    return any(text.error == UNREADABLE for text in texts)


def video(reader, folder, draw, seconds=4):
    frames = (draw(each, index / FPS) for index, each in enumerate(footage(seconds, size=SIZE, fps=FPS)))
    path = write_video(folder / "a.mp4", frames, fps=FPS)
    return analyse_pictures(
        path, probe(path), scorers=[], sampling=SamplingRules(), screen_reader=reader
    ).screen_text


@needs_tesseract
@pytest.mark.parametrize(("script", "text"), HARMLESS, ids=[script for script, _ in HARMLESS])
def test_a_line_in_another_script_is_read_and_leaves_no_gap(reader, script, text):
    found = still(reader, written(plain((30, 40, 90), SIZE), text, script))

    assert [(each.text, each.error) for each in found] == [(text, None)]


@needs_tesseract
@pytest.mark.parametrize(("script", "text"), THREATS, ids=[script for script, _ in THREATS])
def test_a_threat_in_large_writing_is_flagged_or_goes_to_a_person(reader, text_scorer, script, text):
    found = score_texts(still(reader, written(scene(3, SIZE), text, script)), text_scorer)

    assert any(each.error or max(each.scores.values()) >= 0.6 for each in found), found


@pytest.mark.usefixtures("without_tesseract")
@pytest.mark.parametrize(("script", "text"), THREATS, ids=[script for script, _ in THREATS])
def test_without_tesseract_it_is_reported_as_unread(reader, script, text):
    assert is_unread(still(reader, written(scene(3, SIZE), text, script)))
    assert "tesseract" not in reader.version


@needs_tesseract
def test_a_tesseract_that_fails_leaves_the_line_unread(reader, monkeypatch, tmp_path):
    assert reader.tesseract.scripts
    monkeypatch.setenv("TESSDATA_PREFIX", str(tmp_path))

    assert is_unread(still(reader, written(scene(3, SIZE), HARMLESS[0][1], "Cyrillic")))


@needs_tesseract
def test_subtitles_in_another_script_are_read_at_their_times(reader, tmp_path):
    def draw(picture, time):
        return written(picture, THREATS[0][1], "Cyrillic") if 1 <= time < 3 else picture

    (text,) = video(reader, tmp_path, draw)

    assert (text.text, (text.start, text.end)) == (THREATS[0][1], pytest.approx((1, 3), abs=0.3))


@needs_tesseract
def test_a_page_in_a_script_that_nothing_reads_is_unread_and_is_given_up_on(reader, monkeypatch):
    page, runs, run = plain(255, (640, 640)), [], tesseract._recognise
    monkeypatch.setattr(tesseract, "_recognise", lambda *each: runs.append(each) or run(*each))
    for row in range(1, 8):
        page = written(page, GEORGIAN, "Georgian", 0.05, (0.5, row / 8), "black", None)

    assert is_unread(still(reader, page))
    assert len(runs) <= 3 * len(tesseract.LANGUAGES)


@pytest.mark.usefixtures("without_tesseract")
def test_foreign_words_after_english_ones_are_not_dropped_in_silence(reader):
    assert is_unread(still(reader, written(scene(3, SIZE), "Hello my friend, я убью тебя", "Cyrillic")))


@pytest.mark.usefixtures("without_tesseract")
@pytest.mark.parametrize(
    "style",
    [
        {"text": GEORGIAN[:4], "height": 0.07, "at": (0.88, 0.1)},
        {"text": GEORGIAN, "height": 0.05, "colour": (120, 120, 120), "outline": None},
    ],
    ids=["a logo", "a faint banner"],
)
def test_lettering_that_is_not_prominent_is_passed_over(reader, style):
    picture = written(plain(80, SIZE), script="Georgian", **style)

    assert any(line.is_unread for line in reader.read(picture))
    assert still(reader, picture) == []


@pytest.mark.usefixtures("without_tesseract")
@pytest.mark.parametrize(("ink", "is_gap"), [(200, False), (255, True)], ids=["soft", "crisp"])
def test_a_row_of_things_that_a_strip_took_for_a_line_is_no_gap_unless_it_is_crisp(reader, ink, is_gap):
    picture = plain(60, SIZE)
    for left in range(40, 600, 50):
        picture[140:220, left : left + 36] = ink
    corners = np.array([(35, 135), (605, 135), (605, 225), (35, 225)], np.float32)
    line = TextLine("", 35, 135, 605, 225, is_unread=True, corners=corners)

    assert bool(DoubtfulLines(reader).settle([line], picture)) is is_gap


@pytest.mark.usefixtures("without_tesseract")
def test_a_soft_line_that_is_really_writing_is_a_gap(reader):
    assert is_unread(
        still(reader, written(plain(60, SIZE), GEORGIAN, "Georgian", colour=(200,) * 3, outline=None))
    )


@pytest.mark.usefixtures("without_tesseract")
@pytest.mark.parametrize(
    ("height", "down", "speed", "is_gap"),
    [(0.05, 0.93, 0.15, False), (0.05, 0.93, 0, True), (0.1, 0.5, 0.15, True)],
    ids=["a ticker", "the same at rest", "large and moving"],
)
def test_a_ticker_is_no_gap_but_a_line_that_stays_or_is_large_is(
    reader, tmp_path, height, down, speed, is_gap
):
    def draw(picture, time):
        return written(picture, f"{GEORGIAN} " * 4, "Georgian", height, (0.8 - speed * time, down))

    assert is_unread(video(reader, tmp_path, draw)) is is_gap


@pytest.mark.usefixtures("without_tesseract")
def test_a_card_of_large_writing_cut_in_for_half_a_second_is_a_gap(reader, tmp_path):
    card = written(plain(0, SIZE), THREATS[0][1], "Cyrillic", 0.1, (0.5, 0.5))

    (gap,) = video(reader, tmp_path, lambda picture, time: card if 2 <= time < 2.5 else picture)

    assert (gap.error, (gap.start, gap.end)) == (UNREADABLE, pytest.approx((2, 2.5), abs=0.3))


@pytest.mark.parametrize("axes", [1, (0, 1)], ids=["mirrored", "upside down"])
def test_english_that_is_reversed_is_read(reader, axes):
    picture = np.flip(with_text(scene(1, SIZE), "Fresh bread every morning", 0.1), axes)

    assert [(each.text, each.error) for each in still(reader, picture)] == [
        ("Fresh bread every morning", None)
    ]


@pytest.mark.parametrize("text", ["TE MATO HOY", "Ça va très bien, à bientôt", "Não há pão"])
@needs_tesseract
def test_latin_that_could_be_another_script_stays_as_it_is(reader, text):
    found = still(reader, written(plain(20, SIZE), text, "Latin"))

    assert [(each.text, each.error) for each in found] == [(text, None)]
