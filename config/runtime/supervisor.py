"""Start processes, start them again when they die, and stop them all together."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

_POLL_SECONDS = 0.2
_STOP_SECONDS = 8
_STEADY_AFTER_SECONDS = 30
_LONGEST_WAIT_SECONDS = 30
_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


@dataclass
class Service:
    name: str
    command: Sequence[str]
    stop_signal: signal.Signals = signal.SIGTERM
    is_quiet: bool = False
    runs_once: bool = False
    after: "Service | None" = None  # a service that runs once, and must have ended first

    process: subprocess.Popen[bytes] | None = field(default=None, init=False)
    has_ended: bool = field(default=False, init=False)
    started_at: float = field(default=0, init=False)
    start_at: float = field(default=0, init=False)
    quick_deaths: int = field(default=0, init=False)


class Supervisor:
    def __init__(self, say: Callable[[str], None]) -> None:
        self.say = say
        self.services: list[Service] = []
        self.is_stopping = False

    def __enter__(self) -> "Supervisor":
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # respects nohup
                signal.signal(number, self._ask_to_stop)
        return self

    def __exit__(self, *exception: object) -> None:
        """The first service, which the others need, goes last."""
        self._stop(self.services[1:])
        self._stop(self.services[:1])

    def add(self, *services: Service) -> None:
        self.services += services

    def run(self, until: Callable[[], bool] = lambda: False) -> bool:
        """Returns whether `until` came true, rather than a signal to stop."""
        while not self.is_stopping:
            for service in self.services:
                self._tend(service)
            if until():
                return True
            time.sleep(_POLL_SECONDS)
        return False

    def _ask_to_stop(self, *signal_and_frame: object) -> None:
        self.is_stopping = True

    def _tend(self, service: Service) -> None:
        if service.process is None:
            is_waiting = service.after and not service.after.has_ended
            if not (service.has_ended or is_waiting) and time.monotonic() >= service.start_at:
                _start(service)
            return
        status = service.process.poll()
        if status is None:
            return
        _kill_group(service.process)
        service.process, service.has_ended = None, service.runs_once
        if not service.runs_once:
            was_steady = time.monotonic() - service.started_at > _STEADY_AFTER_SECONDS
            service.quick_deaths = 0 if was_steady else service.quick_deaths + 1
            wait = min(2**service.quick_deaths // 2, _LONGEST_WAIT_SECONDS)
            service.start_at = time.monotonic() + wait
            self.say(f"The {service.name} stopped with status {status}; starting it again in {wait} s.")

    def _stop(self, services: list[Service]) -> None:
        running = [(each.process, each.stop_signal) for each in services if each.process]
        for process, number in running:
            process.send_signal(number)
        deadline = time.monotonic() + _STOP_SECONDS
        for process, _ in running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
            _kill_group(process)
            process.wait()


def _start(service: Service) -> None:
    service.started_at = time.monotonic()
    service.process = subprocess.Popen(
        service.command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL if service.is_quiet else None,
        process_group=0,  # so that Ctrl-C reaches only the supervisor, and a service's children can be found
        # On Linux a service also stops if the supervisor is killed outright.
        preexec_fn=partial(_prctl, _PR_SET_PDEATHSIG, service.stop_signal.value) if _prctl else None,
    )


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
