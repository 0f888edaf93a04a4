"""A verdict as a NIP-56 report, with NIP-32 labels."""

import json
import re
from urllib.parse import quote

from moderation.categories import Category
from moderation.delivery import nostr
from moderation.errors import InputError
from moderation.evidence import highest
from moderation.judgement.result_document import rounded
from moderation.models import Destination, Submission
from moderation.policy.outcomes import Verdict

REPORT_KIND = 1984
NAMESPACE = "MOD"
PLACEHOLDERS = ("sha256", "id", "external_id", "file_name")

_LABELS: dict[str, str] = {
    Category.SEXUAL: "NS",
    Category.VIOLENCE: "VI",
    Category.WEAPONS: "VI",
    Category.AI_GENERATED: "AI",
    Category.DEEPFAKE: "AI",
}
_REPORT_TYPES: dict[str, str] = {
    Category.SEXUAL: "nudity",
    Category.HATE: "profanity",
    Category.HARASSMENT: "profanity",
    Category.ILLEGAL: "illegal",
    Category.CHILD_SAFETY: "illegal",
    Category.SPAM: "spam",
}
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


def check_url_template(template: str) -> None:
    if unknown := set(_PLACEHOLDER.findall(template)) - set(PLACEHOLDERS):
        known = ", ".join(f"{{{name}}}" for name in PLACEHOLDERS)
        raise InputError(f"there is no {{{unknown.pop()}}}; use {known}")
    if not (template.startswith(("https://", "http://")) and _PLACEHOLDER.search(template)):
        raise InputError("give a URL with a placeholder, such as https://cdn.example/{sha256}.mp4")


def categories_to_report(submission: Submission) -> list[str]:
    """The gravest first. A report is a public accusation: none for what is merely unassessed, or was decided."""
    if submission.verdict == Verdict.SAFE or submission.outcome or not submission.top_category:
        return []
    flagged = submission.flagged_ranges.order_by("-score").values_list("category", flat=True)
    return list(dict.fromkeys([submission.top_category, *flagged]))


def draft_report(submission: Submission, categories: list[str], relay: Destination) -> nostr.Event | None:
    """`None` if there is no hash, uploader's key or note for the report to be about."""
    targets = _targets(submission, _REPORT_TYPES.get(categories[0], "other"), relay)
    if not targets:
        return None
    labels = dict.fromkeys(_LABELS.get(category, category) for category in categories)
    tags = [*targets, ["L", NAMESPACE], *(["l", label, NAMESPACE] for label in labels)]
    if submission.asset and Category.CHILD_SAFETY not in categories:  # never publish a link to that
        tags.append(["r", _media_url(relay.media_url, submission, submission.asset.sha256)])
    content = {
        "verdict": submission.verdict,
        "reason": submission.reasons[0] if submission.reasons else categories[0],
        "scores": rounded(highest(submission.peaks.values())),
    }
    return nostr.draft(relay.public_key, REPORT_KIND, tags, json.dumps(content))


def _targets(submission: Submission, report_type: str, relay: Destination) -> list[list[str]]:
    sha256 = submission.asset.sha256 if submission.asset else None
    # Bare hex could as well be a file's hash, so only the `note1…` form is taken for an event.
    note = nostr.decode(submission.external_id, "note") if "note1" in submission.external_id else None
    person = sha256 if relay.puts_hash_in_p else nostr.decode(submission.uploader, "npub")
    named = {"p": person, "x": sha256, "e": note}
    return [[tag, value, report_type] for tag, value in named.items() if value]


def _media_url(template: str, submission: Submission, sha256: str) -> str:
    values = dict(
        zip(PLACEHOLDERS, (sha256, submission.pk, submission.external_id, submission.file_name), strict=True)
    )
    return _PLACEHOLDER.sub(lambda found: quote(str(values[found[1]]), safe=""), template)
