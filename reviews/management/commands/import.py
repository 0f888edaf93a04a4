"""`reelcheck import`: queue a CSV, JSON or JSON Lines feed of listings."""

# ruff: noqa: N999 (a command is named after its module)
import logging
import sys
from argparse import ArgumentParser
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress

from moderation.feeds import backlog
from moderation.feeds.importing import import_feed
from moderation.management import base
from moderation.management.summary import printable
from moderation.models import Feed, Status
from reviews.submitting.feeds import receive_feed

_ACTOR = "command line"
_COUNTS = ("added", "updated", "unchanged", "refused")


class Command(base.Command):
    help = "Queue a CSV, JSON or JSON Lines feed of listings"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("feed", metavar="FEED", help="a file, or - for standard input")
        parser.add_argument("--channel", default="", help="for rows that name none")
        parser.add_argument("--encoding", default="", help="such as cp1251, if it is detected wrongly")
        parser.add_argument("--judge", action="store_true", help="judge the backlog here, with no workers")
        parser.add_argument("--json", action="store_true", help="write JSON Lines")

    def handle(self, **options: Any) -> None:
        logging.getLogger("moderation.jobs").setLevel(logging.ERROR)  # that no broker is running is no fault
        name, how = options["feed"], {name: options[name] for name in ("channel", "encoding")}
        with nullcontext(sys.stdin.buffer) if name == "-" else Path(name).open("rb") as file:
            feed = receive_feed(file, "standard input" if name == "-" else name, _ACTOR, **how)
        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bars:
            reading = bars.add_task("Reading", total=1)
            import_feed(feed.pk, lambda feed: bars.update(reading, completed=feed.progress))
            if options["judge"]:
                judging = bars.add_task("Judging", total=backlog.waiting().count())
                while taken := backlog.judge_next_batch():
                    bars.advance(judging, taken)
        feed.refresh_from_db()
        self._tell(feed, as_json=options["json"])

    def _tell(self, feed: Feed, *, as_json: bool) -> None:
        for row in feed.refusals.iterator():
            self.report(printable(f"{feed.name}: {row}"))
            if as_json:
                self.write_json({"file": feed.name, "line": row.line, "error": row.problem})
        counts = {name: getattr(feed, name) for name in _COUNTS}
        waiting = backlog.waiting().count()
        if as_json:
            self.write_json({"file": feed.name, **counts, "waiting": waiting})
        else:
            queued = f" {waiting:,} wait for the workers of `reelcheck serve`." if waiting else ""
            self.stdout.write(f"{', '.join(f'{count:,} {name}' for name, count in counts.items())}.{queued}")
        if feed.status != Status.DONE:
            self.stop(f"{feed.name}: stopped after {feed.rows_done:,} rows: {feed.error}")
        if feed.refused:
            sys.exit(base.ERROR_STATUS)
