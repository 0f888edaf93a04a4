"""Strict readers for environment variables: a typing slip stops start-up and names the variable."""

import os
from pathlib import Path
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from django.core.exceptions import ImproperlyConfigured


def text(name: str, default: str = "") -> str:
    """The variable, or what is in the file that `NAME_FILE` names, as container secrets are given."""
    if path := os.environ.get(f"{name}_FILE"):
        try:
            return Path(path).read_text().strip() or default
        except OSError as error:
            raise ImproperlyConfigured(f"{name}_FILE: {path}: {error.strerror}") from None
    return os.environ.get(name, "").strip() or default


def names(name: str) -> list[str]:
    return [part.strip() for part in text(name).split(",") if part.strip()]


def count(name: str, default: int) -> int:
    value = text(name, str(default))
    if not value.isdecimal() or int(value) < 1:
        raise ImproperlyConfigured(f"{name} must be a whole number above 0, not {value!r}")
    return int(value)


def choice(name: str, default: str, *others: str) -> str:
    value = text(name, default).lower()
    if value not in (default, *others):
        raise ImproperlyConfigured(f"{name} must be one of {', '.join((default, *others))}, not {value!r}")
    return value


def url(name: str, *schemes: str) -> str:
    """The error never repeats the value, which may hold a password."""
    value = text(name)
    try:
        is_valid = urlsplit(value).scheme in schemes
    except ValueError:
        is_valid = False
    if value and not is_valid:
        raise ImproperlyConfigured(
            f"{name} must be a URL that starts with {' or '.join(f'{s}://' for s in schemes)}"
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
