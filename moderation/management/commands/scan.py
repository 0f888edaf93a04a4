"""`reelcheck scan`: assess video, audio, pictures or captions with no server."""

import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import IO, Any, cast

from rich.console import Console
from rich.text import Text

from moderation.analysis.local_models import WITHOUT_IMAGE_MODEL, get_local_models
from moderation.errors import InputError, ModelUnavailableError
from moderation.intake.companions import notes_on_strays
from moderation.judgement.result_document import Document
from moderation.judgement.scan import Scanner
from moderation.management import base
from moderation.management.summary import printable, summarise


class Command(base.Command):
    help = "Assess video, audio, pictures or captions, with no server"
    requires_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE")
        parser.add_argument(
            "--captions", action="append", default=[], type=Path, metavar="F", help="may be repeated"
        )
        parser.add_argument("--title", default="")
        parser.add_argument("--description", default="")
        parser.add_argument("--language", default="", help="a hint, such as de or pt-BR")
        base.add_result_options(parser)

    def handle(self, **options: Any) -> None:
        if missing := [path for path in options["captions"] if not path.is_file()]:
            self.stop(f"{missing[0]}: there is no such caption file")
        rules, version = base.chosen_rules(options["preset"])
        listing = {name: options[name] for name in ("title", "description", "language")}
        scanner = Scanner(
            rules, version, base.database_exists(), caption_paths=options["captions"], **listing
        )
        console, failed = Console(file=cast(IO[str], self.stdout._out), soft_wrap=True), False
        for name in options["files"]:
            result = self._scan(scanner, name)
            if "error" in result:
                self.report(printable(f"{name}: {result['error']}"))
                failed = True
            if options["json"]:
                self.write_json(result)
            elif "error" not in result:
                console.print(*summarise(result), sep="\n")
        for note in notes_on_strays(list(map(Path, options["files"])), options["captions"]):
            self.report(printable(note))
        if failure := get_local_models().image_failure:
            self.report(f"{failure}. {WITHOUT_IMAGE_MODEL}")
        if failed:
            sys.exit(base.ERROR_STATUS)

    def _scan(self, scanner: Scanner, name: str) -> Document:
        label = printable(name)
        with Console(stderr=True, markup=False).status("") as status:
            try:
                return scanner.scan(
                    name, lambda stage, share: status.update(Text(f"{label}: {stage} {share:.0%}"))
                )
            except (InputError, ModelUnavailableError, OSError) as error:
                return {"file": name, "error": base.describe(error)}
            except Exception as error:  # one file that trips a decoder must not stop the rest
                return {"file": name, "error": f"{type(error).__name__}: {base.describe(error)}"}
