"""The two parts of a verdict that thresholds have no say in, each worked out by the live rules.

Conditions are what coverage and technical rules look at; few differ, so each is judged once for all that
share it. Wording is what terms and listing rules make of the text; only new wording rules need it read again.
"""

from typing import Any

from moderation.categories import Category, Source
from moderation.evidence import Evidence, MediaInfo
from moderation.models import Submission
from moderation.policy.coverage import Coverage
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import CategoryRules, Rules, TechnicalRules
from moderation.policy.technical import check_media
from moderation.policy.verdict import judge

Conditions = dict[str, Any]

WORDING_SETTINGS = {"terms", "exceptions", "listing"}
_NOTHING_ELSE = {
    "categories": dict.fromkeys(Category, CategoryRules(review=None, quarantine=None)),
    "required": (),
    "min_coverage": 0,
    "technical": TechnicalRules(),
}
_FORMAT = ("has_video", "container", "video_codec", "width", "height")
_POSITIONS = {category.value: position for position, category in enumerate(Category)}


def wording_of(rules: Rules) -> str:
    """Equal for rules that read text alike."""
    return rules.model_dump_json(include=WORDING_SETTINGS)


def wording_verdict(evidence: Evidence, rules: Rules) -> Verdict:
    """Also holds what could not be assessed at all, which no policy excuses."""
    return judge(evidence, rules.model_copy(update=_NOTHING_ELSE)).verdict


def conditions_of(submission: Submission, evidence: Evidence) -> Conditions:
    coverage, media = submission.coverage or {}, evidence.media
    frames = [coverage["frames_sampled"], coverage["frames_scored"]]
    return {
        "frames": frames if frames[0] != frames[1] else [0, 0],
        "assessed": {source: _as_bits(found) for source, found in coverage["assessed"].items()},
        "format": [getattr(media, name) for name in _FORMAT] if media else None,
        "role": submission.uploader_role,
    }


def conditions_verdict(conditions: Conditions, rules: Rules) -> Verdict:
    sampled, scored = conditions["frames"]
    assessed = {Source(source): _from_bits(bits) for source, bits in conditions["assessed"].items()}
    if Coverage(sampled, scored, assessed, holes=()).doubts(rules):
        return Verdict.REVIEW
    if conditions["format"]:
        media = MediaInfo(0, has_audio=False, **dict(zip(_FORMAT, conditions["format"], strict=True)))
        if not all(check.passed for check in check_media(media, rules.technical)):
            return Verdict.REVIEW
    return Verdict.SAFE


def _as_bits(categories: list[str]) -> int:
    return sum(1 << _POSITIONS[category] for category in categories)


def _from_bits(bits: int) -> frozenset[str]:
    return frozenset(category for category, position in _POSITIONS.items() if bits >> position & 1)
