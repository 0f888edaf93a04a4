"""An admin gives out and revokes API tokens."""

import secrets
from collections.abc import Collection

from django.db import transaction
from django.utils import timezone

from moderation.models import Ability, Token
from moderation.models.platform.tokens import DEFAULT_REQUESTS_A_MINUTE
from reviews.administration.access import require_admin
from reviews.audit import Actor, record
from reviews.errors import RefusedError
from reviews.models import Event


@transaction.atomic
def add_token(
    name: str,
    actor: Actor,
    *,
    abilities: Collection[str] = tuple(Ability),
    channel: str = "",
    requests_a_minute: int = DEFAULT_REQUESTS_A_MINUTE,
) -> str:
    """Returns the secret, which is stored only as a hash."""
    require_admin(actor)
    secret = f"rc_{secrets.token_urlsafe(32)}"
    token = Token.objects.create(
        name=name,
        digest=Token.digest_of(secret),
        ending=secret[-4:],
        abilities=" ".join(each for each in Ability.values if each in abilities),
        channel=channel,
        requests_a_minute=requests_a_minute,
        created_by=str(actor or ""),
    )
    reach = f"channel {channel}" if channel else "every channel"
    record(Event.INTEGRATION, f"Added {token} ({token.abilities}) for {reach}", actor)
    return secret


@transaction.atomic
def revoke_token(token: Token, actor: Actor) -> None:
    require_admin(actor)
    if not Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        raise RefusedError("That token has been revoked already.")
    record(Event.INTEGRATION, f"Revoked {token}", actor)
