"""The one place where the bytes of a text file become text."""

import codecs
import re
import unicodedata
from collections import Counter
from itertools import pairwise

from charset_normalizer import from_bytes

from moderation.errors import InputError

_MARKS = (  # UTF-32 first: its little-endian mark starts like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# For each language: the code pages that it is saved in, and its commonest letters outside ASCII.
# Where two readings fit equally, the earlier one wins.
_LEGACY = {
    "en": ("cp1252", "é"),
    "fr": ("cp1252 mac_roman cp850", "éèàêçùâîôûëïœ"),
    "de": ("cp1252 mac_roman cp850", "äöüß"),
    "es": ("cp1252 mac_roman cp850", "áéíóúñü¿¡"),
    "pt": ("cp1252 mac_roman cp850", "ãáàâçéêíóôõú"),
    "it": ("cp1252", "àèéìòù"),
    "nl": ("cp1252", "ëïéèö"),
    "sv fi": ("cp1252", "åäöé"),
    "da no nb nn": ("cp1252", "æøåé"),
    "tr az": ("cp1254", "çğıİöşüâ"),
    "is": ("cp1252", "áðéíóúýþæö"),
    "pl": ("cp1250 iso8859_2", "ąćęłńóśźż"),
    "cs sk": ("cp1250 iso8859_2", "áčďéěíňóřšťúůýžľô"),
    "hu": ("cp1250", "áéíóöőúüű"),
    "ro": ("cp1250", "ăâîşţ"),
    "hr sl bs sr": ("cp1250 iso8859_2", "čćđšž"),
    "lt": ("cp1257", "ąčęėįšųūž"),
    "lv": ("cp1257", "āčēģīķļņšūž"),
    "et": ("cp1257", "äõöüšž"),
    "vi": ("cp1258", "ăâđêôơưàáéèíóúù\u0300\u0301\u0303\u0309\u0323"),
    "ru bg be": ("cp1251 koi8_r cp866 iso8859_5", "оеаинтсрвлкмдпуяыьбзч"),
    "uk sr mk": ("cp1251 koi8_u", "оаниівтерсклудмпязбј"),
    "el": ("cp1253 iso8859_7", "αοετινσςρπκμυηλάέίόή"),
    "he": ("cp1255", "יוהאלמתרבשנםעדכח"),
    "ar fa ur": ("cp1256 iso8859_6", "اليمونهرتبكعأدسفةق"),
    "th": ("cp874", "านรอกเงมยลวดทสตะปไบคหีั่้ิ"),
}
_EAST_ASIAN = {"zh": ["gb18030", "cp950"], "ja": ["cp932", "euc_jp"], "ko": ["cp949"]}
_CHARACTER_SETS = ("cp", "iso8859", "mac", "koi8", "gb", "big5", "euc", "shift_jis", "tis")
_SUPERSETS = {"iso8859-1": "cp1252", "iso8859-9": "cp1254", "gb2312": "gb18030", "shift_jis": "cp932"}
_SAMPLE_BYTES = 20_000
_NEWLINE = re.compile("\r{1,2}\n|[\r\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f\x7f]")
_HIGH_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,200}")
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]{1,30})")


def decode_text(data: bytes, language: str | None = None) -> str:
    """Return the text with `\\n` for every kind of line end, and no byte-order marks or NULs.

    `language` is an ISO 639-1 code or a tag such as `pt-BR`. It helps to choose a legacy code page.
    """
    text = _decode(data, re.split("[-_]", (language or "").strip().lower())[0]).rstrip("\x00\x1a")
    sample = text[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(sample)) > max(2, 0.05 * len(sample)):
        raise InputError("this is not a text file: it holds binary data")
    return _NEWLINE.sub("\n", text.replace("\ufeff", "").replace("\x00", ""))


def composed(text: str) -> str:
    """Join accents to their letters. In pieces, because normalising a long run of accents is quadratic."""
    return re.sub(r"(?s).[^\x00-\x7f]{1,200}", lambda piece: unicodedata.normalize("NFC", piece[0]), text)


