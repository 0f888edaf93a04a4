"""The `reelcheck` command, which is also manage.py."""

import os
import sys
from importlib.metadata import version
from typing import NoReturn

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, get_commands, load_command_class

from config.datafolder import DataFolder

_OWN_APPS = ("config", "moderation", "reviews")
_LEAVE_NO_TRACE = ("scan", "text", "evaluate", "models", "policy simulate", "help", "doctor", "backup")


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    arguments = sys.argv[1:]
    if arguments == ["--version"]:
        print(f"reelcheck {version('reelcheck')}")
        return
    wants_overview = arguments in ([], ["help"], ["-h"], ["--help"])
    _set_up_django(needs_data_folder=not wants_overview and _keeps_data(arguments))
    if wants_overview:
        print(_overview())
    elif arguments[0] not in (*get_commands(), "help", "version"):
        _fail(f"unknown command {arguments[0]!r}; `reelcheck --help` lists them")
    else:
        execute_from_command_line(["reelcheck", *arguments])


def _keeps_data(arguments: list[str]) -> bool:
    return "--help" not in arguments and not " ".join(arguments).startswith(_LEAVE_NO_TRACE)


def _set_up_django(*, needs_data_folder: bool) -> None:
    try:
        folder = DataFolder.from_environment()
        if needs_data_folder:
            folder.create()  # first, since the settings read the secret key from it
        django.setup()
    except ImproperlyConfigured as error:
        _fail(str(error))
    except OSError as error:
        _fail(
            f"{error.filename or folder.root}: {error.strerror}; REELCHECK_DATA must be a folder you can write to"
        )


def _overview() -> str:
    own = sorted((name, app) for name, app in get_commands().items() if app in _OWN_APPS)
    rows = [f"  {name:<8} {load_command_class(app, name).help}" for name, app in own]
    footer = "`reelcheck COMMAND --help` gives the options. Django's own commands work too."
    return "\n".join(["usage: reelcheck COMMAND [OPTIONS]", "", *rows, "", footer])


def _fail(message: str) -> NoReturn:
    print(f"reelcheck: {message}", file=sys.stderr)
    sys.exit(2)
