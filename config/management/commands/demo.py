"""`reelcheck demo remove`: delete the samples that `serve --demo` added."""

from argparse import ArgumentParser
from typing import Any

from config import demo
from moderation.management import base


class Command(base.Command):
    help = "Delete the samples that `serve --demo` added"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_subparsers(dest="action", required=True).add_parser("remove", help=self.help)

    def handle(self, **options: Any) -> None:
        self.stdout.write(f"Removed {demo.remove_samples():,} sample submissions and the sample accounts.")
