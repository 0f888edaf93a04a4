"""People's changes to the bank of known content."""

from dataclasses import dataclass, replace

from django.db import transaction

from moderation.errors import InputError
from moderation.hashing.lists import ListedItem
from moderation.judgement.saving import queue_for_judging
from moderation.models import BankEntry
from moderation.store import bank
from reviews.audit import Actor, record
from reviews.models import Event, Reviewer, Role


@dataclass(frozen=True)
class Added:
    new: int
    known: int

    def __str__(self) -> str:
        repeats = f"; {self.known:,} already in the bank" if self.known else ""
        return f"{self.new:,} {'entry' if self.new == 1 else 'entries'} added{repeats}"


@transaction.atomic
def add_items(items: list[ListedItem], origin: str, actor: Actor, category: str = "") -> Added:
    """`category` is for the items that name none."""
    if isinstance(actor, Reviewer):
        actor.require(Role.ADMIN)
    if not category and not all(item.category for item in items):
        raise InputError(f"{origin}: it does not give a category for every hash, so choose one")
    named = (replace(item, category=item.category or category, note=item.note or origin) for item in items)
    new = sum(
        bank.add_item(item, added_by=str(actor or ""), matches_library=False) is not None for item in named
    )
    if new:
        bank.request_library_match(walks=any(item.fingerprint for item in items))
    added = Added(new, len(items) - new)
    record(Event.BANK, f"From {origin}: {added}", actor)
    return added


@transaction.atomic
def withdraw_entry(entry: BankEntry, admin: Reviewer) -> None:
    """Copies are judged again without it. The removal that added it stands until that is overridden."""
    admin.require(Role.ADMIN)
    if entry.withdrawn_at is None:
        queue_for_judging(bank.withdraw(entry))
        record(Event.BANK, f"Withdrew {entry}", admin, entry.origin)
