"""A platform sends something in, as bytes or by naming where they are."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from django.db import transaction

from moderation.intake.captions import NamedBytes
from moderation.intake.fetch_orders import Origin
from moderation.intake.idempotency import claim_receipt
from moderation.intake.links import NO_LINKS, Links
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.models import Asset, Submission, Token
from reviews.audit import Actor, record
from reviews.models import Event


@dataclass(frozen=True)
class SubmissionRequest:
    listing: Listing
    media: Asset | Origin | None = None
    file_name: str = ""
    captions: Sequence[NamedBytes] = ()
    links: Links = NO_LINKS

    @property
    def digest(self) -> str:
        media = self.media.sha256 if isinstance(self.media, Asset) else self.media and self.media.digest
        content = (self.listing.model_dump(), media, [data for _, data in self.captions])
        return hashlib.sha256(ascii((*content, self.links) if self.links else content).encode()).hexdigest()


@transaction.atomic
def receive(offer: SubmissionRequest, actor: Actor, *, is_sample: bool = False) -> tuple[Submission, bool]:
    """Submit, and write that in the audit log. Returns the submission and whether it is new."""
    submission, is_new = submit(
        offer.listing,
        offer.media if isinstance(offer.media, Asset) else None,
        origin=offer.media if isinstance(offer.media, Origin) else None,
        file_name=offer.file_name,
        captions=offer.captions,
        links=offer.links,
        submitted_by=str(actor or ""),
        is_sample=is_sample,
    )
    record(Event.SUBMITTED, "Submitted" if is_new else "Submitted again", actor, submission)
    return submission, is_new


@transaction.atomic
def receive_once(offer: SubmissionRequest, token: Token, key: str | None) -> tuple[Submission, bool]:
    """With an idempotency key, a repeat gets the first submission back and changes nothing."""
    return _once(offer, str(token), f"token {token.pk}", key) if key else receive(offer, str(token))


@transaction.atomic
def receive_unless_known(offer: SubmissionRequest, actor: str) -> tuple[Submission, bool]:
    """A command that was interrupted can be run again: the same file, name and listing are not queued twice."""
    if offer.listing.external_id or not isinstance(offer.media, Asset):
        return receive(offer, actor)
    name = hashlib.sha256(ascii(offer.file_name).encode()).hexdigest()
    return _once(offer, actor, actor, f"{offer.digest} {name}")


def _once(offer: SubmissionRequest, actor: str, sender: str, key: str) -> tuple[Submission, bool]:
    receipt, _ = claim_receipt(sender, key, offer.digest)
    if receipt.submission:
        return receipt.submission, False
    receipt.submission, is_new = receive(offer, actor)
    receipt.save(update_fields=["submission"])
    return receipt.submission, is_new
