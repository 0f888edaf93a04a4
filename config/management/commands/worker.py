"""`reelcheck worker`: run one Celery worker."""

import os
import warnings
from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError
from django.db import connection

from config.celery import app
from moderation.management import base
from moderation.models import Queue


class Command(base.Command):
    help = "Run one Celery worker"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--queues", default=",".join(Queue), help="which to take work from (%(default)s)")
        parser.add_argument(
            "--concurrency", type=int, default=1, help="jobs at once; each loads its own models"
        )

    def handle(self, queues: str, concurrency: int, **options: Any) -> None:
        if unknown := set(queues.split(",")) - set(Queue):
            raise CommandError(f"there is no queue {unknown.pop()!r}; use {', '.join(Queue)}")
        # Celery's five lines about running as root, from each worker, would bury what `serve` prints.
        warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
        warnings.filterwarnings("ignore", r"\s*In Celery 5.1 we introduced")  # about a setting that is set
        connection.close()  # a forked child must not share it
        name = f"{queues.replace(',', '+')}-{os.getpid()}@%h"
        settings = [f"--queues={queues}", f"--concurrency={concurrency}", f"--hostname={name}"]
        app.start(
            ["--quiet", "worker", *settings, "--without-gossip", "--without-mingle", "--without-heartbeat"]
        )
