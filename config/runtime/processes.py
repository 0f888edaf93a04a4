"""The processes that make up a running Reelcheck."""

import errno
import os
import signal
import socket
import sys
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

from django.conf import settings
from django.core.management import CommandError

from config.runtime.broker_program import find_broker_program
from config.runtime.supervisor import Service
from moderation.models import Queue

EVERY_ADDRESS = ("0.0.0.0", "::")
# -P keeps the current folder, which may hold someone else's `config`, off the import path.
_REELCHECK = (sys.executable, "-P", "-m", "config")


def add_address_options(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (%(default)s)")
    parser.add_argument("--port", default=8000, type=_port, help="the port (%(default)s)")


def broker() -> Service:
    path = settings.DATA.broker_socket
    path.parent.mkdir(mode=0o700, exist_ok=True)
    if path.parent.stat().st_uid != os.getuid():
        raise CommandError(f"{path.parent} belongs to another user, so the broker's socket cannot go there")
    path.unlink(missing_ok=True)
    # Nothing is saved: the database is the truth, and the sweep sends again what a restart loses.
    options = {"port": 0, "unixsocket": path, "unixsocketperm": 600, "save": "", "appendonly": "no"}
    options["dir"] = settings.DATA.run
    program = find_broker_program()
    if program.version >= (7, 2):  # from then on, it will not start under a locale that is not installed
        options["locale-collate"] = "C"
    arguments = [part for name, value in options.items() for part in (f"--{name}", str(value))]
    return Service("broker", [program.path, *arguments], is_quiet=True)


def web(host: str, port: int) -> Service:
    return Service("web server", [*_REELCHECK, "web", "--host", host, "--port", str(port)])


def beat() -> Service:
    return Service("scheduler", [*_REELCHECK, "beat"], is_quiet=True)


def model_fetcher() -> Service:
    return Service("model download", [*_REELCHECK, "models", "fetch"], runs_once=True)


def worker(*queues: Queue, after: Service | None = None) -> Service:
    """SIGQUIT stops it at once. What it was doing resumes at the next start."""
    command = [*_REELCHECK, "worker", "--queues", ",".join(queues)]
    return Service(f"worker for the {queues[0]} queue", command, signal.SIGQUIT, is_quiet=True, after=after)


def listening_address(host: str, port: int) -> str:
    """The host as a number, once it is known that the port is free."""
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if host == "localhost":
            family, address = socket.AF_INET, ("127.0.0.1", port)
        socket.create_server(address, family=family).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise CommandError(
                f"port {port} is taken; stop what is using it, or choose another with --port"
            ) from None
        raise CommandError(
            f"cannot listen on {host}, port {port}: {(error.strerror or '').split(' (while')[0]}"
        ) from None
    return str(address[0])


def accepts_connections(address: tuple[str, int] | Path) -> bool:
    family = (
        socket.AF_UNIX
        if isinstance(address, Path)
        else socket.AF_INET6
        if ":" in address[0]
        else socket.AF_INET
    )
    with socket.socket(family) as probe:
        probe.settimeout(1)
        return probe.connect_ex(str(address) if isinstance(address, Path) else address) == 0


def _port(typed: str) -> int:
    if not (typed.isdecimal() and 0 < int(typed) < 2**16):
        raise ArgumentTypeError(f"{typed!r} is not a port from 1 to 65535")
    return int(typed)
