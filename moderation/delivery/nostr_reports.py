"""A verdict as a NIP-56 report, with NIP-32 labels."""

import json
import re
from urllib.parse import quote

from moderation.analysis.remote.withholding import is_media_withheld, is_withheld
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
    if is_withheld(submission):
        return []
    flagged = submission.flagged_ranges.order_by("-score").values_list("category", flat=True)
    return list(dict.fromkeys([submission.top_category, *flagged]))


def draft_report(submission: Submission, categories: list[str], relay: Destination) -> nostr.Event | None:
    """`None` if there is nothing for the report to be about, and for child safety.

    There is no safe form of that report: a hash, a note and the uploader's key each lead to the media.
    """
    if Category.CHILD_SAFETY in categories or not (submission.asset or any(_author_and_note(submission))):
        return None
    targets = _targets(submission, _REPORT_TYPES.get(categories[0], "other"), relay)
    labels = dict.fromkeys(_LABELS.get(category, category) for category in categories)
    tags = [*targets, ["L", NAMESPACE], *(["l", label, NAMESPACE] for label in labels)]
    if submission.asset:
        tags.append(["r", _media_url(relay.media_url, submission, submission.asset.sha256)])
    scores = highest(submission.peaks.values())
    scores.pop(Category.CHILD_SAFETY, None)  # under its threshold, but readers could sort by it
    content = {
        "verdict": submission.verdict,
        "reason": submission.reasons[0] if submission.reasons else categories[0],
        "scores": rounded(scores),
    }
    return nostr.draft(relay.public_key, REPORT_KIND, tags, json.dumps(content))


def reason_to_withhold(report: nostr.Event, submission: Submission | None) -> str:
    """Why a drafted report must not be published, if so. Much may have been learnt while it waited."""
    tags = {(name, value) for name, value, *_ in report["tags"]}
    people, notes, hashes = ({value for name, value in tags if name == wanted} for wanted in "pex")
    earlier = submission.earlier_revisions.exclude(asset=None) if submission else None
    media = {*hashes, *(earlier.values_list("asset__sha256", flat=True) if earlier is not None else ())}
    if (
        ("l", Category.CHILD_SAFETY) in tags
        or (submission and is_withheld(submission))
        or any(map(is_media_withheld, media))
    ):
        return "it could lead readers to media that must not be shared"
    if not people:
        return "NIP-56 needs the uploader's public key, and the submission gives none"
    if hashes and not notes and hashes != people:
        return "NIP-56 needs the id of a note beside a hash"
    return ""


def _targets(submission: Submission, report_type: str, relay: Destination) -> list[list[str]]:
    sha256 = submission.asset.sha256 if submission.asset else None
    author, note = _author_and_note(submission)
    named = {
        "p": sha256 if relay.puts_hash_in_p else author,
        "x": sha256 if note or relay.puts_hash_in_p else None,
        "e": note,
    }
    return [[tag, value, report_type] for tag, value in named.items() if value]


def _author_and_note(submission: Submission) -> tuple[str | None, str | None]:
    note, author = nostr.decode_pointer(submission.external_id, "nevent")
    if "note1" in submission.external_id.lower():  # bare hex could as well be a file's hash
        note = note or nostr.decode(submission.external_id, "note")
    uploader = (
        nostr.decode(submission.uploader, "npub") or nostr.decode_pointer(submission.uploader, "nprofile")[0]
    )
    return uploader or author, note


def _media_url(template: str, submission: Submission, sha256: str) -> str:
    values = dict(
        zip(PLACEHOLDERS, (sha256, submission.pk, submission.external_id, submission.file_name), strict=True)
    )
    return _PLACEHOLDER.sub(lambda found: quote(str(values[found[1]]), safe=""), template)
