"""`reelcheck evaluate`: measure what is held and missed, on material whose right answers are known."""

import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import IO, Any, cast

from rich.console import Console
from rich.text import Text

from moderation.analysis.local_models import get_local_models
from moderation.categories import Source, parse_category
from moderation.evaluation.examples import Answer, Example, Problem, Vocabulary
from moderation.evaluation.figures import build_report
from moderation.evaluation.outcomes import Outcome, assess, ignoring, without_nudity_required
from moderation.evaluation.plot import draw
from moderation.evaluation.sources import collect
from moderation.judgement.scan import Scanner
from moderation.management import base
from moderation.management.evaluation_summary import summarise_report
from moderation.management.summary import printable


class Command(base.Command):
    help = "Measure false alarms and misses on files or texts with known answers"
    requires_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("paths", nargs="*", type=Path, metavar="PATH", help="a folder of folders, or a table")
        add(
            "--as",
            dest="answered",
            nargs="+",
            action="append",
            default=[],
            metavar=("ANSWER PATH", "PATH"),
            help="the answer for all in these paths: safe, harmful or a category",
        )
        add("--label", action="append", default=[], metavar="NAME=ANSWER", help="what your own label means")
        add("--group", default="", metavar="PATTERN", help="group by what this finds in each file's name")
        add("--nudity-optional", action="store_true", help="hold nothing for want of a nudity model")
        add("--ignore", action="append", default=[], metavar="CATEGORY", help="switch off its thresholds")
        add("--language", default="", help="a hint, such as de or pt-BR")
        add("--worst", type=int, default=10, metavar="N", help="mistakes of each kind to list (10)")
        add("--plot", type=Path, metavar="FILE.svg", help="also draw the report")
        base.add_result_options(parser)

    def handle(self, **options: Any) -> None:
        plot = options["plot"]
        if plot and (plot.suffix.lower() != ".svg" or not plot.parent.is_dir()):
            self.stop(f"{plot}: the plot needs a name that ends in .svg, in a folder that exists")
        scanner, policy = _scanner(options)
        examples, problems, skipped = self._collect(options)
        outcomes = self._assess(examples, scanner, as_json=options["json"])
        report: dict[str, Any] = {"policy": policy, "left_out": problems + skipped}
        report |= build_report(outcomes, max(options["worst"], 0))
        if options["json"]:
            self.write_json({"report": report})
        else:
            console = Console(file=cast(IO[str], self.stdout._out))
            for part in summarise_report(report):
                console.print(part, soft_wrap=isinstance(part, Text))
        if any(
            cause.endswith(f"not assessed in {Source.FRAME.label}") for cause in report["why_harmless_held"]
        ):
            why = get_local_models().image_failure or "a required category has no picture model"
            self.report(f"{why}. --nudity-optional measures the rest without a nudity model.")
        if plot:
            plot.write_text(draw(report), encoding="utf-8")
        if problems or report["errors"]:
            sys.exit(base.ERROR_STATUS)

    def _collect(self, options: dict[str, Any]) -> tuple[list[Example], int, int]:
        """The examples, how many problems were reported, and how many items are skipped."""
        vocabulary = Vocabulary(options["label"])
        sources: list[tuple[Path, Answer | None]] = [(path, None) for path in options["paths"]]
        for typed, *names in options["answered"]:
            if not names:
                self.stop(f"--as {typed}: give the answer, then at least one path")
            sources += [(Path(name), vocabulary.read(typed)) for name in names]
        if not sources:
            self.stop("name a folder or a table; `reelcheck evaluate --help` gives the options")
        found = collect(sources, vocabulary, options["group"])
        problems = [each for each in found if isinstance(each, Problem)]
        for problem in problems:
            self.report(printable(f"{problem.name}: {problem.error}"))
            if options["json"]:
                self.write_json({"file": problem.name, "error": problem.error})
        if vocabulary.ignored:
            names = printable(", ".join(sorted(vocabulary.ignored)[:20]))
            self.report(f"labels that name no category are ignored: {names}; see --label")
        examples = [
            each for each in found if isinstance(each, Example) and each.answer.is_harmful is not None
        ]
        if not examples:
            self.stop("nothing has a right answer to be measured against")
        return examples, len(problems), len(found) - len(problems) - len(examples)

    def _assess(self, examples: list[Example], scanner: Scanner, *, as_json: bool) -> list[Outcome]:
        outcomes: list[Outcome] = []
        with Console(stderr=True).status("") as status:

            def show(name: str) -> None:
                status.update(Text(f"{len(outcomes) + 1:,} of {len(examples):,}: {printable(name)}"))

            for outcome in assess(examples, scanner, show):
                outcomes.append(outcome)
                if outcome.error:
                    self.report(printable(f"{outcome.example.name}: {outcome.error}"))
                if as_json:
                    self.write_json(outcome.document())
        return outcomes


def _scanner(options: dict[str, Any]) -> tuple[Scanner, str]:
    """The scanner, and its policy in words."""
    ignored = [parse_category(typed) for typed in options["ignore"]]
    rules, version = base.chosen_rules(options["preset"])
    is_stored = base.database_exists() and not options["preset"]
    policy = f"policy version {version}" if is_stored else f"the {options['preset'] or 'default'} preset"
    if options["nudity_optional"]:
        rules, policy = without_nudity_required(rules), f"{policy}, no nudity model required"
    if ignored:
        rules, policy = ignoring(rules, ignored), f"{policy}, ignoring {', '.join(ignored)}"
    return Scanner(rules, version, base.database_exists(), language=options["language"]), policy
