"""How much of a submission was really looked at. What was not is never safe."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from moderation.categories import Category, Source
from moderation.evidence import Evidence, Frame, Gap, Sentence
from moderation.lib.timecode import timecode
from moderation.policy.rules import Rules

# No text scorer can tell these, so requiring them asks nothing of words.
PICTURE_ONLY = frozenset({Category.WEAPONS, Category.AI_GENERATED, Category.DEEPFAKE})


@dataclass(frozen=True)
class Coverage:
    """What was assessed, apart from any policy, so that it can be stored once and judged under many."""

    frames_sampled: int
    frames_scored: int
    assessed: dict[
        Source, frozenset[str]
    ]  # for each kind of content present, the categories scored throughout
    holes: tuple[str, ...]  # what could not be assessed at all, in words

    def unassessed(self, rules: Rules) -> dict[Source, list[str]]:
        """The required categories that each kind of content lacks."""
        lacking = {
            source: [
                category.value
                for category in rules.required
                if category not in assessed and (source is Source.FRAME or category not in PICTURE_ONLY)
            ]
            for source, assessed in self.assessed.items()
        }
        return {source: categories for source, categories in lacking.items() if categories}

    def doubts(self, rules: Rules) -> list[str]:
        """Each reason why this cannot be called safe, however low the scores."""
        doubts = [
            f"{', '.join(categories)} not assessed in {source.label}"
            for source, categories in self.unassessed(rules).items()
        ]
        if self.frames_sampled and self.frames_scored / self.frames_sampled < rules.min_coverage:
            doubts.append(f"only {self.frames_scored} of {self.frames_sampled} frames were scored")
        return [*doubts, *self.holes]


def measure_coverage(evidence: Evidence) -> Coverage:
    pictures = evidence.pictures
    content: dict[Source, Sequence[Frame | Sentence]] = {
        Source.FRAME: pictures.frames,
        Source.SCREEN_TEXT: pictures.screen_text,
        Source.SPEECH: [sentence for transcript in evidence.transcripts for sentence in transcript.sentences],
        Source.LISTING: evidence.listing,
    }
    assessed = {source: _scored_throughout(items) for source, items in content.items() if items}
    if evidence.media and (evidence.media.has_video or evidence.media.has_cover):
        assessed.setdefault(Source.FRAME, frozenset())
    if evidence.thumbnail.frames:  # it vouches for no frame of the media, nor they for it
        for source, found in measure_coverage(Evidence(pictures=evidence.thumbnail)).assessed.items():
            assessed[source] = assessed.get(source, found) & found
    return Coverage(
        frames_sampled=len(pictures.frames) + len(pictures.skipped),
        frames_scored=sum(1 for frame in pictures.frames if frame.scores and not frame.error),
        assessed=assessed,
        holes=tuple(_holes(evidence)),
    )


def unassessed_stretches(evidence: Evidence) -> dict[Source, list[Gap]]:
    """Where on the timeline nothing can be vouched for."""
    pictures = evidence.pictures
    speech = [gap for transcript in evidence.transcripts for gap in transcript.gaps]
    speech += [gap for transcript in evidence.transcripts for gap in _failed(transcript.sentences)]
    return {
        Source.FRAME: [*pictures.gaps, *pictures.skipped, *_failed(pictures.frames)],
        Source.SCREEN_TEXT: _failed(pictures.screen_text),
        Source.SPEECH: speech,
    }


def _failed(items: Sequence[Frame | Sentence]) -> list[Gap]:
    return [Gap(item.start, item.end, item.error) for item in items if item.error]


def _scored_throughout(items: Sequence[Frame | Sentence]) -> frozenset[str]:
    # Items that failed are counted apart, as lost coverage or as holes.
    worked = [frozenset(item.scores) for item in items if not item.error]
    return frozenset.intersection(*worked) if worked else frozenset()


def _holes(evidence: Evidence) -> Iterator[str]:
    yield from evidence.problems
    if evidence.media and evidence.media.damage:
        yield evidence.media.damage
    # Frames that failed or were skipped are for the policy's minimum coverage to judge.
    stretches = unassessed_stretches(evidence) | {Source.FRAME: list(evidence.pictures.gaps)}
    for source, gaps in stretches.items():
        if gaps:
            first = min(gaps, key=lambda gap: gap.start)
            more = f" (and {len(gaps) - 1} more)" if len(gaps) > 1 else ""
            span = f"{timecode(first.start)}–{timecode(first.end)}"
            yield f"{source.label} not assessed at {span}{more}: {first.reason}"
    for gap in _failed(evidence.listing)[:1]:
        yield f"listing not assessed: {gap.reason}"
