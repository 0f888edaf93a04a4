"""`reelcheck user`: add an account."""

import getpass
import sys
from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from moderation.management import base
from reviews.administration.people import add_person
from reviews.forms.people import NewPersonWithEmailForm
from reviews.models import Role


class Command(base.Command):
    help = "Add an account"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_subparsers(dest="action", required=True).add_parser("add", help=self.help)
        add.add_argument("name", metavar="NAME")
        add.add_argument("--role", choices=Role.values, default=Role.MODERATOR.value)
        add.add_argument("--email", default="", help="for single sign-on and password resets")
        add.add_argument(
            "--password-stdin", action="store_true", help="read the password from standard input"
        )

    def handle(self, name: str, role: str, email: str, password_stdin: bool, **options: Any) -> None:
        password, repeated = _read_password() if password_stdin else _ask_for_password()
        form = NewPersonWithEmailForm(
            {"username": name, "email": email, "password1": password, "password2": repeated}
        )
        if not form.is_valid():
            raise CommandError(f"{name}: {next(iter(form.errors.values()))[0]}")
        person = form.save(commit=False)
        person.role = role
        add_person(person, "command line")
        self.stdout.write(f"Added {person} as {role}.")


def _read_password() -> tuple[str, str]:
    password = sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")
    if not password:
        raise CommandError("standard input holds no password")
    return password, password


def _ask_for_password() -> tuple[str, str]:
    if not sys.stdin.isatty():
        raise CommandError("there is no terminal to ask for a password on; use --password-stdin")
    return getpass.getpass(), getpass.getpass("Again: ")
