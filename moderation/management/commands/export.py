"""`reelcheck export`: write every submission's result as CSV, JSON or JSON Lines."""

import csv
import io
import json
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from moderation.feeds.exporting import COLUMNS, result_rows
from moderation.lib.spreadsheets import safe_cell
from moderation.management import base
from moderation.models import Submission
from moderation.policy.outcomes import Verdict

_FILTERS = ("channel", "verdict")


class Command(base.Command):
    help = "Write every submission's result as CSV, JSON or JSON Lines"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "file", nargs="?", default="-", metavar="FILE", help="its ending chooses the format"
        )
        parser.add_argument("--channel")
        parser.add_argument("--verdict", choices=[verdict.value for verdict in Verdict])
        parser.add_argument("--json", action="store_true", help="write JSON Lines")

    def handle(self, **options: Any) -> None:
        wanted = {name: options[name] for name in _FILTERS if options[name] is not None}
        rows, path = result_rows(Submission.objects.filter(**wanted)), Path(options["file"])
        ending = ".jsonl" if options["json"] else path.suffix.lower()
        write = {".jsonl": _write_lines, ".ndjson": _write_lines, ".json": _write_list}.get(
            ending, _write_csv
        )
        if options["file"] == "-":
            if isinstance(self.stdout._out, io.TextIOWrapper):
                self.stdout._out.reconfigure(encoding="utf-8")  # whatever the locale, as the mark says
            self.stdout.ending = ""
            write(rows, self.stdout)
            return
        with path.open("w", encoding="utf-8", newline="") as file:
            write(rows, file)


def _write_csv(rows: Iterator[dict[str, Any]], file: Any) -> None:
    file.write("\ufeff")  # without it, spreadsheets guess a legacy code page
    writer = csv.writer(file)
    writer.writerow(COLUMNS)
    for row in rows:
        writer.writerow(
            safe_cell("; ".join(value) if isinstance(value, list) else value) for value in row.values()
        )


def _write_lines(rows: Iterator[dict[str, Any]], file: Any) -> None:
    for row in rows:
        file.write(f"{json.dumps(row)}\n")


def _write_list(rows: Iterator[dict[str, Any]], file: Any) -> None:
    file.write("[")
    for number, row in enumerate(rows):
        file.write(f"{',' * bool(number)}\n{json.dumps(row)}")
    file.write("\n]\n")
