"""Read environment variables strictly. A bad value raises `ImproperlyConfigured`, which names the variable."""

import codecs
import os
from pathlib import Path
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from django.core.exceptions import ImproperlyConfigured

_ON, _OFF = ("on", "true", "yes", "1"), ("off", "false", "no", "0")
_LARGEST_FILE = 64 * 1024


def text(name: str, default: str = "") -> str:
    """What is in the file that `NAME_FILE` names, or else the variable. An empty value counts as not set."""
    return _read(name).removeprefix("\ufeff").strip() or default


def secret_key() -> str:
    """REELCHECK_SECRET_KEY, with any byte-order mark: what is stored was encrypted under those characters."""
    return _read("REELCHECK_SECRET_KEY").strip()


def names(name: str) -> list[str]:
    return [part.strip() for part in text(name).split(",") if part.strip()]


def flag(name: str, default: bool) -> bool:
    value = text(name).lower()
    if value and value not in _ON + _OFF:
        raise ImproperlyConfigured(f"{name} must be on or off, not {value!r}")
    return value in _ON if value else default


def is_off(value: str) -> bool:
    return value.lower() in _OFF


def count(name: str, default: int) -> int:
    value = text(name, str(default))
    if not value.isdecimal() or len(value) > 30 or int(value) < 1:
        raise ImproperlyConfigured(f"{name} must be a whole number above 0, not {value!r}")
    return int(value)


def choice(name: str, default: str, *others: str) -> str:
    value = text(name, default).lower()
    if value not in (default, *others):
        raise ImproperlyConfigured(f"{name} must be one of {', '.join((default, *others))}, not {value!r}")
    return value


def url(name: str, *schemes: str) -> str:
    """A URL with one of these schemes, or nothing. The error leaves out the value, which may hold a password."""
    value = text(name)
    try:
        parts = urlsplit(value)
        if "," not in parts.netloc:  # PostgreSQL takes several hosts
            _ = parts.port
    except ValueError:
        raise ImproperlyConfigured(
            f"{name} must be a URL with a valid host and port; in a password, write / as %2F, ? as %3F and # as %23"
        ) from None
    if value and (parts.scheme not in schemes or (parts.scheme.startswith("http") and not parts.hostname)):
        raise ImproperlyConfigured(
            f"{name} must be a URL that starts with {' or '.join(f'{s}://' for s in schemes)} and its host"
        )
    return value


def time_zone(name: str) -> str:
    value = text(name, "UTC")
    try:
        return ZoneInfo(value).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ImproperlyConfigured(
            f"{name} must be a time zone such as Europe/Berlin, not {value!r}"
        ) from None


def export(name: str, value: str) -> None:
    """Set the variable for libraries and child processes, in place of any file."""
    os.environ[name] = value
    os.environ.pop(f"{name}_FILE", None)


def export_files(*variables: str) -> None:
    """Make `NAME_FILE` work for variables that a library reads by itself."""
    for name in variables:
        if value := text(name):
            export(name, value)


def _read(name: str) -> str:
    path = os.environ.get(f"{name}_FILE")
    if not path:
        return os.environ.get(name, "")
    try:
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise ImproperlyConfigured(f"{name}_FILE: {path}: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise ImproperlyConfigured(f"{name}_FILE: {path}: it is too large to be one value")
    # No code page is guessed: a secret that is misread would fail later, and far from its cause.
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        value = data.decode("utf-16" if is_wide else "utf-8")
    except UnicodeDecodeError:
        value = None
    if value is None or "\0" in value:
        raise ImproperlyConfigured(f"{name}_FILE: {path}: it is not text; save it as UTF-8")
    if not value.removeprefix("\ufeff").strip():
        return os.environ.get(name, "")
    return value.replace("\r\n", "\n").replace("\r", "\n")