def _decode(data: bytes, language: str) -> str:
    if wide := _wide_encoding(data):
        return data.decode(wide, errors="replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    text = data.decode(errors="surrogateescape")
    strays = len(data) - len(text.encode(errors="ignore"))
    if not strays:
        return text
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    if beyond_ascii >= 2 * strays:  # UTF-8 with a few bytes from another editor
        return re.sub("[\udc80-\udcff]+", _as_western, text)
    if declared := _declared_encoding(data):
        return data.decode(declared, errors="replace")
    return composed(data.decode(_code_page(data, language), errors="replace"))


def _as_western(strays: re.Match[str]) -> str:
    return strays[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32: by their mark, or by where the zero bytes of digits and spaces fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    a, b, c, d = (sample[place::4].count(0) * 4 / max(len(sample), 4) for place in range(4))
    if min(c, d) > 0.9 and a < 0.5:
        return "utf-32-le"
    if min(a, b) > 0.9 and d < 0.5:
        return "utf-32-be"
    if b + d > 0.15 + 4 * (a + c):
        return "utf-16-le"
    if a + c > 0.15 + 4 * (b + d):
        return "utf-16-be"
    return None


def _declared_encoding(data: bytes) -> str | None:
    match = _DECLARED.match(data)
    try:
        name = codecs.lookup(match[1].decode()).name if match else ""
    except LookupError:
        return None
    # A declared UTF means that an editor saved it otherwise; some of Python's codecs are no character set.
    return _SUPERSETS.get(name, name) if name.startswith(_CHARACTER_SETS) else None


def _code_page(data: bytes, language: str) -> str:
    """Guess the legacy encoding.

    charset-normalizer knows the East Asian encodings, but confuses the one-byte pages in short files.
    """
    plain = len(data) - len(data.lstrip(bytes(range(128))))
    data = data[max(plain - 100, 0) : plain + 10 * _SAMPLE_BYTES]
    sample = b" ".join(_HIGH_WORD.findall(data))[:4000]
    fit, page = max(
        (
            (_fit(sample.decode(page, errors="replace"), letters) + 0.2 * (language in codes.split()), page)
            for codes, (pages, letters) in _LEGACY.items()
            for page in pages.split()
        ),
        key=lambda candidate: candidate[0],
    )
    if fit >= 0.75 and language not in _EAST_ASIAN:
        return page
    lines = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    if language not in _EAST_ASIAN and _is_euc_japanese(lines):
        return "euc_jp"
    everywhere = [page for pages in _EAST_ASIAN.values() for page in pages]
    for pages in (_EAST_ASIAN.get(language), everywhere):
        if pages and fit < 0.95 and (best := from_bytes(lines, cp_isolation=pages, threshold=0.5).best()):
            return best.encoding
    return page


def _is_euc_japanese(data: bytes) -> bool:
    """Whether the bytes are Japanese in EUC-JP.

    A few lines of it are also valid Korean, but only Japanese is so full of kana.
    """
    text = data.decode("euc_jp", errors="replace")
    kana, wide = (len(re.findall(letters, text)) for letters in ("[ぁ-ヶ]", "[^\x00-\x7f]"))
    return "\ufffd" not in text and kana > 0.4 * wide


def _fit(text: str, letters: str) -> float:
    """The share of the characters outside ASCII that the language would use, less signs of a misreading."""
    counts = Counter(character for character in text if not character.isascii())
    usual = set(letters + letters.upper() + "’‘“”„«»–—…€£°\xa0")
    good = sum(count for character, count in counts.items() if character in usual)
    odd: float = sum(a.islower() and b.isupper() for a, b in pairwise(text))
    odd += 0.1 * sum(count for character, count in counts.items() if character.isupper())
    odd += len(re.findall(r"[€£°][^\x00-\x7f\s]", text))
    if "LATIN" in unicodedata.name(letters[0]):
        odd += sum(len(run) for run in re.findall(r"[^\x00-\x7f]{4,}", text))
    else:
        odd += len(re.findall(r"[A-Za-z][^\W\x00-\x7f]|[^\W\x00-\x7f][A-Za-z]", text))
    return (good - odd) / max(counts.total(), 1)
