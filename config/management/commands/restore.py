"""`reelcheck restore`: load a backup into an empty install."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from config.operations.backups import restore_backup
from moderation.errors import InputError
from moderation.lib import environment as env
from moderation.management import base


class Command(base.Command):
    help = "Load a backup into an empty install, on either database"
    requires_database = False  # it migrates to the backup's version first

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", type=Path)

    def handle(self, file: Path, **options: Any) -> None:
        try:
            contents = restore_backup(file)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        self.stdout.write(f"Restored the database and {contents.files:,} files.")
        if env.secret_key() not in ("", contents.secret_key):
            self.report(
                "REELCHECK_SECRET_KEY is not the backup's key, so stored service keys and two-factor secrets will not "
                "open; set it to what is now in the data folder's secret-key file"
            )
