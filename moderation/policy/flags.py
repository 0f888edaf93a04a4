"""Turn scores into flagged ranges at a policy's thresholds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from moderation.categories import Source
from moderation.evidence import Evidence, Scores, Sentence
from moderation.lib.timecode import timecode
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Rules
from moderation.policy.second_opinions import standing_scores
from moderation.policy.terms import find_terms

MERGE_GAP_SECONDS = 1.0


@dataclass(frozen=True)
class Flag:
    """A stretch that scores at or above a threshold, or holds one of the policy's terms."""

    start: float
    end: float
    category: str
    score: float
    source: Source
    verdict: Verdict
    peak: float  # the time of the frame or sentence that scored highest
    text: str = ""
    highlights: tuple[tuple[int, int], ...] = ()
    term: str = ""
    rule: str = ""  # in words, when a listing rule or Claude raised it
    entry_id: int | None = None
    in_media: bool = (
        True  # false for a listing's text, captions and thumbnail, which other listings do not share
    )

    @property
    def is_in_thumbnail(self) -> bool:
        return not self.in_media and self.source in (Source.FRAME, Source.SCREEN_TEXT, Source.HASH)

    @property
    def reason(self) -> str:
        if self.rule:
            return self.rule
        what = f"{self.category} term “{self.term}”" if self.term else f"{self.category} {self.score:.2f}"
        if self.is_in_thumbnail:
            return f"{what} in the thumbnail"
        when = "" if self.source is Source.LISTING else f" at {timecode(self.start)}"
        return f"{what} in {self.source.label}{when}"


def find_flags(evidence: Evidence, rules: Rules) -> list[Flag]:
    """Find what the rules flag, in order of time, merging neighbouring hits of one category and source."""
    return sorted(_merged(_hits(evidence, rules)), key=lambda flag: (flag.start, -flag.score, flag.category))


def _over_threshold(
    scores: Scores, source: Source, rules: Rules
) -> Iterator[tuple[str, float, Source, Verdict]]:
    for category, score in scores.items():
        verdict = rules.thresholds(category, source).verdict_for(score)
        if verdict is not Verdict.SAFE:
            yield category, score, source, verdict


def _hits(evidence: Evidence, rules: Rules) -> Iterator[Flag]:
    for frame in evidence.pictures.frames:
        for hit in _over_threshold(frame.scores, Source.FRAME, rules):
            yield Flag(frame.start, frame.end, *hit, peak=frame.time)
    for match in evidence.matches:
        for hit in _over_threshold({match.category: match.score}, Source.HASH, rules):
            yield Flag(
                match.start,
                match.end,
                *hit,
                peak=match.start,
                entry_id=match.entry_id,
                in_media=match.in_media,
            )
    if evidence.thumbnail.frames:
        yield from (
            replace(hit, in_media=False) for hit in _hits(Evidence(pictures=evidence.thumbnail), rules)
        )
    yield from _word_hits(evidence.pictures.screen_text, Source.SCREEN_TEXT, rules, in_media=True)
    yield from _word_hits(evidence.listing, Source.LISTING, rules, in_media=False)
    for transcript in evidence.transcripts:
        yield from _word_hits(
            transcript.sentences, Source.SPEECH, rules, in_media=transcript.source != "captions"
        )


def _word_hits(
    sentences: Iterable[Sentence], source: Source, rules: Rules, *, in_media: bool
) -> Iterator[Flag]:
    for sentence in sentences:
        start, end, text = sentence.start, sentence.end, sentence.text
        for hit in _over_threshold(standing_scores(sentence, rules), source, rules):
            yield Flag(start, end, *hit, start, text, sentence.highlights, in_media=in_media)
        for term, offsets in find_terms(text, rules.terms, rules.exceptions):
            hit = (term.category.value, 1.0, source, Verdict(term.verdict))
            yield Flag(start, end, *hit, start, text, (offsets,), term.text, in_media=in_media)


def _merged(hits: Iterable[Flag]) -> list[Flag]:
    def kind(flag: Flag) -> tuple[str, str, str, int, bool]:
        return flag.source, flag.category, flag.term, flag.entry_id or 0, flag.is_in_thumbnail

    merged: list[Flag] = []
    for hit in sorted(hits, key=lambda flag: (kind(flag), flag.start)):
        last = merged[-1] if merged else None
        if last is None or kind(last) != kind(hit) or hit.start > last.end + MERGE_GAP_SECONDS:
            merged.append(hit)
            continue
        worst = max(last, hit, key=lambda flag: (flag.verdict.rank, flag.score))
        in_media = last.in_media or hit.in_media
        merged[-1] = replace(worst, start=last.start, end=max(last.end, hit.end), in_media=in_media)
    return merged
