"""`reelcheck text`: assess each line of a file, or of standard input."""

import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import IO, Any, cast

from rich.console import Console
from rich.text import Text

from moderation.errors import InputError
from moderation.judgement.result_document import Document
from moderation.judgement.scan import Scanner
from moderation.lib.text_encoding import decode_text
from moderation.management import base
from moderation.management.summary import printable, verdict_label

_BATCH = 512


class Command(base.Command):
    help = "Assess each line of a file, or of standard input"
    requires_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", nargs="?", default="-", metavar="FILE")
        parser.add_argument("--language", default="", help="a hint, such as de or pt-BR")
        base.add_result_options(parser)

    def handle(self, **options: Any) -> None:
        lines = _read_lines(options["file"], options["language"])
        scanner = Scanner(
            *base.chosen_rules(options["preset"]), base.database_exists(), language=options["language"]
        )
        console = Console(file=cast(IO[str], self.stdout._out), soft_wrap=True)
        for first in range(0, len(lines), _BATCH):
            for result in scanner.scan_lines(lines[first : first + _BATCH]):
                if options["json"]:
                    self.write_json(result)
                else:
                    console.print(_readable(result))


def _read_lines(name: str, language: str) -> list[str]:
    data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    try:
        text = decode_text(data, language or None)
    except InputError as error:
        raise InputError(f"{'standard input' if name == '-' else name}: {error}") from None
    return [line.strip() for line in text.split("\n") if line.strip()]


def _readable(result: Document) -> Text:
    label = verdict_label(result["verdict"])
    label.pad_right(11 - len(label))
    reasons = "; ".join(reason.removesuffix(" in listing") for reason in result["reasons"])
    return Text.assemble(label, printable(result["text"]), (f"  ({reasons})" if reasons else "", "dim"))
