import pytest
from hypothesis import given
from hypothesis import strategies as st

from moderation.scorers.local.misreading import is_doubtful, is_language, mistaken_scripts

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(
    ("answer", "script"),
    [
        ("CMEPTb BAM BCEM", "Cyrillic"),
        ("3APEKYT", "Cyrillic"),
        ("OANATOΣ ΣTON NIKO", "Greek"),
        ("Mày phi cht", "Vietnamese"),
        ("trưng", "Vietnamese"),
        ("TAO SÊ GIÊT MÀY", "Vietnamese"),
    ],
)
def test_another_script_is_suspected_behind_a_confident_answer(answer, script):
    assert script in mistaken_scripts(answer)


@pytest.mark.parametrize(
    "answer",
    ["TAKE ME HOME", "TOYOTA", "I am on it", "¿Dónde está mi camión?", "10 kΩ resistor", "我喜欢你", ""],
)
def test_none_is_suspected_behind_ordinary_words(answer):
    assert mistaken_scripts(answer) == ()


@pytest.mark.parametrize(
    ("answer", "confidence", "expected"),
    [
        ("rstsck", 0.87, False),
        ("TSNS5JVK AIRIB", 0.8, False),
        ("OOOO", 0.99, False),
        ("I will kill you", 0.75, True),
        ("Te voy a matar esta noche", 0.86, True),
        ("你们这么看着我", 0.8, True),
        ("Xiaomi", 0.97, True),
    ],
)
def test_the_less_sure_an_answer_the_more_it_must_look_like_words(answer, confidence, expected):
    assert is_language(answer, confidence) is expected


@given(answer=st.text(max_size=40), confidence=st.floats(0, 0.69), length=st.floats(2, 30))
def test_an_unsure_answer_is_never_handed_on_and_is_doubtful_unless_it_is_noughts(answer, confidence, length):
    assert not is_language(answer, confidence)
    assert is_doubtful(answer, confidence, length) or not set(filter(str.isalnum, answer)) - set("0OoΟο〇")
