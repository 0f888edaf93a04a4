"""Delete the demo's submissions and accounts, keeping whatever real work refers to."""

from contextlib import suppress

from django.db import transaction
from django.db.models import ProtectedError

from config.demo.samples import AUTHOR
from moderation.models import Asset, BankEntry, CaptionFile, Policy, Revision, Submission
from moderation.store.erasure import erase_unused_media
from moderation.store.locks import lock_media
from reviews.models import Reviewer
from reviews.workflow.leases import release_all
from reviews.workflow.reconciling import reconcile


@transaction.atomic
def remove_samples() -> int:
    """Returns how many submissions went. What real work refers to is kept, with its account switched off."""
    samples = Submission.with_erased.filter(is_sample=True)
    count = Submission.objects.filter(is_sample=True).count()
    revisions = Revision.objects.filter(submission__in=samples)
    used = lock_media([*samples.values_list("asset", flat=True), *revisions.values_list("asset", flat=True)])
    CaptionFile.objects.filter(revisions__in=revisions).delete()
    samples.delete()  # and with them, every restriction that arose on one
    Asset.objects.filter(pk__in=used).update(on_legal_hold=False)
    reconcile([], media=list(lock_media(used).values()))
    BankEntry.objects.filter(asset__in=used).exclude(withdrawn_at=None).filter(origin=None).delete()
    erase_unused_media(used)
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
