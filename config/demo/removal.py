"""Delete the demo's submissions and accounts, keeping whatever real work refers to."""

from contextlib import suppress
from functools import partial

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import ProtectedError, Q

from config.demo.samples import AUTHOR
from moderation.judgement.saving import queue_for_judging
from moderation.models import Asset, BankEntry, Policy, Submission
from moderation.store import assets, bank
from reviews.models import Reviewer
from reviews.workflow.leases import release_all


@transaction.atomic
def remove_samples() -> int:
    """Returns how many submissions went. What real work refers to is kept, with its account switched off."""
    samples = Submission.objects.filter(is_sample=True)
    count, used = samples.count(), list(Asset.objects.filter(submissions__is_sample=True).distinct())
    for entry in BankEntry.objects.filter(origin__is_sample=True):
        affected = Submission.objects.filter(Q(pk__in=bank.withdraw(entry)) | Q(asset=entry.asset_id or 0))
        queue_for_judging(affected.filter(is_sample=False).values_list("pk", flat=True))
        Asset.objects.filter(pk=entry.asset_id or 0).update(is_removed=False)
        entry.delete()
    samples.delete()
    for asset in used:
        if not asset.submissions.exists():
            _delete(asset)
    for policy in Policy.objects.filter(author=AUTHOR):
        with suppress(ProtectedError):
            policy.delete()
    people = Reviewer.objects.filter(is_sample=True)
    people.update(is_active=False)
    for person in people:
        release_all(person, "The sample accounts were removed")
        with suppress(ProtectedError):
            person.delete()
    return count


def _delete(asset: Asset) -> None:
    for name in asset.analyses.exclude(fingerprint="").values_list("fingerprint", flat=True):
        transaction.on_commit(partial(default_storage.delete, name))
    assets.purge(asset)
    asset.delete()
