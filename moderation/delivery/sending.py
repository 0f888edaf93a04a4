"""Work through the outbox. Each destination has a thread, so a slow one holds up neither the worker nor the others."""

import logging
import random
import threading
from datetime import timedelta

from django.db import connection, transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from moderation.delivery import nostr_relays, webhooks
from moderation.delivery.attempts import Answer, DeliveryResult
from moderation.errors import InputError
from moderation.intake.listing import storable
from moderation.lib.safe_http import UnreachableError
from moderation.models import Delivery, Destination

logger = logging.getLogger(__name__)

RETRY_DELAYS = (5, 30, 300, 1800, *(hours * 3600 for hours in (2, 5, 10, 14, 20, 24)))
KEPT_FOR = timedelta(days=30)
_LEASE = timedelta(seconds=60)  # after which an attempt whose process died is made again
_JITTER = 0.1
_ATTEMPTS_LOGGED = 25

_lock = threading.Lock()
_couriers: dict[int, threading.Thread] = {}


def dispatch() -> list[threading.Thread]:
    """Start a thread for each destination that has something due and none yet. Returns those that are running."""
    waiting = Destination.objects.filter(Exists(_due().filter(destination=OuterRef("pk"))))
    with _lock:
        for pk in waiting.values_list("pk", flat=True):
            if not (pk in _couriers and _couriers[pk].is_alive()):
                _couriers[pk] = threading.Thread(target=_courier, args=[pk], name="courier", daemon=True)
                _couriers[pk].start()
        return [thread for thread in _couriers.values() if thread.is_alive()]


def send_due(destination_id: int) -> None:
    while delivery := _claim(destination_id):
        _record(delivery, _attempt(delivery))


def replay(deliveries: QuerySet[Delivery]) -> int:
    """With the same id and body, so that a receiver that did get it can tell."""
    return deliveries.update(state=Delivery.State.WAITING, attempts=0, due_at=timezone.now())


def forget_old_deliveries() -> None:
    cutoff = timezone.now() - KEPT_FOR
    Delivery.objects.filter(created_at__lt=cutoff, due_at__lt=cutoff).delete()


def _due() -> QuerySet[Delivery]:
    now = timezone.now()
    return Delivery.objects.filter(
        state=Delivery.State.WAITING,
        due_at__lte=now,
        destination__is_active=True,
        destination__resting_until__lte=now,
    )


def _courier(destination_id: int) -> None:
    try:
        send_due(destination_id)
    except Exception:
        logger.exception("Sending to destination %s stopped; it will start again", destination_id)
    finally:
        connection.close()


def _claim(destination_id: int) -> Delivery | None:
    waiting = _due().filter(destination=destination_id).select_related("destination").order_by("due_at", "pk")
    while delivery := waiting.first():
        unchanged = Delivery.objects.filter(pk=delivery.pk, due_at=delivery.due_at, state=delivery.state)
        delivery.due_at, delivery.attempts = timezone.now() + _LEASE, delivery.attempts + 1
        if unchanged.update(due_at=delivery.due_at, attempts=delivery.attempts):
            return delivery
    return None


def _attempt(delivery: Delivery) -> Answer:
    sender = webhooks if delivery.destination.kind == Destination.Kind.WEBHOOK else nostr_relays
    try:
        return sender.send(delivery)
    except (UnreachableError, InputError) as error:  # an admin can mend an address or a key while it waits
        return Answer(DeliveryResult.TRY_AGAIN, str(error))
    except Exception as error:
        logger.exception("%s could not be sent", delivery)
        return Answer(DeliveryResult.TRY_AGAIN, f"{type(error).__name__}: {error}")


@transaction.atomic
def _record(delivery: Delivery, answer: Answer) -> None:
    now, state, wait = timezone.now(), Delivery.State.FAILED, 0.0
    if answer.fate is DeliveryResult.DELIVERED:
        state = Delivery.State.DELIVERED
    elif answer.fate is DeliveryResult.TRY_AGAIN and delivery.attempts <= len(RETRY_DELAYS):
        state, wait = (
            Delivery.State.WAITING,
            RETRY_DELAYS[delivery.attempts - 1] * random.uniform(1, 1 + _JITTER),
        )
    log = [*delivery.log, {"at": now.isoformat(), "answer": storable(answer.words[:300])}][-_ATTEMPTS_LOGGED:]
    destination = Destination.objects.filter(pk=delivery.destination_id)
    if answer.fate is DeliveryResult.GONE:
        destination.update(is_active=False)
    if answer.rest_seconds:
        destination.update(resting_until=now + timedelta(seconds=answer.rest_seconds))
    still_ours = Delivery.objects.filter(pk=delivery.pk, due_at=delivery.due_at)
    still_ours.update(state=state, due_at=now + timedelta(seconds=max(wait, answer.rest_seconds)), log=log)
