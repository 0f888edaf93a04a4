"""Which flags on a transcript a second opinion may clear, and which it has cleared."""

from dataclasses import dataclass

from moderation.categories import Category, Source
from moderation.evidence import Evidence, Scores, Sentence
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Rules

SURE = 0.8  # no opinion clears a score this high, even where the policy never quarantines


@dataclass(frozen=True)
class WeighedOpinion:
    """An opinion beside its sentence and the local score. `cleared` is what came of it under a policy."""

    start: float
    end: float
    text: str
    score: float
    cleared: bool
    category: str
    answer: str | None
    reason: str
    model: str
    error: str | None


def weigh_opinions(evidence: Evidence, rules: Rules) -> tuple[WeighedOpinion, ...]:
    """Every second opinion, in order of time."""
    weighed = (
        WeighedOpinion(
            sentence.start,
            sentence.end,
            sentence.text,
            sentence.scores[opinion.category],
            opinion.category not in standing_scores(sentence, rules),
            **vars(opinion),
        )
        for transcript in evidence.transcripts
        for sentence in transcript.sentences
        for opinion in sentence.second_opinions
    )
    return tuple(sorted(weighed, key=lambda each: each.start))


def doubtful_categories(sentence: Sentence, rules: Rules) -> list[str]:
    """Those in which its score gives review, and that a second opinion could clear."""
    return [
        category
        for category, score in sentence.scores.items()
        if _is_clearable(category, score) and _verdict(category, score, rules) is Verdict.REVIEW
    ]


def cleared_scores(sentence: Sentence) -> Scores:
    """The scores that an opinion has cleared. They still count under a policy that quarantines them."""
    cleared = {opinion.category for opinion in sentence.second_opinions if opinion.answer == "clear"}
    scores = {category: sentence.scores[category] for category in cleared & sentence.scores.keys()}
    return {category: score for category, score in scores.items() if _is_clearable(category, score)}


def standing_scores(sentence: Sentence, rules: Rules | None = None) -> Scores:
    """Its scores without the cleared ones. With `rules`, any that those quarantine are kept."""
    if not sentence.second_opinions:
        return sentence.scores
    cleared = cleared_scores(sentence)
    return {
        category: score
        for category, score in sentence.scores.items()
        if category not in cleared or (rules and _verdict(category, score, rules) is Verdict.QUARANTINE)
    }


def _is_clearable(category: str, score: float) -> bool:
    return category != Category.CHILD_SAFETY and score < SURE


def _verdict(category: str, score: float, rules: Rules) -> Verdict:
    return rules.thresholds(category, Source.SPEECH).verdict_for(score)
