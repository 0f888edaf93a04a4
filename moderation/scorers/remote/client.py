"""What every service's client shares: pacing, retries, accounting, and knowing when to give up.

Only the HTTP exchanges run in threads. The meter, which may be a database, is called from the caller's thread.
"""

import heapq
import random
import re
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from moderation.scorers.remote.catalogue import Account
from moderation.scorers.remote.metering import Meter, Usage
from moderation.scorers.remote.transport import Fault, Reply, ServiceError, post

T = TypeVar("T")

FIRST_BACKOFF = 0.5
PATIENCE = 120.0  # the longest wait for a turn; beyond it the service counts as down
WITHHELD = "this submission is never sent outside"
_LONGEST_BACKOFF = 8.0
_LONGEST_PAUSE = 3600.0
_LOST_IN_A_ROW = 2
_LONGEST_MESSAGE = 300


@dataclass
class Request(Generic[T]):
    path: str
    content: dict[str, Any]  # httpx's json, data and files
    read: Callable[[Reply], T]  # may trip over a reply of the wrong shape
    units: float = 1
    cost: float = field(default=0, init=False)
    tries: int = field(default=0, init=False)
    not_before: float = field(default=0, init=False)


class Client:
    """Lives for one piece of work. Once the service proves unusable, it is not called again."""

    def __init__(
        self,
        account: Account,
        meter: Meter,
        may_send: Callable[[], bool] = lambda: True,
        patience: float = PATIENCE,
    ) -> None:
        self.account, self.options = account, account.options
        self.failure = ServiceError(account.problem, Fault.FINAL) if account.problem else None
        self.cost = 0.0
        self.was_needed = self.has_answered = False
        self._meter, self._may_send, self._patience = meter, may_send, patience
        self._is_healthy = False  # until it is, one request at a time: a wrong key costs one call
        self._lost_in_a_row = 0

    def headers(self) -> dict[str, str]:
        return {}

    def complaint(self, reply: Reply) -> tuple[str, Fault | None] | None:
        """The service's words for a failure, and the fault if the status does not tell it. None for success."""
        raise NotImplementedError

    def usage(self, request: Request[Any], reply: Reply) -> Usage:
        return Usage(units=request.units)

    def can_mend(self, request: Request[Any], error: ServiceError) -> bool:
        """Whether the refusal shows another form in which to send the request. That costs none of its retries."""
        return False

    def probe(self) -> Request[Any]:
        """The smallest real request, which tests the connection."""
        raise NotImplementedError

    def call(self, request: Request[T]) -> T | ServiceError:
        return self.call_all([request])[0]

    def call_all(self, requests: Sequence[Request[T]]) -> list[T | ServiceError]:
        """An answer or an error for each request, in order."""
        self.was_needed |= bool(requests)
        answers: dict[int, T | ServiceError] = {}
        waiting = list(range(len(requests)))  # a heap, so that a retry goes before all that is new
        running: dict[Future[Reply], int] = {}
        idle_since = time.monotonic()
        with ThreadPoolExecutor(self.options.concurrency) as pool:
            while running or (waiting and not self.failure):
                delay = None
                if waiting and not self.failure and len(running) < self._width:
                    request = requests[waiting[0]]
                    delay = self._turn(request, waited=0 if running else time.monotonic() - idle_since)
                    if delay == 0:
                        running[pool.submit(self._send, request)] = heapq.heappop(waiting)
                        continue
                if not running:
                    time.sleep(delay or 0)
                for future in wait(running, delay, FIRST_COMPLETED).done:
                    number, idle_since = running.pop(future), time.monotonic()
                    answers[number] = self._settle(requests[number], future)
                    if self._should_retry(requests[number], answers[number]):
                        heapq.heappush(waiting, number)
        return self._concluded([answers.get(number, self.failure) for number in range(len(requests))])

    @property
    def _width(self) -> int:
        return self.options.concurrency if self._is_healthy else 1

    def _send(self, request: Request[Any]) -> Reply:
        return post(
            self.options.url + request.path, self.options.timeout, headers=self.headers(), **request.content
        )

    def _turn(self, request: Request[Any], waited: float) -> float | None:
        """0 if it may start now, else the seconds to wait, or None if it never may."""
        delay = request.not_before - time.monotonic()
        if delay <= 0 and not self._may_send():
            self.failure = ServiceError(WITHHELD, Fault.FINAL)
            return None
        try:
            delay = delay if delay > 0 else self._meter.start()
        except ServiceError as error:
            self._give_up(error)
            return None
        if delay and waited + delay > self._patience:
            self._give_up(
                ServiceError(f"its rate limit means a wait of {waited + delay:.0f} s", Fault.OUTAGE)
            )
            return None
        return delay

    def _settle(self, request: Request[T], future: Future[Reply]) -> T | ServiceError:
        request.tries += 1
        usage, failed = Usage(), True
        try:
            reply = future.result()
            self._check(reply)
            usage = self.usage(request, reply)  # billed, whether or not it can be read
            answer = _read(request, reply)
            failed = False
        except ServiceError as error:
            return ServiceError(
                self.redacted(str(error)), error.fault, status=error.status, retry_after=error.retry_after
            )
        finally:
            self._meter.end(usage, failed=failed)
            request.cost += usage.cost(self.options)
            self.cost += usage.cost(self.options)
        if not self.has_answered:
            self._meter.note("")
        self.has_answered = True
        return answer

    def _check(self, reply: Reply) -> None:
        is_success = 200 <= reply.status < 300
        if is_success and reply.body is None:
            raise ServiceError("the reply is not a JSON object", Fault.PASSING)
        complaint = self.complaint(reply) if reply.body else None
        if is_success and not complaint:
            return
        words, fault = complaint or ("", None)
        fault = fault or _fault_of(reply.status)
        advice = reply.headers.get("x-should-retry")
        if fault is not Fault.FINAL and advice in ("true", "false"):
            fault = Fault.PASSING if advice == "true" else Fault.INPUT
        message = ": ".join(filter(None, ("" if is_success else f"HTTP {reply.status}", words)))
        raise ServiceError(
            message or "it reported a failure", fault, status=reply.status, retry_after=reply.retry_after
        )

    def _should_retry(self, request: Request[Any], answer: object) -> bool:
        error = answer if isinstance(answer, ServiceError) else None
        if error and self.can_mend(request, error):
            request.tries -= 1
            return True
        self._is_healthy = error is None or error.fault is Fault.INPUT
        if error is None or error.fault is Fault.INPUT:
            self._lost_in_a_row = 0
            return False
        if error.is_unusable:
            self._give_up(error)
            return False
        if error.retry_after:
            self._meter.pause(min(error.retry_after, _LONGEST_PAUSE))
        if request.tries <= self.options.retries:
            backoff = min(FIRST_BACKOFF * 2 ** (request.tries - 1), _LONGEST_BACKOFF) * random.uniform(
                0.75, 1
            )
            request.not_before = time.monotonic() + (error.retry_after or backoff)
            return True
        self._lost_in_a_row += 1
        if self._lost_in_a_row >= _LOST_IN_A_ROW:
            self._give_up(ServiceError(str(error), Fault.OUTAGE))
        return False

    def _concluded(self, answers: list[Any]) -> list[Any]:
        """Requests lost to a service that then proved to be down were lost to that, not to a fault of their own."""
        lost = [each for each in answers if isinstance(each, ServiceError) and each.fault is Fault.PASSING]
        if lost and not self.has_answered:
            self._give_up(ServiceError(str(lost[-1]), Fault.OUTAGE))
        return [
            self.failure if self.failure and any(each is one for one in lost) else each for each in answers
        ]

    def _give_up(self, error: ServiceError) -> None:
        if self.failure is None:
            self.failure = error
            self._meter.note(str(error))

    def redacted(self, message: str) -> str:
        """Services quote the key that they refuse, whole or with its middle starred out."""
        if key := self.account.key:
            message = re.sub(rf"{re.escape(key)}|[\w-]*\*{{3,200}}[\w-]*", "[key]", message[:5000])
        return plain_line(message)[:_LONGEST_MESSAGE]


def plain_line(text: str) -> str:
    """On one line, and with nothing that a database would refuse."""
    return " ".join(re.sub("[\x00-\x1f\x7f\ud800-\udfff]", " ", text).split())


def share(value: object) -> float:
    """A score from a reply. Anything but a number from 0 to 1 is a failure, never a 0."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise ValueError("a score is not a number from 0 to 1")
    return round(float(value), 4)


def _read(request: Request[T], reply: Reply) -> T:
    try:
        return request.read(reply)
    except KeyError as error:
        raise ServiceError(f"the reply lacks {error}", Fault.INPUT) from None
    except ValueError as error:
        raise ServiceError(f"the reply is malformed: {error}", Fault.INPUT) from None
    except (TypeError, IndexError, AttributeError, OverflowError):
        raise ServiceError("the reply is malformed", Fault.INPUT) from None


def _fault_of(status: int) -> Fault:
    if status in (408, 409, 429) or status >= 500:
        return Fault.PASSING
    return Fault.FINAL if status in (401, 402, 403, 404, 405, 410) or 300 <= status < 400 else Fault.INPUT
