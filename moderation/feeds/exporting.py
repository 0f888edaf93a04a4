"""Results as rows. The listing's columns have the names that a feed is read by."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet

from moderation.analysis.enrichment.lookup import generated_for
from moderation.models import Submission

_LISTING = (
    "external_id",
    "channel",
    "title",
    "description",
    "category",
    "tags",
    "uploader",
    "language",
    "region",
)
_STANDING = ("status", "verdict", "visibility")
_FUNNEL = {"step": "step", "flagged_category": "category", "confidence": "confidence", "reason": "reason"}
_GENERATED = ("title", "tags", "description")

COLUMNS = (
    *("submission_id", *_LISTING, *_STANDING, "decision", "reasons", *_FUNNEL),
    *("policy_version", "judged_at", "sha256", *(f"generated_{name}" for name in _GENERATED)),
    *("file", "feed"),
)


def result_rows(submissions: QuerySet[Submission]) -> Iterator[dict[str, Any]]:
    related = submissions.select_related("asset__enrichment__origin").prefetch_related(
        "policy", "listing_verdicts"
    )
    for each in related.order_by("pk").iterator(chunk_size=500):
        logged = [entry for entry in each.listing_verdicts.all() if entry.revision == each.revision]
        generated = generated_for(each) or {}
        yield {
            "submission_id": each.pk,
            **{name: getattr(each, name) for name in (*_LISTING, *_STANDING)},
            "decision": each.outcome,
            "reasons": each.reasons,
            **{column: getattr(logged[-1], name) if logged else None for column, name in _FUNNEL.items()},
            "policy_version": each.policy.version if each.policy and each.verdict else None,
            "judged_at": each.judged_at.isoformat(timespec="seconds") if each.judged_at else None,
            "sha256": each.asset.sha256 if each.asset else None,
            **{f"generated_{name}": generated.get(name) for name in _GENERATED},
            "file": each.file_name,
            "feed": each.feed_name,
        }
