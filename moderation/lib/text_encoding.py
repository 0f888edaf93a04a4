"""The one place where the bytes of a text file become text."""

import codecs
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, pairwise
from typing import IO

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
    code = re.split("[-_]", (language or "").strip().lower())[0]
    encoding, mend = _detect(io.BytesIO(data), max(len(data), 1), code)
    text = mend(data.decode(encoding, _errors_for(encoding))).rstrip("\x00\x1a")
    _refuse_binary(text)
    return _plain(text)


def decode_pieces(file: IO[bytes], size: int, encoding: str = "") -> Iterator[str]:
    """`decode_text` for a file of any length, read `size` bytes at a time. Pieces end at a line where they can.

    An `encoding` that is named must fit: its faults raise `LookupError` or `UnicodeError`.
    """
    "".encode(encoding or "utf-8")  # some of Python's codecs are not for text
    found, mend = (encoding, str) if encoding else _detect(file, size, "")
    decoder = codecs.getincrementaldecoder(found)("strict" if encoding else _errors_for(found))
    file.seek(0)
    rest = ""
    for number, data in enumerate(iter(partial(file.read, size), b"")):
        text = rest + decoder.decode(data)
        if number == 0:
            _refuse_binary(text.rstrip("\x00\x1a"))
        end = text.rfind("\n") + 1 or max(len(text.rstrip("\r")), len(text) - 2)
        rest = text[end:]
        yield _plain(mend(text[:end]))
    yield _plain(mend(rest + decoder.decode(b"", final=True))).rstrip("\x1a")


def composed(text: str) -> str:
    """Join accents to their letters. In pieces, because normalising a long run of accents is quadratic."""
    return re.sub(r"(?s).[^\x00-\x7f]{1,200}", lambda piece: unicodedata.normalize("NFC", piece[0]), text)


def _refuse_binary(text: str) -> None:
    sample = text[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(sample)) > max(2, 0.05 * len(sample)):
        raise InputError("this is not a text file: it holds binary data")


def _plain(text: str) -> str:
    text = text.replace("\ufeff", "").replace("\x00", "")
    return _NEWLINE.sub("\n", text) if any(mark in text for mark in "\r\x85\u2028\u2029") else text


def _errors_for(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "replace"


def _detect(file: IO[bytes], size: int, language: str) -> tuple[str, Callable[[str], str]]:
    """The file's encoding, and what its text needs once decoded."""
    head = file.read(_SAMPLE_BYTES)
    if wide := _wide_encoding(head):
        return wide, str
    start = file.seek(len(codecs.BOM_UTF8) * head.startswith(codecs.BOM_UTF8))
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    strays = beyond_ascii = plain = 0
    for data in chain(iter(partial(file.read, size), b""), [b""]):
        if not beyond_ascii:
            plain += len(data) if data.isascii() else len(data) - len(data.lstrip(bytes(range(128))))
        text = decoder.decode(data, final=not data)
        if not text.isascii():
            strays += len(text.encode(errors="surrogateescape")) - len(text.encode(errors="ignore"))
            beyond_ascii += len(text) - len(text.encode("ascii", errors="ignore"))
    if not strays:
        return "utf-8", str
    if beyond_ascii >= 2 * strays:  # UTF-8 with a few bytes from another editor
        return "utf-8", partial(re.sub, "[\udc80-\udcff]+", _as_western)
    declared = _declared_encoding(head[start:])
    file.seek(start + max(plain - 100, 0))
    encoding = declared or _code_page(file.read(100 + 10 * _SAMPLE_BYTES), language)
    mark = head[:start].decode(encoding, errors="replace")
    return encoding, lambda text: (str if declared else composed)(text.removeprefix(mark))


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
