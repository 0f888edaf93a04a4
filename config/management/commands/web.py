"""`reelcheck web`: run the web server alone."""

import os
import sys
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.db import connection

from config.runtime.processes import EVERY_ADDRESS, add_address_options, listening_address
from moderation.lib import environment as env
from moderation.management import base

_THREADS_PER_PROCESS = 16


class Command(base.Command):
    help = "Run the web server alone"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address_options(parser)
        parser.add_argument("--processes", type=int, default=max(min((os.cpu_count() or 1) // 2, 4), 1))

    def handle(self, host: str, port: int, processes: int, **options: Any) -> None:
        address = listening_address(host, port)
        # Whoever listens on every address and names no host means "by whatever name reaches this machine".
        is_unnamed = not (settings.REELCHECK_URL or env.names("REELCHECK_ALLOWED_HOSTS"))
        own_name = "*" if host in EVERY_ADDRESS and is_unnamed else f"[{host}]" if ":" in host else host
        env.export("REELCHECK_ALLOWED_HOSTS", ",".join([*settings.ALLOWED_HOSTS, own_name]))
        server = {
            "interface": "wsgi",
            "host": address,
            "port": port,
            "workers": processes,
            "log-level": "error",
        }
        server |= {"blocking-threads": _THREADS_PER_PROCESS, "backpressure": 1024, "workers-kill-timeout": 3}
        arguments = [f"--{name}={value}" for name, value in server.items()]
        connection.close()
        granian = [sys.executable, "-P", "-m", "granian", "--no-ws", "--respawn-failed-workers"]
        os.execv(sys.executable, [*granian, *arguments, "config.wsgi:application"])
