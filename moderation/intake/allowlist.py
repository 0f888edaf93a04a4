"""Which URLs may be fetched. Scheme, host, port and path are compared as parsed, never as text."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

import httpx

from moderation.errors import InputError
from moderation.lib.safe_http import parse_url, port_of, spells_out_its_address
from moderation.models import AllowedSource

_WILDCARD = "*."


def parse_entry(typed: str) -> str:
    """An entry as it is stored: `https://cdn.example/videos/`, or `https://*.example/` for subdomains."""
    url = parse_url(typed if "://" in typed else f"https://{typed.strip()}")
    if url.query or url.fragment:
        raise InputError("list a host and a path, without a query")
    if "*" in _host(url).removeprefix(_WILDCARD) or "*" in url.path or _climbs(url):
        raise InputError("everything under the path is allowed; only the host may start with *.")
    return str(url)


def covers(entry: httpx.URL, url: httpx.URL) -> bool:
    listed, host = _host(entry), _host(url)
    is_host = host.endswith(listed[1:]) if listed.startswith(_WILDCARD) else host == listed
    folders = _segments(entry)
    is_inside = _segments(url)[: len(folders)] == folders and not _climbs(url)
    return is_host and is_inside and (entry.scheme, port_of(entry)) == (url.scheme, port_of(url))


def check_allowed(url: httpx.URL) -> bool:
    """Refuses a URL that is not listed. Returns whether it may lead to an internal address."""
    return check_against(AllowedSource.objects.all(), url)


def check_against(sources: Iterable[AllowedSource], url: httpx.URL) -> bool:
    """`check_allowed`, for a list that has been read already."""
    entries = [row for row in sources if covers(httpx.URL(row.url), url)]
    if not entries:
        shown = str(url.copy_with(query=None, fragment=None))[:200]
        raise InputError(f"{shown} is not on the allow-list; an admin can add it under Integrations, Sources")
    return any(row.is_internal or spells_out_its_address(httpx.URL(row.url)) for row in entries)


def _host(url: httpx.URL) -> str:
    return unquote(url.raw_host.decode())


def _segments(url: httpx.URL) -> list[str]:
    path = url.raw_path.partition(b"?")[0].decode().rstrip("/")
    return [unquote(segment) for segment in path.split("/")[1:]]


def _climbs(url: httpx.URL) -> bool:
    """Whether the path hides a step up to its parent.

    Parsing removes a plain `..`. Some servers also read one that is encoded, or set off by `\\` or `;`.
    """
    return ".." in re.split(r"[/\\;\0]", unquote(unquote(url.path)))
