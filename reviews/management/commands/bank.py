"""`reelcheck bank`: add files to the bank of known content, and import or export hash lists."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandError

from moderation.analysis.stages.fingerprints import fingerprint_reference
from moderation.categories import parse_category
from moderation.errors import InputError
from moderation.hashing.lists import HashList, ListedItem, read_hash_list, write_csv
from moderation.hashing.vpdq import write_vpdq
from moderation.intake.uploads import file_digests
from moderation.management import base
from moderation.media.probe import probe
from moderation.store import bank
from reviews.administration.bank import add_items


class Command(base.Command):
    help = "Add to the bank of known content, or exchange hash lists"

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        add = actions.add_parser("add", help="hash media files; the files themselves are not kept")
        add.add_argument("files", nargs="+", metavar="FILE", type=Path)
        add.add_argument("--category", required=True)
        take = actions.add_parser("import", help="read CSV or vPDQ hash lists")
        take.add_argument("files", nargs="*", metavar="FILE", type=Path, default=[Path("-")])
        take.add_argument("--category", default="", help="for hashes that name none")
        export = actions.add_parser("export", help="write the bank as CSV, or one entry as vPDQ")
        export.add_argument("file", nargs="?", metavar="FILE", type=Path, help="standard output if left out")
        export.add_argument("--format", choices=["csv", "vpdq", "vpdq-json"], default="csv")
        export.add_argument("--entry", type=int, action="append", help="only this entry; may be repeated")

    def handle(self, action: str, **options: Any) -> None:
        if action == "export":
            self._export(options["file"], options["format"], options["entry"])
            return
        category = parse_category(options["category"]) if options["category"] else ""
        read = _hash_media if action == "add" else _read_list
        outcomes = [self._add(path, read, category) for path in options["files"]]
        if not all(outcomes):
            sys.exit(base.ERROR_STATUS)

    def _add(self, path: Path, read: Callable[[Path], HashList], category: str) -> bool:
        """Says whether all of the file went in."""
        try:
            found = read(path)
            self.stdout.write(f"{path}: {add_items(found.items, path.name, 'command line', category)}")
        except (InputError, OSError) as error:
            message = base.describe(error)
            self.report(message if message.startswith((str(path), path.name)) else f"{path}: {message}")
            return False
        for problem in found.problems:
            self.report(f"{path}: left out {problem}")
        return not found.problems

    def _export(self, path: Path | None, form: str, entry_ids: list[int] | None) -> None:
        items = list(bank.listed_items(entry_ids))
        if entry_ids and len(items) < len(set(entry_ids)):
            raise CommandError("the bank has no such entry")
        if form == "csv":
            content = write_csv(items)
        else:
            prints = [item.fingerprint for item in items if item.fingerprint]
            if len(prints) != 1:
                raise CommandError(
                    f"a vPDQ file holds one video, and there are {len(prints)}; choose one with --entry"
                )
            content = write_vpdq(prints[0], as_json=form == "vpdq-json")
        if path:
            path.write_bytes(content)
        else:
            self.stdout.write(content.decode(), ending="")


def _hash_media(path: Path) -> HashList:
    sha256, md5 = file_digests(path)
    fingerprint = fingerprint_reference(path, probe(path, settings.REELCHECK_LIMITS))
    return HashList([ListedItem(sha256=sha256, md5=md5, fingerprint=fingerprint)], [])


def _read_list(path: Path) -> HashList:
    return read_hash_list(sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes(), str(path))
