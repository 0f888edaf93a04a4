"""What Reelcheck's commands share: one-line errors with status 2, JSON Lines, and a database that is ready."""

import json
import os
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser, call_command
from django.db import Error, connection
from django.db.migrations.executor import MigrationExecutor
from filelock import FileLock

from moderation.errors import InputError, ModelUnavailableError
from moderation.policy.presets import PRESETS
from moderation.policy.rules import Rules
from moderation.store.policy_versions import current_policy

ERROR_STATUS = 2
_MIGRATION_LOCK = int.from_bytes(b"reel")
BUILT_IN_PRESET = 0  # stands where a stored policy would give its version


def prepare_database() -> None:
    """Create the data folder and apply migrations, once, however many processes start together."""
    settings.DATA.create()
    with _migration_lock():
        if pending_migrations():
            call_command("migrate", interactive=False, verbosity=0)


def pending_migrations() -> int:
    executor = MigrationExecutor(connection)
    return len(executor.migration_plan(executor.loader.graph.leaf_nodes()))


@contextmanager
def _migration_lock() -> Iterator[None]:
    if connection.vendor != "postgresql":
        with FileLock(settings.DATA.root / "migrate.lock"):
            yield
        return
    with connection.cursor() as cursor:  # other machines share the database, but no folder
        cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [_MIGRATION_LOCK])


def database_exists() -> bool:
    return connection.vendor != "sqlite" or Path(connection.settings_dict["NAME"]).exists()


def chosen_rules(preset: str | None) -> tuple[Rules, int]:
    """A preset's rules if one is named, else the install's policy, else what a new install would have."""
    if database_exists():
        prepare_database()
        if preset is None:
            policy = current_policy()
            return policy.rules, policy.version
    return (PRESETS[preset], BUILT_IN_PRESET) if preset else (PRESETS["default"], 1)


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return " ".join(str(error).split())


class _Parser(CommandParser):
    def error(self, message: str) -> NoReturn:
        if not self.called_from_command_line:
            raise CommandError(message)
        self.exit(ERROR_STATUS, f"{self.prog}: {message}\n")


class Command(BaseCommand):
    requires_system_checks: list[str] = []  # they import every view, which a quick command has no use for
    requires_database = True
    suppressed_base_arguments = {"--version", "--verbosity", "--settings", "--pythonpath", "--traceback"}
    suppressed_base_arguments |= {"--no-color", "--force-color"}

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        parser.__class__ = _Parser  # Django offers no hook for the class; subparsers inherit it
        return parser

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.requires_database:
                prepare_database()
            return super().execute(*args, **options)
        except BrokenPipeError:  # as with `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(0)
        except KeyboardInterrupt:
            sys.exit(130)
        except (CommandError, InputError, ModelUnavailableError, OSError) as error:
            self.stop(describe(error))
        except Error as error:
            self.stop(f"the database: {describe(error)}")

    def report(self, message: str) -> None:
        self.stderr.write(f"reelcheck: {message}", style_func=str)

    def stop(self, message: str) -> NoReturn:
        self.report(message)
        sys.exit(ERROR_STATUS)

    def write_json(self, document: dict[str, Any]) -> None:
        self.stdout.write(json.dumps(document))
        self.stdout.flush()


def add_result_options(parser: ArgumentParser) -> None:
    parser.add_argument("--preset", choices=PRESETS, help="judge by a preset, not by the install's policy")
    parser.add_argument("--json", action="store_true", help="write JSON Lines")
