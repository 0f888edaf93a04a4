"""What a call uses and costs, and who decides when the next may start."""

import time
from dataclasses import dataclass
from typing import Protocol

from moderation.scorers.remote.catalogue import Account, Options
from moderation.scorers.remote.transport import Fault, ServiceError

_CACHE_WRITE_SHARE = 1.25  # of the input price
_CACHE_READ_SHARE = 0.1


@dataclass(frozen=True)
class Usage:
    units: float = 0
    input_tokens: float = 0
    output_tokens: float = 0
    cache_written: float = 0
    cache_read: float = 0

    def cost(self, prices: Options) -> float:
        read = (
            self.input_tokens + _CACHE_WRITE_SHARE * self.cache_written + _CACHE_READ_SHARE * self.cache_read
        )
        tokens = read * prices.input_price + self.output_tokens * prices.output_price
        return self.units * prices.unit_price + tokens / 1e6


class Meter(Protocol):
    """Keeps one service within its rate, concurrency and budget. Only the thread that made it calls it."""

    def start(self) -> float:
        """Take a place and return 0, or return the seconds to wait. Raises `ServiceError` if the budget is spent."""

    def end(self, usage: Usage, *, failed: bool) -> None:
        """Give a place back."""

    def pause(self, seconds: float) -> None:
        """Let nobody start for this long."""

    def note(self, failure: str) -> None:
        """Say why the service cannot be used, or with "" that it can."""


def check_budget(spent: float, options: Options) -> None:
    if options.daily_budget is not None and spent >= options.daily_budget:
        raise ServiceError(f"the daily budget of ${options.daily_budget:g} is spent", Fault.FINAL)


class PrivateMeter:
    """For a command that runs with no database: the limits hold for this process alone."""

    def __init__(self, account: Account) -> None:
        self._options = account.options
        self._next_call_at = self._spent = 0.0

    def start(self) -> float:
        check_budget(self._spent, self._options)
        now = time.monotonic()
        if now < self._next_call_at:
            return self._next_call_at - now
        self._next_call_at = now + 60 / self._options.per_minute
        return 0

    def end(self, usage: Usage, *, failed: bool) -> None:
        self._spent += usage.cost(self._options)

    def pause(self, seconds: float) -> None:
        self._next_call_at = max(self._next_call_at, time.monotonic() + seconds)

    def note(self, failure: str) -> None:
        """The result names the failure, and there is no screen to show it on."""
