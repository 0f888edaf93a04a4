"""`reelcheck import`: queue a feed of listings."""

# ruff: noqa: N999 (a command is named after its module)
import logging
import sys
from argparse import ArgumentParser
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress

from moderation import jobs
from moderation.feeds import backlog
from moderation.feeds.importing import import_feed
from moderation.intake.fetching import fetch_media
from moderation.judgement.job import analyse_and_judge, judge_submission
from moderation.management import base
from moderation.management.summary import printable
from moderation.models import Analysis, Feed, Fetch, Job, Status, Submission
from reviews.submitting.feeds import receive_feed

_ACTOR = "command line"
_COUNTS = ("added", "updated", "unchanged", "refused")


class Command(base.Command):
    help = "Queue a feed of listings: CSV, .xlsx, JSON, JSON Lines, RSS or Atom"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("feed", metavar="FEED", help="a file, or - for standard input")
        parser.add_argument("--channel", default="", help="for rows that name none")
        parser.add_argument("--encoding", default="", help="such as cp1251, if it is detected wrongly")
        parser.add_argument("--words-only", action="store_true", help="leave out the files that rows name")
        parser.add_argument(
            "--judge", action="store_true", help="fetch and judge all that waits here, with no workers"
        )
        parser.add_argument("--json", action="store_true", help="write JSON Lines")

    def handle(self, **options: Any) -> None:
        logging.getLogger("moderation.jobs").setLevel(logging.ERROR)  # that no broker is running is no fault
        name, how = options["feed"], {name: options[name] for name in ("channel", "encoding", "words_only")}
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
                _judge_the_rest(bars)
        feed.refresh_from_db()
        self._tell(feed, as_json=options["json"])

    def _tell(self, feed: Feed, *, as_json: bool) -> None:
        for row in feed.refusals.iterator():
            self.report(printable(f"{feed.name}: {row}"))
            if as_json:
                self.write_json({"file": feed.name, "line": row.line, "error": row.problem})
        counts = {name: getattr(feed, name) for name in _COUNTS}
        waiting = (
            Submission.objects.filter(status=Status.PENDING).exclude(feed_name="", backlog_since=None).count()
        )
        if feed.ignored_columns:
            self.report(printable(f"{feed.name}: columns ignored: {', '.join(feed.ignored_columns)}"))
        if feed.unfetched:
            cause = "a file that they name is not one URL on the allow-list; each has its reason"
            self.report(printable(f"{feed.name}: rows held: {feed.unfetched:,}, since {cause}"))
        if as_json:
            notes = {"unfetched": feed.unfetched, "ignored_columns": feed.ignored_columns}
            self.write_json({"file": feed.name, **counts, "waiting": waiting, **notes})
        else:
            queued = f" {waiting:,} wait for the workers of `reelcheck serve`." if waiting else ""
            self.stdout.write(f"{', '.join(f'{count:,} {name}' for name, count in counts.items())}.{queued}")
        if feed.status != Status.DONE:
            self.stop(f"{feed.name}: stopped after {feed.rows_done:,} rows: {feed.error}")
        if feed.refused:
            sys.exit(base.ERROR_STATUS)


def _judge_the_rest(bars: Progress) -> None:
    """Do the jobs of listings that no batch takes. One that fails waits for its retry, and so for a server."""
    steps: dict[type[Job], Callable[[int], None]] = {
        Fetch: fetch_media,
        Analysis: analyse_and_judge,
        Submission: judge_submission,
    }
    for model, work in steps.items():
        while due := list(jobs.due(model).values_list("pk", flat=True)):
            for pk in bars.track(due, description=model.__name__):
                work(pk)
