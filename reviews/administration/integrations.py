"""An admin says where media may be fetched from, and where messages go."""

import json
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from moderation.delivery import nostr, outbox, sending, webhooks
from moderation.lib.encryption import seal, unseal
from moderation.models import AllowedSource, Delivery, Destination
from reviews.administration.access import require_admin
from reviews.audit import Actor, record
from reviews.errors import RefusedError
from reviews.models import Event

OLD_SECRET_LASTS = timedelta(days=1)


@transaction.atomic
def allow_source(url: str, actor: Actor, *, is_internal: bool = False) -> None:
    require_admin(actor)
    AllowedSource.objects.update_or_create(
        url=url, defaults={"is_internal": is_internal, "added_by": str(actor or "")}
    )
    record(Event.INTEGRATION, f"Allowed fetching from {url}{', which is internal' * is_internal}", actor)


@transaction.atomic
def disallow_source(source: AllowedSource, actor: Actor) -> None:
    require_admin(actor)
    source.delete()
    record(Event.INTEGRATION, f"Stopped fetching from {source}", actor)


@transaction.atomic
def add_webhook(actor: Actor, **settings: Any) -> str:
    """Returns its signing secret."""
    secret = webhooks.new_secret()
    _save(Destination(kind=Destination.Kind.WEBHOOK, secret=seal(secret)), actor, settings)
    return secret


@transaction.atomic
def add_relay(actor: Actor, *, secret_key: str = "", **settings: Any) -> Destination:
    """Without a key it takes that of the newest relay, so that readers see one reporter; else a new one."""
    newest = Destination.objects.filter(kind=Destination.Kind.RELAY).order_by("pk").last()
    key = secret_key or (newest and unseal(newest.secret)) or nostr.new_secret_key()
    relay = Destination(kind=Destination.Kind.RELAY, secret=seal(key), public_key=nostr.public_key_of(key))
    return _save(relay, actor, settings)


@transaction.atomic
def change_destination(destination: Destination, actor: Actor, **settings: Any) -> None:
    _save(_locked(destination), actor, settings)
    _hurry(destination)


@transaction.atomic
def set_active(destination: Destination, actor: Actor, *, is_active: bool) -> None:
    require_admin(actor)
    Destination.objects.filter(pk=destination.pk).update(is_active=is_active)
    record(Event.INTEGRATION, f"{'Resumed' if is_active else 'Paused'} {destination}", actor)
    _hurry(destination)


@transaction.atomic
def rotate_secret(endpoint: Destination, actor: Actor) -> str:
    """Messages carry both signatures for a day, so that none is refused while the receiver changes over."""
    require_admin(actor)
    endpoint, secret = _locked(endpoint), webhooks.new_secret()
    endpoint.old_secret, endpoint.secret = endpoint.secret, seal(secret)
    endpoint.old_secret_expires_at = timezone.now() + OLD_SECRET_LASTS
    endpoint.save()
    record(Event.INTEGRATION, f"Gave {endpoint} a new secret", actor)
    return secret


@transaction.atomic
def send_test(endpoint: Destination, actor: Actor) -> None:
    require_admin(actor)
    outbox.announce_test(endpoint)
    record(Event.INTEGRATION, f"Sent a test to {endpoint}", actor)


@transaction.atomic
def remove_destination(destination: Destination, actor: Actor) -> None:
    require_admin(actor)
    record(Event.INTEGRATION, f"Removed {destination}", actor)
    destination.delete()


@transaction.atomic
def replay(deliveries: QuerySet[Delivery], actor: Actor) -> int:
    require_admin(actor)
    count = sending.replay(deliveries)
    if not count:
        raise RefusedError("There is nothing to replay.")
    record(Event.INTEGRATION, f"Replayed {count:,} {'delivery' if count == 1 else 'deliveries'}", actor)
    transaction.on_commit(outbox.wake_sender)
    return count


def _locked(destination: Destination) -> Destination:
    return Destination.objects.select_for_update(no_key=True).get(pk=destination.pk)


def _save(destination: Destination, actor: Actor, settings: dict[str, Any]) -> Destination:
    """`headers=None` keeps those that are stored."""
    require_admin(actor)
    verb = "Changed" if destination.pk else "Added"
    if (headers := settings.pop("headers", None)) is not None:
        destination.headers = seal(json.dumps(headers)) if headers else ""
    for name, value in settings.items():
        setattr(destination, name, value)
    destination.save()
    record(Event.INTEGRATION, f"{verb} {destination}", actor)
    return destination


def _hurry(destination: Destination) -> None:
    """What an admin has just mended need not sit out a wait of hours."""
    now = timezone.now()
    Destination.objects.filter(pk=destination.pk).update(resting_until=now)
    destination.deliveries.filter(state=Delivery.State.WAITING, due_at__gt=now + timedelta(minutes=2)).update(
        due_at=now
    )
    transaction.on_commit(outbox.wake_sender)
