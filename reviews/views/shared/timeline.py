"""A submission's evidence, laid out for the Case screen's timeline and transcript."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.urls import reverse

from moderation.categories import Category, Source
from moderation.evidence import Evidence, Scores, Sentence, Transcript
from moderation.models import FlaggedRange, Submission
from moderation.policy.coverage import measure_coverage, unassessed_stretches
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Rules
from moderation.policy.second_opinions import standing_scores
from reviews.plain_reasons import unchecked

_TRACK_NAMES = {"captions": "Captions", "embedded": "Captions in the file", "speech": "Speech"}


@dataclass(frozen=True)
class Line:
    sentence: Sentence
    flags: list[str]


@dataclass(frozen=True)
class Track:
    name: str
    language: str
    lines: list[Line]
    source: Source = Source.SPEECH
    where: str = "speech"  # as in "found in speech"

    @property
    def flagged_lines(self) -> int:
        return sum(bool(line.flags) for line in self.lines)


def transcript_tracks(evidence: Evidence, flags: list[FlaggedRange], rules: Rules) -> list[Track]:
    """The transcript to show comes first. Captions can lie, so the others are there too."""
    shown = evidence.shown_transcript
    transcripts = sorted(evidence.transcripts, key=lambda transcript: transcript is not shown)
    tracks = [
        Track(
            _track_name(each),
            each.language or "",
            _lines(each.sentences, Source.SPEECH, flags, rules),
            where="speech" if each.source == "speech" else "captions",
        )
        for each in transcripts
    ]
    on_screen = _lines(evidence.pictures.screen_text, Source.SCREEN_TEXT, flags, rules)
    tracks.append(Track("On screen", "", on_screen, Source.SCREEN_TEXT, Source.SCREEN_TEXT.label))
    return [track for track in tracks if track.lines]


def timeline_data(
    submission: Submission, evidence: Evidence, flags: list[FlaggedRange], rules: Rules
) -> dict[str, Any]:
    sentences = [sentence for transcript in evidence.transcripts for sentence in transcript.sentences]
    shown, media = evidence.shown_transcript, evidence.media
    duration = submission.duration or max((sentence.end for sentence in sentences), default=0)
    gaps, lacking = unassessed_stretches(evidence), measure_coverage(evidence).unassessed(rules)

    def lane(source: Source, name: str, scored: Iterable[Any]) -> dict[str, Any]:
        bars = [_bar(item.start, item.end, item.scores) for item in scored if item.scores]
        top = max(bars, key=lambda bar: bar[2], default=None)
        thresholds = rules.thresholds(top[3] if top else Category.VIOLENCE, source)
        holes = [[gap.start, gap.end, f"Not checked: {gap.reason}"] for gap in gaps.get(source, [])]
        if source in lacking:
            holes.append([0, duration, unchecked(source, lacking[source])])
        elif source is Source.SPEECH and submission.analysis and submission.analysis.finished_at is None:
            holes.append([0, duration, "Not checked"])
        return {
            "name": name,
            "source": source.value,
            "bars": bars,
            "thresholds": [level for level in (thresholds.review, thresholds.quarantine) if level],
            "gaps": holes,
            "flags": [_flag(flag) for flag in flags if flag.source == source],
        }

    is_captions_only = sentences and not any(each.source == "speech" for each in evidence.transcripts)
    words = "Captions" if is_captions_only else "Speech"
    present = [
        (media and media.has_video, lane(Source.FRAME, "Picture", evidence.pictures.frames)),
        (sentences or (media and media.has_audio), lane(Source.SPEECH, words, sentences)),
        (evidence.pictures.screen_text, lane(Source.SCREEN_TEXT, "On screen", evidence.pictures.screen_text)),
        (evidence.matches, lane(Source.HASH, "Known", ())),
    ]
    return {
        "duration": duration,
        "frameRate": (media.frame_rate if media else None) or 25,
        "frames": _frames(submission) if media and media.has_video else [],
        "windows": [[window.start, window.end] for window in shown.windows] if shown else [],
        "lanes": [each for is_present, each in present if is_present],
    }


def _track_name(transcript: Transcript) -> str:
    name = _TRACK_NAMES[transcript.source]
    return f"{name} ({transcript.language})" if transcript.language else name


def _lines(
    sentences: Iterable[Sentence], source: Source, flags: list[FlaggedRange], rules: Rules
) -> list[Line]:
    by_term = [flag for flag in flags if flag.term and flag.source == source]

    def labels(sentence: Sentence) -> list[str]:
        scored = standing_scores(sentence, rules).items()
        over = [
            name
            for name, score in scored
            if rules.thresholds(name, source).verdict_for(score) is not Verdict.SAFE
        ]
        over += [flag.category for flag in by_term if flag.start <= sentence.start < flag.end]
        return [Category(name).label for name in dict.fromkeys(over)]

    return [Line(sentence, labels(sentence)) for sentence in sentences]


def _bar(start: float, end: float, scores: Scores) -> tuple[float, float, float, str]:
    category = max(scores, key=lambda name: scores[name])
    return round(start, 3), round(end, 3), round(scores[category], 2), category


def _flag(flag: FlaggedRange) -> dict[str, Any]:
    label = f"{flag.get_category_display()} {'term' if flag.term else f'{flag.score:.2f}'}"
    return {"start": flag.start, "end": flag.end, "label": label, "verdict": flag.verdict}


def _frames(submission: Submission) -> list[tuple[float, float, str]]:
    analysis = submission.analysis
    if not (analysis and analysis.thumbnails):
        return []
    rows = analysis.frames.filter(jpeg_size__gt=0).values_list("start", "time", "pk")
    return [(round(start, 3), round(time, 3), reverse("frame", args=[pk])) for start, time, pk in rows]
