"""Read what was generated for a submission's media."""

from typing import Any

from moderation.models import Submission
from moderation.models.providers import Enrichment


def generated_for(submission: Submission) -> dict[str, Any] | None:
    """None for another channel's listing of the same media: the words come from the first one's title and captions."""
    found = enrichment_of(submission)
    if found is None or found.origin.channel != submission.channel:
        return None
    return {
        "title": found.title,
        "tags": found.tags,
        "description": found.description,
        "model": found.model or None,
    }


def enrichment_of(submission: Submission) -> Enrichment | None:
    """For staff, who may read every channel's."""
    found = getattr(submission.asset, "enrichment", None)
    return found if found and found.finished_at else None
