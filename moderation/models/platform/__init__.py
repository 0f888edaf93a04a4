"""How a platform is connected: who may ask, where media is fetched from, and who is told."""

from moderation.models.platform.outbox import Delivery, Destination, EventCounter, Topic
from moderation.models.platform.sources import AllowedSource, Fetch
from moderation.models.platform.tokens import Ability, Receipt, Token

__all__ = [
    "Ability",
    "AllowedSource",
    "Delivery",
    "Destination",
    "EventCounter",
    "Fetch",
    "Receipt",
    "Token",
    "Topic",
]
