import pytest

from moderation.scorers.local.text.languages import uncovered_language


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Habari za asubuhi, leo tunapika wali na maharagwe", "sw"),
        ("Magandang umaga sa inyong lahat, magluluto tayo ng adobo", "tl"),
        ("Bore da, heddiw rydyn ni'n mynd i'r traeth", "cy"),
        ("Бүгін біз мектепке барамыз", "kk"),
        ("இன்று வானிலை நன்றாக இருக்கிறது", "Tamil script"),
        ("আজ আবহাওয়া ভালো", "Bengali script"),
        ("ሰላም ለሁላችሁ", "Ethiopic script"),
        ("Watch this new video from our channel today இன்று வானிலை நன்றாக இருக்கிறது", "Tamil script"),
    ],
)
def test_a_language_that_the_encoder_cannot_read_is_named(text, name):
    assert uncovered_language(text) == name
    assert uncovered_language(text, "en") == name


@pytest.mark.parametrize(
    "text",
    [
        *("", "ok", "2024", "🔥🔥🔥", "IMG_2041.mp4", "https://example.org/xyzzy", "#fyp #viral", "ಠ_ಠ"),
        *("¯\\_(ツ)_/¯", "Oluwaseun Adebayo Johnson", "Hakuna Matata (lyrics)", "kubernetes nginx ingress"),
        *(
            "Mbappé vs Haaland",
            "hahahaha lol omg wtf",
            "Bom dia galera",
            "Nasi goreng kampung",
            "猫",
            "桜の季節",
        ),
        *("Мама мыла раму", "Heute backen wir einen Kuchen", "ازيك عامل ايه النهارده", "आज मौसम अच्छा है"),
    ],
)
def test_names_numbers_emoji_and_covered_languages_pass(text):
    assert uncovered_language(text) is None


@pytest.mark.parametrize(("text", "hint"), [("Nitakuua", "sw"), ("Kei te haere ahau ki te toa", "mi-NZ")])
def test_a_hint_settles_text_that_is_too_short_or_rare_to_identify(text, hint):
    assert uncovered_language(text) is None
    assert uncovered_language(text, hint) == hint[:2]


@pytest.mark.parametrize(
    "text", ["thanks for watching", "no", "42 🎉", "Heute backen wir einen großen Kuchen"]
)
def test_covered_text_overrules_a_wrong_hint(text):
    assert uncovered_language(text, "cy") is None


@pytest.mark.parametrize("hint", ["und", "deu", "German", "", "de-AT"])
def test_a_hint_that_names_no_uncovered_language_changes_nothing(hint):
    assert uncovered_language("Käsespätzle", hint) is None
