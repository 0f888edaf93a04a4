"""Single values in hash lists. Each reader raises InputError, saying what is wrong with the value."""

import re

from moderation.errors import InputError

HEX_RUN = re.compile("[0-9a-fA-F]{30}")

_DIGESTS = {"sha256": ("SHA-256", 64), "md5": ("MD5", 32), "pdq": ("PDQ", 64)}
_LONGEST_SECONDS = 1_000_000


def digest(text: str, kind: str) -> str:
    label, length = _DIGESTS[kind]
    digits = text.strip("'").lower().removeprefix("0x")
    if not re.fullmatch(f"[0-9a-f]{{{length}}}", digits):
        raise InputError(f"{text[:70]!r} is no {label} hash, which has {length} hexadecimal digits")
    return digits


def kind_of_hash(typed: str) -> str:
    """`SHA-256`, `video_md5`, `HASH_PDQ`..."""
    name = re.sub(r"[\W_]+|hash|photo|video|image|file", "", typed.casefold())
    if name not in _DIGESTS:
        raise InputError(f"{typed[:30]!r} hashes are not supported; use {', '.join(_DIGESTS)}")
    return name


def quality(text: str) -> int:
    return round(number(text, "a quality", 100))


def seconds(text: str) -> float:
    return number(text, "a time in seconds", _LONGEST_SECONDS)


def milliseconds(text: str) -> float:
    """In seconds. It must be whole: `1,500` could be either of two numbers."""
    if not re.fullmatch(r"[0-9]{1,10}([.,]00?)?", text):
        raise InputError(f"{text[:30]!r} is not a whole number of milliseconds")
    return float(text.replace(",", ".")) / 1000


def number(text: str, meaning: str, highest: float) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = -1
    if not 0 <= value <= highest:
        raise InputError(f"{text[:30]!r} is not {meaning} from 0 to {highest:,}")
    return value
