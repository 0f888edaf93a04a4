import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from moderation.errors import InputError
from moderation.management import base
from moderation.management.summary import printable
from moderation.policy.simulation import simulate


class Command(base.Command):
    help = "Try a policy on a CSV of findings"
    requires_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        trial = actions.add_parser("simulate", help=self.help)
        trial.add_argument(
            "file", metavar="FILE", help="columns: id, format, resolution, categories, confidences"
        )
        base.add_result_options(trial)

    def handle(self, file: str, **options: Any) -> None:
        rules, _ = base.chosen_rules(options["preset"])
        try:
            results = list(
                simulate(sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes(), rules)
            )
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        for result in results:
            if "error" in result:
                self.report(printable(f"{file}: {result['error']}"))
            if options["json"]:
                self.write_json(result)
            elif "error" not in result:
                self.stdout.write(printable(_readable(result)))
        if any("error" in result for result in results):
            sys.exit(base.ERROR_STATUS)


def _readable(result: dict[str, Any]) -> str:
    details = {
        f"actions: {', '.join(result['actions'])}": result["actions"],
        f"rated {result['age_rating']}": result["age_rating"] != "none",
        "content warning": result["content_warning"],
        "escalated": result["escalated"],
    }
    return "; ".join(
        [f"{result['id']}: {result['decision']}", *(text for text, is_so in details.items() if is_so)]
    )
