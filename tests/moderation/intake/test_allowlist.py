"""Matching alone: no connection is made."""

import posixpath
from contextlib import suppress
from urllib.parse import unquote

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.intake.allowlist import covers, parse_entry
from moderation.lib.safe_http import parse_url


def is_allowed(url, entry="https://cdn.example/videos/"):
    with suppress(InputError):
        return covers(httpx.URL(parse_entry(entry)), parse_url(url))
    return False


@pytest.mark.parametrize(
    "url",
    [
        "https://cdn.example/videos/a.mp4",
        " HTTPS://CDN.example:443/videos/2026/a b.mp4?signature=../x#t ",
        "https://cdn.example/%76ideos/a..b.mp4",
    ],
)
def test_a_url_under_an_entry_is_allowed(url):
    assert is_allowed(url)


@pytest.mark.parametrize(
    "url",
    [
        "https://cdn.example.other.example/videos/a.mp4",
        "https://mycdn.example/videos/a.mp4",
        "https://cdn.example@other.example/videos/a.mp4",
        "https://other.example/https://cdn.example/videos/a.mp4",
        "https://other.example#@cdn.example/videos/",
        "https://cdn.example:8443/videos/a.mp4",
        "http://cdn.example/videos/a.mp4",
        "https://cdn.example/videos-private/a.mp4",
        "https://cdn.example/videos/../private/a.mp4",
        "https://cdn.example/videos/%2e%2e/private/a.mp4",
        "https://cdn.example/videos/%252e%252e%252fprivate",
        "https://cdn.example/videos/..;/private",
        "https://cdn.example/videos/..\\private",
        "https://cdn.example/private?/videos/",
        "file:///videos/a.mp4",
        "https://cdn.example/videos/a\r\nHost: other.example",
    ],
)
def test_a_url_that_only_looks_like_an_entry_is_refused(url):
    assert not is_allowed(url)


def test_a_wildcard_covers_subdomains_and_nothing_else():
    hosts = ["a.cdn.example", "a.b.cdn.example", "cdn.example", "acdn.example"]
    assert [is_allowed(f"https://{host}/a", "*.cdn.example") for host in hosts] == [True, True, False, False]


@pytest.mark.parametrize(
    "entry", ["*", "https://cdn.example/*.mp4", "ftp://cdn.example", "cdn.example/?a=1", ""]
)
def test_an_entry_that_would_not_mean_what_it_says_is_refused(entry):
    with pytest.raises(InputError):
        parse_entry(entry)


@given(st.lists(st.sampled_from(["videos", "private", "/", "/", "..", ".", "%2e", "%2f", "%5c", "\\", "?"])))
def test_whatever_is_allowed_stays_under_the_entry_once_a_server_has_decoded_it(pieces):
    url = f"https://cdn.example/videos/{''.join(pieces)}"
    sent = parse_url(url).raw_path.decode().partition("?")[0]
    is_inside = f"{posixpath.normpath(unquote(sent).replace(chr(92), '/'))}/".startswith("/videos/")
    assert is_inside or not is_allowed(url)


@given(st.text())
def test_any_text_is_a_url_or_a_clear_refusal(text):
    assert not is_allowed(f"https://{text}.invalid/")
