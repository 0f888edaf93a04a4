"""What a stored opinion of Claude's does to a verdict, found by putting trial listings to the live funnel."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from moderation.categories import Category
from moderation.evidence import Evidence, ListingText, Opinion, Sentence
from moderation.policy.listing_funnel import ListingJudgement, judge_listing
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import ListingRules, Rules

# Under the default thresholds: settled as safe, unsure unless trusted, and unsure in any case.
_CLEAN, _BORDERLINE, _FLAGGED = 0.0, 0.45, 0.7


class OpinionEffect(NamedTuple):
    least_rank: int = 0  # whatever the local scores
    holds_if_unsure: bool = False
    clears_if_unsure: bool = False
    is_trusted: bool = False
    was_unreadable: bool = False  # by the local model, which makes it unsure


def once_cleared(evidence: Evidence) -> Evidence:
    """What is left to judge when Claude approves: all but the words that it read."""
    read = (evidence.listing_text or ListingText()).vouched_for
    return replace(
        evidence, opinion=None, listing=tuple(each for each in evidence.listing if each.text not in read)
    )


def describe_opinion(evidence: Evidence) -> dict[str, Any]:
    """Without all that makes no difference to the verdict, so that many listings share one description."""
    opinion = evidence.opinion
    assert opinion
    return {
        "verdict": opinion.verdict,
        "category": opinion.category if opinion.category == Category.CHILD_SAFETY else "",
        "confidence": opinion.confidence,
        "error": "failed" if opinion.error else None,
        "listed_under": evidence.listing_text.category if evidence.listing_text else "",
        "was_unreadable": any(sentence.error for sentence in evidence.listing),
    }


def stance_of(described: dict[str, Any] | None, rules: ListingRules) -> OpinionEffect:
    if described is None:
        return OpinionEffect()
    opinion = Opinion(**{name: described[name] for name in ("verdict", "category", "confidence", "error")})
    least, if_unsure = _verdicts(opinion, rules.min_confidence)
    is_trusted = _is_trusted(described["listed_under"], rules.trusted_categories)
    clears = if_unsure is Verdict.SAFE
    return OpinionEffect(least.rank, not clears, clears, is_trusted, described["was_unreadable"])


@lru_cache(maxsize=4096)
def _verdicts(opinion: Opinion, min_confidence: float) -> tuple[Verdict, Verdict]:
    rules = ListingRules(min_confidence=min_confidence)
    return _trial(_CLEAN, rules, opinion=opinion).verdict, _trial(_FLAGGED, rules, opinion=opinion).verdict


@lru_cache(maxsize=4096)
def _is_trusted(listed_under: str, trusted: tuple[str, ...]) -> bool:
    return not _trial(_BORDERLINE, ListingRules(trusted_categories=trusted), listed_under).is_unsure


def _trial(
    score: float, rules: ListingRules, listed_under: str = "", opinion: Opinion | None = None
) -> ListingJudgement:
    text = ListingText("A trial", category=listed_under)
    sentence = Sentence(0, 0, text.title, {Category.SPAM: score})
    found = judge_listing(
        Evidence(listing=(sentence,), listing_text=text, opinion=opinion), Rules(listing=rules)
    )
    assert found
    return found
