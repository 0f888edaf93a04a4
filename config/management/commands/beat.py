"""`reelcheck beat`: run the scheduler that starts the sweep and other chores."""

from typing import Any

from config.celery import app
from moderation.management import base


class Command(base.Command):
    help = "Run the scheduler, which starts the sweep and other chores"

    def handle(self, **options: Any) -> None:
        # The schedule is in the settings, so there is no state file to keep or to corrupt.
        app.start(["--quiet", "beat", "--scheduler=celery.beat:Scheduler"])
