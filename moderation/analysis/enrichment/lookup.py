"""Read what was generated for a submission's media."""

from typing import Any

from moderation.models import Submission


def generated_for(submission: Submission) -> dict[str, Any] | None:
    """The generated title, tags and description, if they are ready.

    None for another channel's listing of the same media: the words come from the first one's title and captions.
    """
    found = getattr(submission.asset, "enrichment", None)
    if found is None or not found.finished_at or found.origin.channel != submission.channel:
        return None
    return {
        "title": found.title,
        "tags": found.tags,
        "description": found.description,
        "model": found.model or None,
    }
