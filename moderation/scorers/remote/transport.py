"""One HTTP exchange with a service, and the ways in which it can fail."""

import json
import math
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from enum import Enum, auto
from functools import cache
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

if TYPE_CHECKING:
    import httpx

_LARGEST_REPLY = 16 * 1024**2
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class Fault(Enum):
    PASSING = auto()  # worth another try
    INPUT = auto()  # this request cannot succeed, though others may
    FINAL = auto()  # no request can: credentials, quota, region, budget
    OUTAGE = auto()  # passing faults that did not pass


class ServiceError(Exception):
    def __init__(self, message: str, fault: Fault, *, status: int = 0, retry_after: float = 0) -> None:
        super().__init__(message)
        self.fault, self.status, self.retry_after = fault, status, retry_after

    @property
    def is_unusable(self) -> bool:
        return self.fault in (Fault.FINAL, Fault.OUTAGE)


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: dict[str, Any] | None  # None unless it is a JSON object

    def find(self, *path: str) -> Any:
        """The value at a path into the body, or None."""
        value: Any = self.body
        for name in path:
            value = value.get(name) if isinstance(value, dict) else None
        return value

    def count(self, *path: str) -> float:
        value = self.find(*path)
        return value if isinstance(value, int | float) and 0 <= value < 1e9 else 0

    @property
    def retry_after(self) -> float:
        """Seconds, from either header and in either of Retry-After's forms."""
        for header, unit in (("retry-after-ms", 0.001), ("retry-after", 1)):
            with suppress(ValueError):
                if math.isfinite(seconds := float(self.headers.get(header, "")) * unit):
                    return max(seconds, 0)
        with suppress(ValueError, OverflowError):
            return max(
                parsedate_to_datetime(self.headers.get("retry-after", "")).timestamp() - time.time(), 0
            )
        return 0


def post(url: str, timeout: float, **content: Any) -> Reply:
    """`timeout` covers the whole reply, so one that trickles in cannot hold a worker. Redirects are not followed."""
    import httpx  # slow to import, and most installs call no service

    deadline, received = time.monotonic() + timeout, bytearray()
    client = _client(os.getpid(), uses_proxy=urlsplit(url).hostname not in _LOOPBACK)
    try:
        with client.stream("POST", url, timeout=timeout, **content) as response:
            for chunk in response.iter_bytes():
                received += chunk
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("")
                if len(received) > _LARGEST_REPLY:
                    raise ServiceError("the reply is too large", Fault.INPUT)
    except httpx.TimeoutException:
        raise ServiceError(f"no answer within {timeout:g} s", Fault.PASSING) from None
    except httpx.ConnectError as error:
        raise ServiceError(f"cannot connect: {error}", Fault.PASSING) from None
    except httpx.HTTPError as error:
        raise ServiceError(f"the reply broke off ({type(error).__name__})", Fault.PASSING) from None
    except (httpx.InvalidURL, UnicodeError):
        raise ServiceError("the base URL is not valid", Fault.FINAL) from None
    return Reply(response.status_code, response.headers, json_object(bytes(received)))


def json_object(content: bytes | str) -> dict[str, Any] | None:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        return None
    return document if isinstance(document, dict) else None


@cache
def _client(process: int, *, uses_proxy: bool) -> "httpx.Client":
    import httpx

    # One for each process, since connections must not be shared across a fork.
    return httpx.Client(trust_env=uses_proxy, headers={"User-Agent": "reelcheck"})
