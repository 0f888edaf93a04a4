"""`reelcheck reconcile`."""

from typing import Any

from moderation.management import base
from reviews.workflow.reconciling import reconcile_all


class Command(base.Command):
    help = "Make visibility, cases, holds and the bank agree with the restrictions and verdicts"

    def handle(self, **options: Any) -> None:
        count = 0
        for change in reconcile_all(keeps=True):
            self.stdout.write(f"Mended: {change}")
            count += 1
        self.stdout.write(f"{count:,} mended." if count else "Everything agrees.")
