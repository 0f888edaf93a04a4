import pytest

from moderation.transcripts.languages import language_code, language_hint


@pytest.mark.parametrize("typed", ["de", " DE ", "de-AT", "de_DE", "deu", "ger", "German", "Deutsch"])
def test_a_language_is_read_however_it_is_named(typed):
    assert language_code(typed) == "de"


@pytest.mark.parametrize("typed", ["", "und", "zxx", "part2", "not a language", "../../etc"])
def test_what_names_no_language_gives_none(typed):
    assert language_code(typed) is None


@pytest.mark.parametrize(
    ("title", "hint"),
    [
        ("Мой новый ролик", "ru"),
        ("Моє нове відео", "uk"),
        ("今天的天气", "zh"),
        ("今日の天気", "ja"),
        ("오늘의 날씨 vlog", "ko"),
        ("طقس اليوم", "ar"),
        ("چگونه آشپزی کنیم", "fa"),
        ("My new video", None),
        ("The number π explained", None),
        ("", None),
    ],
)
def test_the_script_of_a_listing_suggests_its_language(title, hint):
    assert language_hint("", title) == hint


def test_a_stated_language_outranks_the_script():
    assert language_hint("Bulgarian", "Моят нов клип") == "bg"
