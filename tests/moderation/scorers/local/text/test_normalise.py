import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.scorers.local.text.features import wording
from moderation.scorers.local.text.normalise import undo_evasion

seeded = settings(derandomize=True, max_examples=200, deadline=None, database=None)
INSULTS = st.sampled_from(
    ["idiot", "stupid", "moron", "loser", "bitch", "worthless", "disgusting", "asshole"]
)
INVISIBLE = "\u200b\u200c\u200d\u2060\ufeff\u00ad\u202e\u034f\ufe0f\U000e0041"


@pytest.mark.parametrize(
    ("disguised", "plain"),
    [
        ("you id\u200diot", "you idiot"),
        ("you b\u0430st\u0430rd", "you bastard"),
        ("you ΙDΙΟΤ", "you IDIOT"),
        ("you i d i o t", "you idiot"),
        ("you i.d.i.o.t", "you idiot"),
        ("you are a l o s e r", "you are a loser"),
        ("k i l l y o u r s e l f", "kill yourself"),
        ("y o u  a r e  a n  i d i o t", "you  are  an  idiot"),
        ("you 1d10t", "you idiot"),
        ("I will k1ll y0u", "I will kill you"),
        ("you 1 d 1 0 t", "you idiot"),
        ("you b!tch", "you bitch"),
        ("you a$$hole", "you asshole"),
        ("f*ck you", "fuck you"),
        ("you stu-pid id.iot", "you stupid idiot"),
        ("you ｉｄｉｏｔ", "you idiot"),
        ("you 𝐢𝐝𝐢𝐨𝐭", "you idiot"),
        ("you ⓘⓓⓘⓞⓣ", "you idiot"),
        ("you ɪᴅɪᴏᴛ", "you idiot"),
        ("you i̶d̶i̶o̶t̶", "you idiot"),
        ("ты cукa и ypод", "ты сука и урод"),
        ("ты и д и о т", "ты идиот"),
    ],
)
def test_a_disguised_word_is_read_as_the_plain_one(disguised, plain):
    assert undo_evasion(disguised) == plain


@pytest.mark.parametrize(
    "text",
    [
        "Сосед с утра косит траву, а я пью кофе у окна.",
        "Я купил iPhone и сок в Москве",
        "а я и в субботу работаю",
        "Її сім'я живе у Києві",
        "Το καλοκαίρι πάμε στο νησί",
        "می\u200cخواهم به خانه بروم",
        "مَرْحَبًا بِكُمْ",
        "क्\u200dया आप हिंदी बोलते हैं",
        "น้ำตกสวยมาก",
        "今天天气很好，我们去公园吧！",
        "진짜 웃기다 ㅋㅋㅠㅠ",
        "Tiếng Việt rất đẹp",
        "Größe, año, façade, İstanbul, 1º andar, 20 m²",
        "👩\u200d👩\u200d👧 ❤\ufe0f",
        "an mp3 in 4K at 60fps on a PS5, 1080p, H264, B2B, R2D2",
        "it costs $5 at 3pm on the 21st, or 3 4 5 of them",
        "see example.com/a1b2 or write to j0hn@example.org",
        "a well-known e-mail about plan A or B",
    ],
)
def test_honest_text_is_left_as_it_is(text):
    assert undo_evasion(text) == text


def test_spaced_ideographs_are_worded_as_one_run():
    assert wording("你是 傻 逼") == wording("你是 傻逼")


def test_a_caption_and_recognised_speech_are_worded_alike():
    assert wording("“Well, I’m HERE!” (Finally...)") == wording("well i'm here finally")


@seeded
@given(INSULTS, st.data())
def test_invisible_characters_anywhere_in_a_word_are_dropped(word, data):
    hidden = "".join(letter + data.draw(st.text(INVISIBLE, max_size=2)) for letter in word)
    assert undo_evasion(f"what a {hidden} he is") == f"what a {word} he is"


@seeded
@given(INSULTS, st.sampled_from([("aeopci", "аеорсі"), ("oiv", "οιν"), ("aeios", "43105")]), st.data())
def test_any_few_swapped_letters_are_swapped_back(word, swap, data):
    places = data.draw(st.sets(st.integers(0, len(word) - 1), max_size=3))
    table = str.maketrans(*swap)
    disguised = "".join(c.translate(table) if at in places else c for at, c in enumerate(word))
    assert undo_evasion(f"you {disguised} there") == f"you {word} there"


@seeded
@given(INSULTS, st.sampled_from(" .-_*"))
def test_letters_set_apart_are_closed_up(word, gap):
    assert undo_evasion(f"you {gap.join(word)} there") == f"you {word} there"


@seeded
@given(
    st.sampled_from(
        ["абвгдежзиклмнопрстухя", "αβγδεικνορτυ", "ابتجحدرسعلمن", "אבגדהולמ", "你好天气猫", "कखगमनर"]
    ),
    st.data(),
)
def test_words_wholly_in_another_script_never_change(letters, data):
    text = " ".join(data.draw(st.lists(st.text(letters, min_size=2, max_size=9), min_size=1, max_size=8)))
    assert undo_evasion(text) == text


@seeded
@given(st.text(st.characters() | st.sampled_from([*"ai1 0.$*-\u200d\u0430\u0301\ud800"])))
def test_any_string_comes_out_as_valid_text_without_hidden_characters(text):
    plain = undo_evasion(text)
    assert plain.encode().decode() == plain
    assert not set(plain) & set("\u200b\u2060\ufeff\u00ad\u202e")
