"""`reelcheck models fetch`: download and convert the models ahead of their first use."""

import sys
from argparse import ArgumentParser
from typing import Any

from moderation.analysis.local_models import get_local_models
from moderation.management import base
from moderation.management.model_download import fetch_models


class Command(base.Command):
    help = "Download the models ahead of time"
    requires_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_subparsers(dest="action", required=True).add_parser("fetch", help=self.help)

    def handle(self, **options: Any) -> None:
        failures = fetch_models(self.stdout.write)
        for model in get_local_models().downloads:
            if model.is_ready():
                self.stdout.write(f"{model.job:<8} {model.version} is ready")
        for failure in failures:
            self.report(base.describe(failure))
        if failures:
            sys.exit(base.ERROR_STATUS)
