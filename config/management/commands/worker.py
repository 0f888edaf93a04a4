import os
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
        os.environ["C_FORCE_ROOT"] = "1"  # the warning is about pickled tasks, which are never accepted
        connection.close()  # a forked child must not share it
        name = f"{queues.replace(',', '+')}-{os.getpid()}@%h"
        settings = [f"--queues={queues}", f"--concurrency={concurrency}", f"--hostname={name}"]
        app.start(
            ["--quiet", "worker", *settings, "--without-gossip", "--without-mingle", "--without-heartbeat"]
        )
