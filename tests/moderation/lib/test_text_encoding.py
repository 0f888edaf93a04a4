import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.lib.text_encoding import decode_text

TIMES = "1\n00:00:01,000 --> 00:00:02,000\n"
LEGACY = [
    ("en", "cp1252", "It’s a “naïve” café — €5"),
    ("fr", "cp1252", "Où est passé le garçon ? Il était là."),
    ("fr", "mac_roman", "Où est passé le garçon ? Il était déjà là."),
    ("de", "cp1252", "Schöne Grüße aus München"),
    ("de", "cp850", "Schöne Grüße aus München"),
    ("es", "cp1252", "¿Dónde está el niño?"),
    ("pt", "cp1252", "Não há informação sobre você"),
    ("tr", "iso8859_9", "Yarın çarşıya gideceğiz, değil mi?"),
    ("pl", "cp1250", "Proszę zamknąć okno, jest późno"),
    ("pl", "iso8859_2", "Proszę zamknąć okno, jeśli jest późno"),
    ("cs", "cp1250", "Příliš žluťoučký kůň"),
    ("hu", "cp1250", "Az ősz gyönyörű és hűvös"),
    ("ru", "cp1251", "Привет, как дела?"),
    ("ru", "koi8_r", "Привет, как дела?"),
    ("ru", "cp866", "Привет, как дела?"),
    ("uk", "cp1251", "Привіт, як твої справи?"),
    ("el", "cp1253", "Καλημέρα, τι κάνεις σήμερα;"),
    ("he", "cp1255", "שלום, מה שלומך היום?"),
    ("ar", "cp1256", "مرحبا، كيف حالك اليوم؟"),
    ("th", "cp874", "วันนี้อากาศดีมากเลย"),
    ("zh", "gb18030", "今天天气很好，我们一起去公园散步吧。"),
    ("zh", "cp950", "今天天氣很好，我們一起去公園散步吧。"),
    ("ja", "cp932", "今日はいい天気ですね。散歩に行きましょう。"),
    ("ja", "euc_jp", "今日はいい天気ですね。散歩に行きましょう。"),
    ("ko", "cp949", "오늘 날씨가 정말 좋네요. 산책하러 갑시다."),
]


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_read_with_or_without_a_mark(encoding, mark):
    text = TIMES + "Grüße, привет, 你好 👋"
    assert decode_text((mark + text).encode(encoding)) == text


@pytest.mark.parametrize("told", ["its language", "nothing", "English"])
@pytest.mark.parametrize(("language", "encoding", "line"), LEGACY)
def test_one_short_line_in_a_legacy_code_page_is_read(language, encoding, line, told):
    hint = {"its language": language, "nothing": None, "English": "en-US"}[told]
    assert decode_text((TIMES + line).encode(encoding), hint) == TIMES + line


def test_the_language_settles_what_the_bytes_leave_open():
    assert decode_text(b"ma\xf1ana", "es") == "mañana"
    assert decode_text(b"ko\xf1", "pl") == "koń"


def test_legacy_letters_far_into_a_file_still_choose_its_code_page():
    text = "plain words\n" * 50_000 + "Привет, как дела?"
    assert decode_text(text.encode("cp1251")) == text


def test_utf8_with_a_stray_byte_from_another_editor_keeps_both():
    assert decode_text("Привет ".encode() + b"caf\xe9") == "Привет café"


@pytest.mark.parametrize(
    ("declared", "actual", "words"),
    [
        ("windows-1250", "cp1250", "koń"),
        ("ISO-8859-1", "cp1252", "it’s"),
        ("UTF-8", "cp1252", "café"),
        ("unicode_escape", "cp1252", "café \\ud800"),
        ("no-such-thing", "cp1252", "café"),
    ],
)
def test_an_xml_declaration_is_believed_only_where_it_can_be_true(declared, actual, words):
    text = f'<?xml version="1.0" encoding="{declared}"?><p>{words}</p>'
    assert decode_text(text.encode(actual)) == text


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n", "\u2028", "\x85"])
def test_every_line_end_becomes_a_newline(end):
    assert decode_text(f"one{end}two".encode()) == "one\ntwo"


def test_marks_of_joined_files_and_trailing_padding_are_dropped():
    assert decode_text(codecs.BOM_UTF8 + b"one\n" + codecs.BOM_UTF8 + b"two\x1a\x00\x00") == "one\ntwo"


def test_binary_data_is_refused():
    with pytest.raises(InputError, match="not a text file"):
        decode_text(bytes(range(256)) * 4)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.binary(max_size=60))
def test_any_bytes_give_storable_text_or_an_input_error(data):
    try:
        text = decode_text(data)
    except InputError:
        return
    assert not set(b"\x00\r") & set(text.encode())
