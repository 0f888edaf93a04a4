"""Who may make an administrative change."""

from reviews.audit import Actor
from reviews.models import Reviewer, Role


def require_admin(actor: Actor) -> None:
    """Refuse a person who is not an admin. Whoever runs a command has the data folder, and needs no role."""
    if isinstance(actor, Reviewer):
        actor.require(Role.ADMIN)
