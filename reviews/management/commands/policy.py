"""`reelcheck policy`: export, import, choose or roll back the policy, or try it on a CSV of findings."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.core.management import call_command
from django.utils import timezone

from moderation.errors import InputError
from moderation.intake.listing import Listing, storable
from moderation.management import base
from moderation.management.summary import printable
from moderation.models import Policy, Rescan
from moderation.policy import files as policy_files
from moderation.policy.differences import differences
from moderation.policy.outcomes import Outcome
from moderation.policy.presets import PRESETS
from moderation.policy.rules import Rules
from moderation.policy.simulation import simulate
from moderation.store.policy_versions import current_policy
from reviews.errors import RefusedError

if TYPE_CHECKING:
    from reviews.administration.policy import Change

ACTOR = "reelcheck policy"


class Command(base.Command):
    help = "Export, import, choose or roll back the policy, or try it on a CSV of findings"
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
        back = actions.add_parser(
            "roll-back", help="publish an earlier version again, and close the untouched cases opened since"
        )
        back.add_argument("number", type=int, metavar="N", help="the version")
        for each in (export, load, use):
            each.add_argument("--channel", default="", help="that channel's policy, not the platform's")
        for each in (load, use):
            each.add_argument("--rescan", action="store_true", help="then judge earlier submissions again")
        for each in (load, use, back):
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
        elif action == "roll-back":
            self._roll_back(_version(options["number"]), options)
        else:
            self._import(options)

    def _export(self, channel: str, number: int | None) -> None:
        policy = current_policy(channel) if number is None else _version(number)
        self.stdout.write(policy_files.write_file(policy.rules))

    def _import(self, options: dict[str, Any]) -> None:
        data = _read(file := options["file"])
        rules = policy_files.read_file(data, file)
        if policy_files.leaves_out_settings(data):
            self.stdout.write("What the file leaves out is as in the default preset.")
        self._publish(rules, f"Imported from {Path(file).name}", options)

    def _publish(self, rules: Rules, origin: str, options: dict[str, Any]) -> None:
        # Imported here and below, as `simulate` has no use for them and starts sooner without.
        from reviews.administration import policy as policy_changes

        channel = Listing.parse(channel=options["channel"]).channel
        if (in_force := self._preview(channel, rules)) and not options["dry_run"]:
            change = policy_changes.Change(
                channel, _reason(options, origin), in_force.version, options["rescan"], in_background=False
            )
            self._enact(partial(policy_changes.publish, rules), change)

    def _roll_back(self, version: Policy, options: dict[str, Any]) -> None:
        from reviews.administration import policy as policy_changes

        if (in_force := self._preview(version.channel, version.rules)) and not options["dry_run"]:
            reason = _reason(options, "by command")
            change = policy_changes.Change(
                version.channel, reason, in_force.version, True, in_background=False
            )
            self._enact(partial(policy_changes.roll_back, version), change)

    def _preview(self, channel: str, rules: Rules) -> Policy | None:
        """Say what the rules would change. Returns the version in force, unless it has them already."""
        from reviews.insights.consequences import Tally
        from reviews.management.consequences import count_with_progress, in_words

        in_force = current_policy(channel)
        changes = differences(in_force.rules, rules)
        if not changes and in_force.channel == channel:
            self.stdout.write(f"Version {in_force.version} is in force, and has these rules already.")
            return None
        for change in changes:
            self.stdout.write(printable(str(change)))
        tally = Tally.of_draft(channel, rules)
        for line in in_words(count_with_progress(tally), tally.new_terms):
            self.stdout.write(printable(line))
        return in_force

    def _enact(self, publish: Callable[["Change", str], Policy], change: "Change") -> None:
        started = timezone.now()
        try:
            policy = publish(change, ACTOR)
        except RefusedError as error:
            raise InputError(str(error)) from None
        self.stdout.write(f"Version {policy.version} is in force.")
        unfinished = Rescan.objects.filter(requested_by=ACTOR, created_at__gte=started, finished_at=None)
        if not change.judges_again:
            self.stdout.write(
                "Earlier submissions stay as they are until `reelcheck rescan` judges them by it."
            )
        elif rescan := unfinished.last():
            call_command("rescan", resume=rescan.pk, stdout=self.stdout, stderr=self.stderr)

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


def _version(number: int) -> Policy:
    if policy := Policy.objects.filter(version=number).first():
        return policy
    raise InputError(f"there is no version {number}")


def _reason(options: dict[str, Any], default: str) -> str:
    return str(storable(options["reason"].strip() or default))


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
        [
            f"{result['id']}: {Outcome(result['decision']).label.lower()}",
            *(text for text, is_so in details.items() if is_so),
        ]
    )
