"""Media that is named and not sent: the order to fetch it."""

import hashlib
from dataclasses import dataclass

from moderation import jobs
from moderation.models import Fetch, Status, Submission


@dataclass(frozen=True)
class Origin:
    kind: Fetch.Kind
    address: str
    sha256: str = ""
    size: int = 0

    @property
    def digest(self) -> str:
        return hashlib.sha256(f"{self.kind}:{self.address}".encode()).hexdigest()


def fetch_of(submission: Submission) -> Fetch | None:
    return getattr(submission, "fetch", None)


def order_fetch(submission: Submission, origin: Origin) -> None:
    """The same address is read again, since other bytes may be there now. Meanwhile the verdict stands."""
    earlier = fetch_of(submission)
    is_same = earlier is not None and (earlier.address_digest, earlier.sha256) == (
        origin.digest,
        origin.sha256,
    )
    fields = {
        "kind": origin.kind,
        "address": origin.address,
        "address_digest": origin.digest,
        "sha256": origin.sha256,
        "size": origin.size,
        "is_recheck": bool(earlier and is_same and (earlier.status == Status.DONE or earlier.is_recheck)),
    }
    submission.fetch, _ = Fetch.objects.update_or_create(
        submission=submission, defaults=fields | jobs.fresh_start()
    )
    jobs.enqueue(submission.fetch)


def retry_failed_fetch(submission: Submission) -> None:
    fetch = fetch_of(submission)
    if fetch and fetch.status in (Status.FAILED, Status.FAILED_FINAL):
        order_fetch(submission, Origin(Fetch.Kind(fetch.kind), fetch.address, fetch.sha256, fetch.size))


def cancel_fetch(submission: Submission) -> bool:
    """Says whether the submission was waiting for it, or had been held because it failed."""
    fetch = fetch_of(submission)
    if fetch is None:
        return False
    fetch.delete()
    submission.refresh_from_db(fields=["fetch"])
    return fetch.status != Status.DONE
