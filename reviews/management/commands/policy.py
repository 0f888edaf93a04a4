"""`reelcheck policy`: export, import or choose the policy, or try it on a CSV of findings."""

import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from moderation.errors import InputError
from moderation.intake.listing import Listing, storable
from moderation.management import base
from moderation.management.summary import printable
from moderation.models import Policy
from moderation.policy import files as policy_files
from moderation.policy.differences import differences
from moderation.policy.presets import PRESETS
from moderation.policy.rules import Rules
from moderation.policy.simulation import simulate
from moderation.store.policy_versions import current_policy
from reviews.errors import RefusedError

ACTOR = "reelcheck policy"


class Command(base.Command):
    help = "Export, import or choose the policy, or try it on a CSV of findings"
    requires_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        trial = actions.add_parser("simulate", help="try a policy on a CSV of findings")
        trial.add_argument(
            "file", metavar="FILE", help="columns: id, format, resolution, categories, confidences"
        )
        base.add_result_options(trial)
        export = actions.add_parser("export", help="write the policy in force, as JSON")
        export.add_argument("--number", type=int, metavar="N", help="write version N instead")
        load = actions.add_parser("import", help="publish a policy file")
        load.add_argument("file", metavar="FILE", help="as `policy export` writes it; - reads standard input")
        use = actions.add_parser("use", help="publish a preset")
        use.add_argument("preset", choices=PRESETS)
        for each in (export, load, use):
            each.add_argument("--channel", default="", help="that channel's policy, not the platform's")
        for each in (load, use):
            each.add_argument("--reason", default="", help="kept with the version")
            each.add_argument(
                "--dry-run", action="store_true", help="show the differences and their effect only"
            )

    def handle(self, action: str, **options: Any) -> None:
        if action == "simulate":
            self._simulate(**options)
            return
        base.prepare_database()
        if action == "export":
            self._export(options["channel"], options["number"])
        elif action == "use":
            self._publish(PRESETS[options["preset"]], f"The {options['preset']} preset", options)
        else:
            rules = policy_files.read_file(_read(options["file"]), options["file"])
            self._publish(rules, f"Imported from {Path(options['file']).name}", options)

    def _export(self, channel: str, number: int | None) -> None:
        policy = current_policy(channel) if number is None else Policy.objects.filter(version=number).first()
        if policy is None:
            raise InputError(f"there is no version {number}")
        self.stdout.write(policy_files.write_file(policy.rules))

    def _publish(self, rules: Rules, origin: str, options: dict[str, Any]) -> None:
        # Imported here, as `simulate` has no use for them and starts sooner without.
        from reviews.administration import policy as policy_changes
        from reviews.insights.population import Population
        from reviews.insights.whatif import what_if

        channel = Listing.parse(channel=options["channel"]).channel
        in_force = current_policy(channel)
        changes = differences(in_force.rules, rules)
        if not changes and in_force.channel == channel:
            self.stdout.write(f"Version {in_force.version} is in force, and has these rules already.")
            return
        for change in changes:
            before, after = ("; ".join(each) or "nothing" for each in (change.before, change.after))
            self.stdout.write(printable(f"{change.setting}: {before} → {after}"))
        effect = what_if(Population(channel), rules)
        self.stdout.write(
            f"Judged again, {effect.changed:,} of {effect.total:,} submissions would change verdict."
        )
        if not options["dry_run"]:
            reason = str(storable(options["reason"].strip() or origin))
            try:
                policy = policy_changes.publish(
                    rules, policy_changes.Change(channel, reason, in_force.version), ACTOR
                )
            except RefusedError as error:
                raise InputError(str(error)) from None
            self.stdout.write(
                f"Version {policy.version} is in force. `reelcheck rescan` judges earlier submissions by it."
            )

    def _simulate(self, file: str, **options: Any) -> None:
        rules, _ = base.chosen_rules(options["preset"])
        try:
            results = list(simulate(_read(file), rules))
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


def _read(file: str) -> bytes:
    return sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()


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
