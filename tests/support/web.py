"""`reelcheck` in other processes, on the test database."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from django.db import connection

from config.runtime.processes import accepts_connections
from tests.support.platform import free_port
from tests.support.waiting import wait_until

ROOT = Path(__file__).parents[2]


def environment(**variables):
    shared = {"DJANGO_SETTINGS_MODULE": "config.settings", "PYTHONPATH": str(ROOT), "no_proxy": "*"}
    if url := os.environ.get("DATABASE_URL"):
        shared["DATABASE_URL"] = urlsplit(url)._replace(path=f"/{connection.settings_dict['NAME']}").geturl()
    return os.environ | shared | variables


@contextmanager
def listening(command, port, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            wait_until(lambda: process.poll() is not None or accepts_connections(("127.0.0.1", port)))
            assert process.poll() is None, f"{command} stopped"
            yield process
        finally:
            process.terminate()


@contextmanager
def web_server(**variables):
    """Yields the process, with its `port` and `url`."""
    port = free_port()
    command = [sys.executable, "-m", "config", "web", "--port", str(port), "--processes", "1"]
    with listening(command, port, env=environment(**variables)) as process:
        process.port, process.url = port, f"http://127.0.0.1:{port}"
        yield process
