"""`reelcheck rescan`: judge earlier submissions under the policy in force, or score them again."""

import time
from argparse import ArgumentParser, ArgumentTypeError
from datetime import date
from typing import Any

from django.core.management import CommandError
from django.db.models import Q
from django.utils import timezone

from moderation import jobs
from moderation.categories import Category, parse_category
from moderation.errors import InputError
from moderation.judgement import library_match
from moderation.judgement.rescans import job as rescan_job
from moderation.judgement.rescans.selection import Selection
from moderation.management import base
from moderation.management.summary import printable
from moderation.models import LibraryMatch, Rescan, Status
from moderation.policy.outcomes import Verdict
from moderation.sweep import SILENT_FOR
from reviews.administration import policy
from reviews.management.progress import progress_bar

ACTOR = "reelcheck rescan"
_NEWEST = 0
_LISTED = 20


class Command(base.Command):
    help = "Judge earlier submissions under the policy in force, or score them again"

    def add_arguments(self, parser: ArgumentParser) -> None:
        what = parser.add_mutually_exclusive_group()
        what.add_argument("--score", action="store_true", help="have the workers run the models again")
        what.add_argument(
            "--resume",
            nargs="?",
            const=_NEWEST,
            type=int,
            metavar="N",
            help="go on with an unfinished rescan",
        )
        what.add_argument("--list", action="store_true", help="show recent rescans")
        parser.add_argument("--channel", help="only this channel")
        parser.add_argument("--since", type=_day, metavar="DAY", help="only what arrived from this day on")
        parser.add_argument("--until", type=_day, metavar="DAY", help="only what arrived up to this day")
        parser.add_argument("--verdict", choices=[each.value for each in Verdict], help="only this verdict")
        parser.add_argument("--category", type=_category, metavar="C", help="only what is flagged most for C")
        parser.add_argument(
            "--model", metavar="NAME", help="only what a model with NAME in its version scored"
        )
        parser.add_argument(
            "--unassessed", type=_category, metavar="C", help="only pictures not assessed for C"
        )
        parser.add_argument("--failed", action="store_true", help="only what has failed for good")
        parser.add_argument("--background", action="store_true", help="leave the judging to the workers")
        parser.add_argument("--json", action="store_true", help="write JSON Lines")

    def handle(self, **options: Any) -> None:
        selection = Selection(**{name: options[name] for name in Selection.model_fields if name in options})
        if selection != Selection() and (options["list"] or options["resume"] is not None):
            raise CommandError("filters go with a new rescan, not with --resume or --list")
        if selection.since and selection.until and selection.since > selection.until:
            raise CommandError("--since is after --until")
        if options["list"]:
            for rescan in Rescan.objects.exclude(total=0).order_by("-pk")[:_LISTED]:
                self._show(rescan, as_json=options["json"])
            return
        rescan = self._begin(selection, options)
        if rescan.mode == Rescan.Mode.JUDGE and not options["background"]:
            self._match_library(is_quiet=options["json"])
            self._run_here(rescan)
        self._show(rescan, as_json=options["json"])
        if rescan.error or rescan.skipped:
            self.stop(
                printable(rescan.error or f"{rescan.skipped:,} skipped; the last was {rescan.last_skip}")
            )

    def _begin(self, selection: Selection, options: dict[str, Any]) -> Rescan:
        if options["resume"] is None:
            mode = Rescan.Mode.SCORE if options["score"] else Rescan.Mode.JUDGE
            return policy.start_rescan(
                mode, selection, ACTOR, in_background=options["score"] or options["background"]
            )
        unfinished = Rescan.objects.filter(finished_at=None).order_by("pk")
        rescan = (
            unfinished if options["resume"] == _NEWEST else unfinished.filter(pk=options["resume"])
        ).last()
        if rescan is None:
            raise CommandError("there is no such unfinished rescan; --list shows them")
        policy.resume_rescan(
            rescan, ACTOR, in_background=rescan.mode == Rescan.Mode.SCORE or options["background"]
        )
        rescan.refresh_from_db()
        return rescan

    def _match_library(self, *, is_quiet: bool) -> None:
        """Finish matching the bank against stored media, if the workers have not."""
        if (run := library_match.catch_up()) is None:
            return
        with progress_bar() as progress:
            bar = progress.add_task("Matching the bank", total=run.total, completed=run.done)
            while run.status in (Status.PENDING, Status.PROCESSING):
                silent = Q(status=Status.PROCESSING, heartbeat_at__lt=timezone.now() - SILENT_FOR)
                LibraryMatch.objects.filter(silent).update(
                    **jobs.fresh_start()
                )  # there may be no sweep to do it
                library_match.take_turn(sends_next=False)
                run.refresh_from_db()
                progress.update(bar, total=run.total, completed=run.done)
                time.sleep(1 if run.status == Status.PROCESSING else 0)  # a worker has taken a turn
        if run.error:
            self.stop(printable(f"the bank could not be matched: {run.error}"))
        if not is_quiet:
            self.stdout.write(f"The bank was matched against the library: {run.matched:,} newly matched.")

    def _run_here(self, rescan: Rescan) -> None:
        try:
            with progress_bar() as progress:
                bar = progress.add_task("Judging", total=rescan.total, completed=rescan.done)
                while rescan.status in (Status.PENDING, Status.PROCESSING):
                    if rescan.status == Status.PROCESSING:  # a worker has taken a turn
                        time.sleep(1)
                    rescan_job.take_turn(rescan.pk, rings_next=False)
                    rescan.refresh_from_db()
                    progress.update(bar, completed=rescan.done)
        except KeyboardInterrupt:
            rescan_job.stop(rescan)
            self.report(f"stopped; `reelcheck rescan --resume {rescan.pk}` goes on from here")
            raise

    def _show(self, rescan: Rescan, *, as_json: bool) -> None:
        state = "finished" if rescan.finished_at else "stopped" if rescan.is_stopped else rescan.status
        if as_json:
            names = ("id", "mode", "selection", "total", "done", "changed", "skipped")
            self.write_json({name: getattr(rescan, name) for name in names} | {"state": state})
        elif not rescan.total:
            self.stdout.write("No submission needs that.")
        else:
            result = (
                f"judged, {rescan.changed:,} changed verdict"
                if rescan.mode == Rescan.Mode.JUDGE
                else "queued for scoring"
            )
            state = "left to the workers" if rescan.is_running else state
            line = (
                f"Rescan {rescan.pk} ({rescan.scope}): {rescan.done:,} of {rescan.total:,} {result}; {state}."
            )
            self.stdout.write(printable(line))


def _day(typed: str) -> date:
    try:
        return date.fromisoformat(typed)
    except ValueError:
        raise ArgumentTypeError(f"{typed!r} is not a day such as 2026-03-31") from None


def _category(typed: str) -> Category:
    try:
        return parse_category(typed)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
