"""`reelcheck backup`: write the database, media and secret key to one file."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.template.defaultfilters import filesizeformat
from django.utils import timezone

from config.operations.backups import write_backup
from moderation.management import base


class Command(base.Command):
    help = "Write the database, media and secret key to one file, while Reelcheck runs"
    requires_database = False  # a backup must not migrate what it is there to protect

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "file", nargs="?", default=".", metavar="FILE", type=Path, help="or a folder; .tar.gz compresses"
        )
        parser.add_argument("--no-media", action="store_true", help="leave out media and thumbnails")

    def handle(self, file: Path, no_media: bool, **options: Any) -> None:
        if not base.database_exists():
            raise CommandError(f"{settings.DATA.root} holds no database to back up")
        path = file / f"reelcheck-{timezone.now():%Y%m%d-%H%M%S}.tar" if file.is_dir() else file
        contents = write_backup(path, with_files=not no_media)
        for name in contents.missing:
            self.report(f"{name} is not in storage, so it is not in the backup")
        self.stdout.write(
            f"Wrote {path}: the database and {contents.files:,} files, {filesizeformat(path.stat().st_size)}."
        )
