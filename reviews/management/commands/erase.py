"""`reelcheck erase`."""

from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from moderation.delivery.gate import LARGEST_ID
from moderation.intake.listing import storable
from moderation.management import base
from moderation.models import Submission
from moderation.store.deletion import finish_deletions
from reviews.workflow import erasure, legal_holds


class Command(base.Command):
    help = "Erase submissions for good, by number or by uploader"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("numbers", nargs="*", metavar="ID", type=int, help="as the API gives it")
        parser.add_argument("--uploader", type=storable, help="all of this uploader's submissions")
        parser.add_argument("--channel", type=storable, help="only those in this channel")

    def handle(self, numbers: list[int], uploader: str | None, channel: str | None, **options: Any) -> None:
        if bool(numbers) == bool(uploader):
            raise CommandError("give either the ids of submissions, or --uploader")
        found = Submission.objects.all() if channel is None else Submission.objects.filter(channel=channel)
        found = (
            found.filter(uploader=uploader)
            if uploader
            else found.filter(pk__in=[pk for pk in numbers if 0 < pk <= LARGEST_ID])
        )
        keys = set(found.values_list("pk", flat=True))
        if missing := set(numbers) - keys:
            raise CommandError(f"there is no submission {min(missing)}, so nothing was erased")
        count = erasure.erase(found, "command line")
        finish_deletions()
        self.stdout.write(f"{count:,} {'submission' if count == 1 else 'submissions'} erased.")
        if held := sum(legal_holds.hold_on_erased(pk) is not None for pk in keys):
            self.stdout.write(f"The evidence of {held:,} stays on legal hold, until a senior ends that.")
