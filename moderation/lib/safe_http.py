"""Connections to addresses that someone typed: kept off the internal network, and under one deadline.

A name is resolved once, and the connection goes to the address that was checked.
"""

import ipaddress
import socket
import ssl
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import httpcore
import httpx

from moderation.errors import InputError

USER_AGENT = "Reelcheck"
_CONNECT_SECONDS = 10
_SILENCE_SECONDS = 60
_PORTS = {"http": 80, "https": 443, "ws": 80, "wss": 443}
_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_FAULTS = (httpcore.NetworkError, httpcore.ProtocolError, OSError)

Address = ipaddress.IPv4Address | ipaddress.IPv6Address


class UnreachableError(Exception):
    """The other side is down, busy or slow. It may do better later."""


def parse_url(typed: str, schemes: tuple[str, ...] = ("https", "http")) -> httpx.URL:
    try:
        url = httpx.URL(typed.strip())
        has_host = bool(url.host)
    except (httpx.InvalidURL, ValueError):
        raise InputError("this is not a valid URL") from None
    if url.scheme not in schemes or not has_host:
        raise InputError(f"a URL must start with {' or '.join(f'{each}://' for each in schemes)} and a host")
    if url.userinfo:
        raise InputError("a URL cannot hold a user name or password")
    if not 0 < port_of(url) < 2**16:
        raise InputError("the URL's port is not from 1 to 65535")
    return url


def port_of(url: httpx.URL) -> int:
    return _PORTS[url.scheme] if url.port is None else url.port


def spells_out_its_address(url: httpx.URL) -> bool:
    """Whether the host is an IP address or localhost.

    An admin who lists an IP address or localhost knows where it leads. A name may lead anywhere.
    """
    try:
        ipaddress.ip_address(url.host)
    except ValueError:
        return url.host == "localhost"
    return True


def check_address(address: Address, host: str, *, may_be_internal: bool) -> None:
    if isinstance(address, ipaddress.IPv6Address):
        wrapped = ipaddress.IPv4Address(int(address) % 2**32) if address in _NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or wrapped or address
    # Clouds hand out credentials on link-local addresses.
    if address.is_link_local or address.is_multicast or address.is_unspecified:
        raise InputError(f"{host} leads to an address that is never used")
    is_site_local = isinstance(address, ipaddress.IPv6Address) and address.is_site_local
    if (is_site_local or not address.is_global) and not may_be_internal:
        raise InputError(f"{host} leads to an internal address, and is not listed as internal")


def connect(host: str, port: int, *, may_be_internal: bool, seconds: float) -> socket.socket:
    fault = OSError()
    for address in _resolve(host, port, may_be_internal):
        try:
            return socket.create_connection((address, port), min(seconds, _CONNECT_SECONDS))
        except OSError as error:
            fault = error
    raise UnreachableError(f"{host} could not be reached: {fault.strerror or fault}")


@cache
def tls_context() -> ssl.SSLContext:
    return httpcore.default_ssl_context()


class Deadline:
    def __init__(self, seconds: float) -> None:
        self.seconds, self._end = seconds, time.monotonic() + seconds

    def left(self) -> float:
        """How long the next step may wait."""
        left = self._end - time.monotonic()
        if left <= 0:
            raise UnreachableError(f"it took longer than {self.seconds:g} s")
        return min(left, _SILENCE_SECONDS)


@contextmanager
def request(
    method: str,
    url: httpx.URL,
    *,
    deadline: Deadline,
    may_be_internal: bool,
    headers: Mapping[str, str] | None = None,
    content: bytes | None = None,
) -> Iterator[tuple[int, httpx.Headers, Iterator[bytes]]]:
    """Send one request, for its status, headers and body. Redirects are not followed, and nothing is decompressed."""
    target = httpcore.URL(scheme=url.raw_scheme, host=url.raw_host, port=url.port, target=url.raw_path)
    sent = {"Host": url.netloc.decode(), "User-Agent": USER_AGENT, "Accept-Encoding": "identity"}
    backend = _Backend(deadline, may_be_internal)
    context = tls_context() if url.scheme == "https" else None
    try:
        with (
            httpcore.ConnectionPool(context, network_backend=backend) as pool,
            pool.stream(
                method, target, headers=[*(sent | dict(headers or {})).items()], content=content
            ) as reply,
        ):
            yield reply.status, httpx.Headers(reply.headers), reply.iter_stream()
    except (httpcore.TimeoutException, TimeoutError):
        raise UnreachableError(f"{url.host} did not answer in time") from None
    except _FAULTS as error:
        raise UnreachableError(f"the exchange with {url.host} broke off: {error}") from None


def _resolve(host: str, port: int, may_be_internal: bool) -> list[str]:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise UnreachableError(f"the name {host} could not be resolved") from None
    addresses = list(dict.fromkeys(str(each[4][0]) for each in found))
    for address in addresses:
        check_address(ipaddress.ip_address(address), host, may_be_internal=may_be_internal)
    return addresses


class _Stream(httpcore.NetworkStream):
    """A socket under one deadline. A timeout per read would let a server that drips bytes hold on for ever."""

    def __init__(self, connection: socket.socket, deadline: Deadline) -> None:
        self._socket, self._deadline = connection, deadline

    def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        return self._timed().recv(max_bytes)

    def write(self, buffer: bytes, timeout: float | None = None) -> None:
        self._timed().sendall(buffer)

    def close(self) -> None:
        self._socket.close()

    def start_tls(
        self, ssl_context: ssl.SSLContext, server_hostname: str | None = None, timeout: float | None = None
    ) -> "_Stream":
        return _Stream(
            ssl_context.wrap_socket(self._timed(), server_hostname=server_hostname), self._deadline
        )

    def _timed(self) -> socket.socket:
        self._socket.settimeout(self._deadline.left())
        return self._socket


class _Backend(httpcore.NetworkBackend):
    def __init__(self, deadline: Deadline, may_be_internal: bool) -> None:
        self._deadline, self._may_be_internal = deadline, may_be_internal

    def connect_tcp(
        self,
        host: str,
        port: int,
        timeout: float | None = None,
        local_address: str | None = None,
        socket_options: Iterable[Any] | None = None,
    ) -> _Stream:
        connection = connect(host, port, may_be_internal=self._may_be_internal, seconds=self._deadline.left())
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return _Stream(connection, self._deadline)
