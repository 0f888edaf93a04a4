"""Each token's requests a minute, counted in the database so that the limit holds across machines.

A process takes a hundredth of the limit at a time, so that most requests write nothing.
"""

import threading
import time

from django.db.models import Case, F, Q, Value, When
from django.db.models.functions import Greatest
from django.utils import timezone

from moderation.models import Token

_SHARES = 100
_lock = threading.Lock()
_in_hand: dict[str, tuple[int, int]] = {}  # by token: the minute, and the requests left of it


def spend(token: Token) -> int:
    """Count one request. Returns 0 if it may go ahead, else the seconds to wait."""
    minute, second = divmod(int(time.time()), 60)
    with _lock:
        if left := _left(token, minute):
            _in_hand[token.digest] = (minute, left - 1)
            return 0
    share = max(token.requests_a_minute // _SHARES, 1)
    if not _reserve(token, minute, share):
        return 60 - second
    with _lock:
        _in_hand[token.digest] = (minute, _left(token, minute) + share - 1)
    return 0


def _left(token: Token, minute: int) -> int:
    taken_in, left = _in_hand.get(token.digest, (minute, 0))
    return left if taken_in == minute else 0


def _reserve(token: Token, minute: int, share: int) -> bool:
    most_spent = token.requests_a_minute - share
    if token.minute >= minute and token.spent > most_spent:
        return False  # a flood of refused requests takes no write lock
    is_new_minute = Q(minute__lt=minute)
    return bool(
        Token.objects.filter(is_new_minute | Q(spent__lte=most_spent), pk=token.pk).update(
            spent=Case(When(is_new_minute, then=Value(share)), default=F("spent") + share),
            minute=Greatest("minute", Value(minute)),
            used_at=timezone.now(),
        )
    )
