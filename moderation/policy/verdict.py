"""The verdict: a pure function of evidence and rules."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from moderation.categories import Source
from moderation.evidence import Evidence, Scores, highest
from moderation.policy.coverage import Coverage, measure_coverage
from moderation.policy.flags import Flag, find_flags
from moderation.policy.listing_funnel import ListingJudgement, judge_listing
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Rules
from moderation.policy.second_opinions import WeighedOpinion, weigh_opinions
from moderation.policy.technical import check_media


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reasons: tuple[str, ...]
    flags: tuple[Flag, ...]
    peaks: dict[Source, Scores]  # the highest score per source and category
    coverage: Coverage
    unassessed: tuple[str, ...]
    low_confidence: bool
    listing: ListingJudgement | None = None
    second_opinions: tuple[WeighedOpinion, ...] = ()

    @property
    def max_scores(self) -> Scores:
        return highest(self.peaks.values())


def judge(evidence: Evidence, rules: Rules) -> Judgement:
    listing = judge_listing(evidence, rules)
    flags = [*(listing.flags if listing else ()), *find_flags(replace(evidence, listing=()), rules)]
    coverage = measure_coverage(replace(evidence, listing=listing.sentences) if listing else evidence)
    doubts = coverage.doubts(rules)
    checks = check_media(evidence.media, rules.technical) if evidence.media else []
    concerns = [
        *doubts,
        *(listing.doubts if listing else ()),
        *(str(check) for check in checks if not check.passed),
    ]
    verdicts = [Verdict.REVIEW if concerns else Verdict.SAFE, *(flag.verdict for flag in flags)]
    lacking = coverage.unassessed(rules).values()
    return Judgement(
        verdict=max(verdicts, key=lambda verdict: verdict.rank),
        reasons=(*_worst_of_each_kind(flags), *concerns, *map(str, evidence.fallbacks)),
        flags=tuple(flags),
        peaks=_peaks(evidence),
        coverage=coverage,
        unassessed=tuple(dict.fromkeys(category for categories in lacking for category in categories)),
        low_confidence=bool(doubts),
        listing=listing,
        second_opinions=weigh_opinions(evidence, rules),
    )


def _worst_of_each_kind(flags: Iterable[Flag]) -> list[str]:
    reasons: dict[tuple[str, Source, str], str] = {}
    for flag in sorted(flags, key=lambda flag: (-flag.verdict.rank, -flag.score)):
        reasons.setdefault((flag.category, flag.source, flag.rule), flag.reason)
    return list(reasons.values())


def _peaks(evidence: Evidence) -> dict[Source, Scores]:
    sentences = (sentence for transcript in evidence.transcripts for sentence in transcript.sentences)
    pictures = (evidence.pictures, evidence.thumbnail)
    peaks = {
        Source.FRAME: highest(frame.scores for each in pictures for frame in each.frames),
        Source.SCREEN_TEXT: highest(line.scores for each in pictures for line in each.screen_text),
        Source.SPEECH: highest(sentence.scores for sentence in sentences),
        Source.HASH: highest({match.category: match.score} for match in evidence.matches),
        Source.LISTING: highest(sentence.scores for sentence in evidence.listing),
    }
    return {source: scores for source, scores in peaks.items() if scores}
