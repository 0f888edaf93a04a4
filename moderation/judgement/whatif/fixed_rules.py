"""The two parts of a verdict that thresholds have no say in, each worked out by the live rules.

Conditions are what coverage and technical rules look at; few differ, so each is judged once for all that
share it. Wording is what terms and listing rules make of the text; only new wording rules need it read again.
Each has a second form, for a listing that Claude's approval clears.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from moderation.categories import Category, Source
from moderation.evidence import Evidence, MediaInfo
from moderation.judgement.whatif.opinions import describe_opinion, once_cleared
from moderation.policy.coverage import Coverage, measure_coverage
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import CategoryRules, Rules, TechnicalRules
from moderation.policy.technical import check_media
from moderation.policy.verdict import Judgement, judge

Conditions = dict[str, Any]

_ABOUT_CLAUDE = {"unsure_from", "trusted_categories", "min_confidence", "policy_text"}
_NOTHING_ELSE = {
    "categories": dict.fromkeys(Category, CategoryRules(review=None, quarantine=None)),
    "required": (),
    "min_coverage": 0,
    "technical": TechnicalRules(),
}
_FORMAT = ("has_video", "container", "video_codec", "width", "height")
_POSITIONS = {category.value: position for position, category in enumerate(Category)}


class Wording(NamedTuple):
    """Ranks of verdicts. They include what could not be assessed at all, which no policy excuses."""

    rank: int
    cleared_rank: int
    listing_breaks_a_rule: bool


def wording_rules(rules: Rules) -> str:
    """Equal for rules that read text alike."""
    patterns = rules.listing.model_dump_json(exclude=_ABOUT_CLAUDE) if rules.listing.action != "off" else ""
    return rules.model_dump_json(include={"terms", "exceptions"}) + patterns


def read_wording(evidence: Evidence, rules: Rules, judgement: Judgement | None = None) -> Wording:
    """What the terms and listing rules alone give. `judgement` is that of the same evidence and rules."""
    rules = rules.model_copy(update=_NOTHING_ELSE)
    if judgement and not evidence.opinion:
        worded = [flag for flag in judgement.flags if flag.term or flag.rule]
        least = Verdict.REVIEW if judgement.coverage.doubts(rules) else Verdict.SAFE
        rank = max([least.rank, *(flag.verdict.rank for flag in worded)])
        return Wording(rank, rank, any(flag.source is Source.LISTING for flag in worded))
    found = judge(replace(evidence, opinion=None) if evidence.opinion else evidence, rules)
    cleared = judge(once_cleared(evidence), rules) if evidence.opinion else found
    return Wording(found.verdict.rank, cleared.verdict.rank, bool(found.listing and found.listing.flags))


def conditions_of(evidence: Evidence, uploader_role: str) -> Conditions:
    coverage, media = measure_coverage(evidence), evidence.media
    is_whole = coverage.frames_sampled == coverage.frames_scored
    conditions = {
        "frames": [0, 0] if is_whole else [coverage.frames_sampled, coverage.frames_scored],
        "assessed": _as_bits(coverage),
        "format": [getattr(media, name) for name in _FORMAT] if media else None,
        "role": uploader_role,
    }
    if evidence.opinion:
        cleared = _as_bits(measure_coverage(once_cleared(evidence)))
        return conditions | {"opinion": describe_opinion(evidence), "assessed_once_cleared": cleared}
    return conditions


def condition_ranks(conditions: Conditions, rules: Rules) -> tuple[int, int]:
    """As it is, and once cleared."""
    rank = _verdict(conditions, conditions["assessed"], rules).rank
    cleared = conditions.get("assessed_once_cleared")
    return rank, rank if cleared is None else _verdict(conditions, cleared, rules).rank


def _verdict(conditions: Conditions, assessed: dict[str, int], rules: Rules) -> Verdict:
    sampled, scored = conditions["frames"]
    if Coverage(sampled, scored, _from_bits(assessed), holes=()).doubts(rules):
        return Verdict.REVIEW
    if conditions["format"]:
        media = MediaInfo(0, has_audio=False, **dict(zip(_FORMAT, conditions["format"], strict=True)))
        if not all(check.passed for check in check_media(media, rules.technical)):
            return Verdict.REVIEW
    return Verdict.SAFE


def _as_bits(coverage: Coverage) -> dict[str, int]:
    return {
        source: sum(1 << _POSITIONS[each] for each in found) for source, found in coverage.assessed.items()
    }


def _from_bits(assessed: dict[str, int]) -> dict[Source, frozenset[str]]:
    return {
        Source(source): frozenset(
            category for category, position in _POSITIONS.items() if bits >> position & 1
        )
        for source, bits in assessed.items()
    }
