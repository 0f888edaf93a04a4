"""Judge a listing's words, cheapest step first: the policy's rules, the local model, then what Claude said."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from moderation.categories import Category, Source
from moderation.evidence import Evidence, ListingText, Opinion, Sentence, highest
from moderation.policy.flags import Flag, find_flags
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Rules
from moderation.policy.spam_rules import broken_rules


class Step(StrEnum):
    RULES = "rules"
    MODEL = "model"
    CLAUDE = "claude"


@dataclass(frozen=True)
class ListingJudgement:
    step: Step  # the one that decided
    verdict: Verdict
    category: str
    confidence: float
    reason: str
    flags: tuple[Flag, ...]
    sentences: tuple[Sentence, ...]  # whose local scores still count
    doubts: tuple[str, ...] = ()  # why Claude's answer leaves it to a person
    is_unsure: bool = False  # the free steps did not settle it


def judge_listing(evidence: Evidence, rules: Rules) -> ListingJudgement | None:
    """Judge a listing's words, and say which step decided. `None` where there is no listing to speak of."""
    text = evidence.listing_text or ListingText()
    names = tuple(Sentence(0, 0, name) for name in text.names if rules.terms)
    is_bare = bool(text.scored) and not (evidence.media or evidence.transcripts or evidence.problems)
    ruled = broken_rules(text, rules, needs_title=is_bare)
    flags = [*ruled, *find_flags(Evidence(listing=(*evidence.listing, *names)), rules)]
    if not (flags or evidence.listing):
        return None
    local = _by_flags(flags, evidence.listing)
    is_unsure = (
        local.verdict is not Verdict.QUARANTINE
        and not any(flag.rule or flag.term or flag.category == Category.CHILD_SAFETY for flag in flags)
        and _is_in_band(evidence.listing, text.category, rules)
    )
    local = replace(local, is_unsure=is_unsure)
    return _with_opinion(local, evidence.opinion, text, rules) if evidence.opinion else local


def _by_flags(flags: Sequence[Flag], sentences: tuple[Sentence, ...]) -> ListingJudgement:
    failure = next((sentence.error for sentence in sentences if sentence.error), None)
    if flags:
        worst = max(flags, key=lambda flag: (flag.verdict.rank, flag.score))
        step = Step.RULES if worst.rule or worst.term else Step.MODEL
        found = (step, worst.verdict, worst.category, worst.score, worst.reason)
    elif failure:
        found = (Step.MODEL, Verdict.REVIEW, "", 0.0, f"listing not assessed: {failure}")
    else:
        top = max((score for sentence in sentences for score in sentence.scores.values()), default=0.0)
        found = (Step.MODEL, Verdict.SAFE, "", round(1 - top, 4), "no score reaches a threshold")
    return ListingJudgement(*found, tuple(flags), sentences)


def _is_in_band(sentences: Sequence[Sentence], listed_under: str, rules: Rules) -> bool:
    """Whether a score lies in the unsure band. Text that the model could not read always does."""
    if any(sentence.error for sentence in sentences):
        return True
    is_trusted = bool(listed_under) and _plain(listed_under) in map(_plain, rules.listing.trusted_categories)
    for category, score in highest(sentence.scores for sentence in sentences).items():
        thresholds = rules.thresholds(category, Source.LISTING)
        flagged_from = thresholds.review or thresholds.quarantine
        if flagged_from and score >= min(flagged_from, 1 if is_trusted else rules.listing.unsure_from):
            return True
    return False


def _plain(category: str) -> str:
    return re.sub(r"&amp;|\band\b|[\W_]", "", category.casefold())


def _with_opinion(
    local: ListingJudgement, opinion: Opinion, text: ListingText, rules: Rules
) -> ListingJudgement:
    """Combine Claude's stored opinion with the local judgement.

    A later policy may settle the listing without Claude. An approval then lapses; a rejection stands.
    """
    is_confident = not opinion.error and opinion.confidence >= rules.listing.min_confidence
    is_rejection = is_confident and opinion.verdict == "reject"
    is_child_safety = opinion.category == Category.CHILD_SAFETY and opinion.verdict != "approve"
    if not (local.is_unsure or is_child_safety or (is_rejection and local.verdict is not Verdict.QUARANTINE)):
        return local
    reason = _in_words(opinion)
    heard = replace(
        local, step=Step.CLAUDE, category=opinion.category, confidence=opinion.confidence, reason=reason
    )
    if is_confident and opinion.verdict == "approve":
        return _approved(heard, text, rules)
    verdict = Verdict.QUARANTINE if is_rejection or local.verdict is Verdict.QUARANTINE else Verdict.REVIEW
    if not opinion.category or opinion.verdict == "approve":
        return replace(heard, verdict=verdict, doubts=(reason,))
    hit = (opinion.category, opinion.confidence, Source.LISTING, verdict)
    flag = Flag(0, 0, *hit, 0, text.title, rule=reason, in_media=False)
    return replace(heard, verdict=verdict, flags=(flag, *local.flags))


def _approved(heard: ListingJudgement, text: ListingText, rules: Rules) -> ListingJudgement:
    """Apply an approval. Claude vouches only for what it read, not for the rest of a long description."""
    read = text.vouched_for
    unread = tuple(sentence for sentence in heard.sentences if sentence.text not in read)
    rest = _by_flags(find_flags(Evidence(listing=unread), rules), unread)
    if rest.verdict is not Verdict.SAFE:
        return replace(rest, is_unsure=True)
    return replace(heard, verdict=Verdict.SAFE, category="", flags=(), sentences=unread)


def _in_words(opinion: Opinion) -> str:
    if opinion.error:
        return f"Claude gave no verdict on the listing: {opinion.error}"
    about = f" for {opinion.category}" if opinion.category and opinion.verdict != "approve" else ""
    return f"Claude says {opinion.verdict}{about}, confidence {opinion.confidence:.2f}: {opinion.reason}"
