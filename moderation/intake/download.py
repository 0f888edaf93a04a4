"""Fetch a URL, checking the allow-list at every hop."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import httpx

from moderation.errors import InputError
from moderation.intake.allowlist import check_allowed
from moderation.lib import safe_http

_MOST_REDIRECTS = 5
_REDIRECTS = (301, 302, 303, 307, 308)
_WORTH_RETRYING = (408, 425, 429)


class RefusedError(InputError):
    """The server answered with a status that trying again will not change."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Incoming:
    """A file as it arrives. The size is only what the sender says, and 0 if it does not."""

    name: str
    size: int
    chunks: Iterator[bytes]
    url: httpx.URL | None = None  # after any redirects
    offset: int = 0  # where in the file the chunks start


@contextmanager
def open_url(
    address: str,
    deadline: safe_http.Deadline,
    *,
    check: Callable[[httpx.URL], bool] = check_allowed,
    headers: dict[str, str] | None = None,
    span: range | None = None,
) -> Iterator[Incoming]:
    """Start a download, following redirects.

    `check` refuses a URL, or says whether it may be internal. `headers` never follow a redirect.
    `span` asks for some of the bytes, but a server may send from an earlier one: see `Incoming.offset`.
    """
    url = safe_http.parse_url(address)
    name = url.path.rstrip("/").rpartition("/")[2]
    asked = {"Range": f"bytes={span.start}-{span.stop - 1}"} if span else {}
    for _ in range(_MOST_REDIRECTS + 1):
        exchange = safe_http.request(
            "GET", url, deadline=deadline, may_be_internal=check(url), headers=asked | (headers or {})
        )
        with exchange as (status, answer, body):
            if status not in _REDIRECTS or "Location" not in answer:
                is_part = span is not None and status == 206
                _refuse_failure(url, 200 if is_part else status, answer)
                offset = _offset(url, answer, span) if span and is_part else 0
                length = answer.get("Content-Length", "")
                yield Incoming(name, int(length) if length.isdecimal() else 0, body, url, offset)
                return
        url, headers = _follow(url, answer["Location"]), None
    raise InputError(f"there were more than {_MOST_REDIRECTS} redirects")


def _follow(url: httpx.URL, location: str) -> httpx.URL:
    try:
        return safe_http.parse_url(str(url.join(location)))
    except (httpx.InvalidURL, ValueError, InputError):
        raise InputError(f"{url.host} redirects to something that is not an HTTP URL") from None


def _offset(url: httpx.URL, headers: httpx.Headers, span: range) -> int:
    sent = re.match(r"bytes (\d{1,18})-", headers.get("Content-Range", ""))
    if not sent or int(sent[1]) > span.start:
        raise InputError(f"{url.host} sent another range of bytes than it was asked for")
    return int(sent[1])


def _refuse_failure(url: httpx.URL, status: int, headers: httpx.Headers) -> None:
    if status != 200:
        is_passing = status in _WORTH_RETRYING or status >= 500
        answer = f"{url.host} answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
        raise safe_http.UnreachableError(answer) if is_passing else RefusedError(answer, status)
    if headers.get("Content-Encoding", "identity").lower() not in ("identity", "aws-chunked", ""):
        raise InputError(f"{url.host} sent the file compressed, though it was asked not to")
