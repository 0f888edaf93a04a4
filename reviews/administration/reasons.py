"""An admin edits the reasons that reviewers pick from."""

from collections.abc import Sequence

from django.db import transaction

from reviews.administration.access import require_admin
from reviews.audit import Actor, record
from reviews.models import Event, Reason
from reviews.workflow.reasons import on_offer


@transaction.atomic
def replace_reasons(reasons: Sequence[Reason], actor: Actor) -> None:
    """Offer these, in this order. With none, the starting set comes back."""
    require_admin(actor)
    before = set(map(_in_words, on_offer()))
    Reason.objects.all().delete()
    Reason.objects.bulk_create(reasons)
    after = set(map(_in_words, on_offer()))
    changes = [
        *(f"Was: {each}" for each in sorted(before - after)),
        *(f"Now: {each}" for each in sorted(after - before)),
    ]
    if changes:
        record(Event.POLICY, "Changed the reasons that reviewers pick from", actor, note="\n".join(changes))


def _in_words(reason: Reason) -> str:
    parts = (reason.get_decision_display(), reason.name, reason.get_ground_display(), reason.message)
    return " / ".join(filter(None, parts))
