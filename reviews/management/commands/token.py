"""`reelcheck token`: add, list or revoke API tokens."""

from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from moderation.management import base
from moderation.management.summary import printable
from moderation.models import Ability, Token
from moderation.models.platform.tokens import DEFAULT_REQUESTS_A_MINUTE
from reviews.administration.tokens import add_token, revoke_token
from reviews.errors import RefusedError
from reviews.forms.base import cleaned
from reviews.forms.integrations import TokenForm

_ACTOR = "command line"


class Command(base.Command):
    help = "Add, list or revoke API tokens"

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        add = actions.add_parser("add", help="print a new token, with full access unless options narrow it")
        add.add_argument("name", metavar="NAME")
        add.add_argument(
            "--can", metavar="A,B", default=",".join(Ability), help="its abilities (%(default)s)"
        )
        add.add_argument("--channel", default="", help="the one channel that it may submit to and see")
        add.add_argument(
            "--rate", metavar="N", default=DEFAULT_REQUESTS_A_MINUTE, help="requests a minute (%(default)s)"
        )
        actions.add_parser("list", help="show the tokens in use")
        actions.add_parser("revoke", help="end a token at once").add_argument("name", metavar="NAME_OR_ID")

    def handle(self, action: str, **options: Any) -> None:
        try:
            getattr(self, f"_{action}")(**options)
        except RefusedError as error:
            raise CommandError(printable(str(error))) from None

    def _add(self, name: str, can: str, channel: str, rate: str, **options: Any) -> None:
        abilities = can.replace(",", " ").split()
        if unknown := set(abilities) - set(Ability):
            raise RefusedError(f"there is no ability {unknown.pop()!r}; use {', '.join(Ability)}")
        form = TokenForm(
            {"name": name, "abilities": abilities, "channel": channel, "requests_a_minute": rate}
        )
        self.stdout.write(add_token(actor=_ACTOR, **cleaned(form)))

    def _list(self, **options: Any) -> None:
        for token in Token.objects.filter(revoked_at=None).order_by("pk"):
            cells = (
                token.pk,
                token.name,
                f"…{token.ending}",
                token.abilities,
                token.channel or "every channel",
            )
            self.stdout.write("\t".join(printable(str(cell)) for cell in cells))

    def _revoke(self, name: str, **options: Any) -> None:
        in_use = list(Token.objects.filter(revoked_at=None))
        found = [token for token in in_use if name in (token.name, str(token.pk))]
        if len(found) != 1:
            raise RefusedError(
                f"{name}: {len(found) or 'no'} tokens match; `reelcheck token list` gives their ids"
            )
        revoke_token(found[0], _ACTOR)
        self.stdout.write(printable(f"Revoked {found[0]}."))
