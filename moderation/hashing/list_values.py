"""Single values in hash lists. Each reader raises InputError, saying what is wrong with the value."""

import re
import unicodedata

from moderation.errors import InputError

HEX_RUN = re.compile("[0-9a-fA-F]{30}")

_DIGESTS = {"sha256": ("SHA-256", 64), "md5": ("MD5", 32), "pdq": ("PDQ", 64)}
_LONGEST_SECONDS = 1_000_000
_WHOLE = re.compile(r"([0-9]{1,3}(?:[,. '’][0-9]{3}){1,3}|[0-9]{1,10})(?:[.,]0+)?(?: ?ms)?")
_GROUPING = re.compile(r"(?<=[0-9])(?:[ '’](?=[0-9]{3})|,(?=[0-9]{3}\.)|\.(?=[0-9]{3},))")


def digest(text: str, kind: str) -> str:
    label, length = _DIGESTS[kind]
    digits = plain(text).strip("'").lower().removeprefix("0x")
    if not re.fullmatch(f"[0-9a-f]{{{length}}}", digits):
        raise InputError(f"{text[:70]!r} is no {label} hash, which has {length} hexadecimal digits")
    return digits


def kind_of_hash(typed: str) -> str:
    """Read the name of a kind of hash, however it is spelt: `SHA-256`, `video_md5`, `HASH_PDQ`."""
    name = re.sub(r"[\W_]+|hash|photo|video|image|file", "", plain(typed).casefold())
    if name not in _DIGESTS:
        raise InputError(f"{typed[:30]!r} hashes are not supported; use {', '.join(_DIGESTS)}")
    return name


def quality(text: str) -> int:
    return round(number(text.removesuffix("%"), "a quality", 100))


def seconds(text: str) -> float:
    return number(re.sub(r"\s*s(ec)?$", "", text), "a time in seconds", _LONGEST_SECONDS)


def milliseconds(text: str) -> float:
    """Read milliseconds, and return seconds. They are whole, so `1,500` and `1.500` are both 1.5 s."""
    if not (whole := _WHOLE.fullmatch(plain(text))):
        raise InputError(f"{text[:30]!r} is not a whole number of milliseconds")
    return number(re.sub("[^0-9]", "", whole[1]), "a time in milliseconds", 2**32 - 1) / 1000


def number(text: str, meaning: str, highest: float) -> float:
    try:
        value = float(_GROUPING.sub("", plain(text)).replace(",", "."))
    except ValueError:
        value = -1
    if not 0 <= value <= highest:
        raise InputError(f"{text[:30]!r} is not {meaning} from 0 to {highest:,}")
    return value


def plain(text: str) -> str:
    """Make full-width letters and digits ASCII, and drop the invisible marks that pasting brings."""
    return re.sub("[\u200b-\u200f\u2060]", "", unicodedata.normalize("NFKC", text)).strip()
