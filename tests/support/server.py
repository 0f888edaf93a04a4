"""`reelcheck` as a user runs it: a real process, on a data folder of its own."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from tests.support.waiting import wait_until

_NOT_INHERITED = (
    "DJANGO_SETTINGS_MODULE",
    "DJANGO_ALLOW_ASYNC_UNSAFE",
    "DATABASE_URL",
    "REDIS_URL",
    "PYTHONDONTWRITEBYTECODE",
)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@dataclass
class Running:
    process: subprocess.Popen
    log: Path
    url: str = ""

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def says(self, pattern, seconds=900):
        def said():
            found = re.search(pattern, self.output)
            assert found or self.process.poll() is None, self.output
            return found

        return wait_until(said, seconds)

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def children(self, *words):
        """Its own children whose command line has these words."""
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                if all(word in " ".join(child.cmdline()) for word in words):
                    found.append(child)
        return found

    def kill_all(self):
        with suppress(psutil.Error):
            for each in [psutil.Process(self.process.pid), *self.family()]:
                with suppress(psutil.Error):
                    each.kill()
        self.process.wait()


@dataclass
class Install:
    folder: Path
    environment: dict = field(default_factory=dict)
    program: tuple = (sys.executable, "-m", "config")

    def __post_init__(self):
        self.folder.mkdir(parents=True, exist_ok=True)

    @property
    def data(self):
        return self.folder / "data"

    def run(self, *arguments, stdin=""):
        return subprocess.run(
            [*self.program, *map(str, arguments)],
            input=stdin,
            capture_output=True,
            text=True,
            **self._context(),
        )

    def add_user(self, name, role, password):
        added = self.run("user", "add", name, "--role", role, "--password-stdin", stdin=f"{password}\n")
        assert added.returncode == 0, added.stderr

    @contextmanager
    def started(self, *arguments):
        log = self.folder / f"{arguments[0]}-{len(list(self.folder.glob('*.log')))}.log"
        with log.open("w") as file:
            command = [*self.program, *map(str, arguments)]
            running = Running(subprocess.Popen(command, stdout=file, stderr=file, **self._context()), log)
        try:
            yield running
        finally:
            running.process.send_signal(signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                running.process.wait(30)
            if running.process.poll() is None:
                running.kill_all()
            print(running.output)

    @contextmanager
    def serving(self, *options, port=None):
        with self.started("serve", "--port", port or free_port(), *options) as running:
            running.url = running.says(r"running at (\S+)/")[1]
            yield running

    def _context(self):
        inherited = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
        own = {"REELCHECK_DATA": str(self.data), "REELCHECK_IMAGE_MODEL": "off"}
        return {"cwd": self.folder, "env": inherited | own | self.environment}


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
