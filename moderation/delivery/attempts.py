"""How one attempt to deliver a message ended, for webhooks and relays alike."""

from dataclasses import dataclass
from enum import Enum, auto


class DeliveryResult(Enum):
    DELIVERED = auto()
    TRY_AGAIN = auto()
    REFUSED = auto()  # this message, for good
    GONE = auto()  # the destination wants no more messages


@dataclass(frozen=True)
class Answer:
    """How one attempt ended."""

    fate: DeliveryResult
    words: str
    rest_seconds: float = 0  # how long the destination wants to be left alone
