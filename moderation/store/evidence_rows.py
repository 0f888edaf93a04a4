"""Evidence to database rows and back."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

from django.db.models import prefetch_related_objects

from moderation.evidence import (
    Cue,
    Evidence,
    Fallback,
    Frame,
    Gap,
    KnownMatch,
    ListingText,
    Opinion,
    Pictures,
    Sentence,
    Transcript,
    Window,
)
from moderation.models import (
    Analysis,
    BankEntry,
    Status,
    Submission,
    ThumbnailScore,
    TranscriptTrack,
    TranscriptWindow,
)
from moderation.policy.coverage import Coverage

Stored = dict[str, Any]


def as_json(items: Iterable[Any]) -> list[Stored]:
    return [asdict(item) for item in items]


def save_frames(analysis: Analysis, frames: Iterable[Frame]) -> None:
    """Offsets point into the analysis's thumbnails file, which holds the JPEGs in this order."""
    rows, offset = [], 0
    for frame in frames:
        rows.append(
            ThumbnailScore(
                analysis=analysis,
                time=frame.time,
                start=frame.start,
                end=frame.end,
                scores=frame.scores,
                error=frame.error or "",
                reused=frame.reused,
                text=frame.text,
                jpeg_offset=offset,
                jpeg_size=len(frame.thumbnail),
                embedding=frame.embedding or None,
            )
        )
        offset += len(frame.thumbnail)
    ThumbnailScore.objects.bulk_create(rows, batch_size=500)


def save_transcripts(owner: Analysis | Submission, transcripts: Iterable[Transcript]) -> None:
    for transcript in transcripts:
        track = owner.tracks.create(
            source=transcript.source,
            language=transcript.language or "",
            label=transcript.label,
            cues=as_json(transcript.cues),
            gaps=as_json(transcript.gaps),
        )
        windows = (
            TranscriptWindow(
                track=track,
                start=window.start,
                end=window.end,
                scores=window.scores,
                error=window.error or "",
                sentences=as_json(window.sentences),
            )
            for window in transcript.windows
        )
        TranscriptWindow.objects.bulk_create(windows, batch_size=200)


def load_evidence(submission: Submission) -> Evidence:
    """Without thumbnails or embeddings, and without matches to bank entries that have since been withdrawn."""
    analysis = (
        submission.analysis if submission.analysis and submission.analysis.status == Status.DONE else None
    )
    tracks = [*submission.tracks.all(), *(analysis.tracks.all() if analysis else [])]
    prefetch_related_objects(tracks, "windows")  # no query if the caller has prefetched them
    own = listing_evidence(submission)
    return replace(
        own,
        media=submission.asset.info if submission.asset else None,
        pictures=_pictures(analysis) if analysis else Pictures(),
        transcripts=tuple(map(_transcript, sorted(tracks, key=lambda track: track.pk))),
        matches=_standing_matches(submission.matches),
        models=(analysis.model_versions if analysis else {}) | own.models,
        fallbacks=tuple(dict.fromkeys([*_fallbacks(analysis.fallbacks if analysis else []), *own.fallbacks])),
    )


def listing_evidence(submission: Submission) -> Evidence:
    """What the row itself holds, which for a listing with no media or captions is everything."""
    return Evidence(
        listing=_sentences(submission.listing_scores),
        listing_text=listing_text(submission),
        # An edit clears the scores, and with them goes the standing of what was said about the old text.
        opinion=opinion_of(submission) if submission.listing_scores else None,
        problems=tuple(submission.problems),
        models=submission.model_versions,
        fallbacks=_fallbacks(submission.fallbacks),
    )


def listing_fields(evidence: Evidence) -> Stored:
    """The inverse of `listing_evidence`."""
    return {
        "listing_scores": [dict(vars(sentence)) for sentence in evidence.listing],  # `asdict` is far slower
        "opinion": asdict(evidence.opinion) if evidence.opinion else None,
        "problems": list(evidence.problems),
        "model_versions": evidence.models,
        "fallbacks": as_json(evidence.fallbacks),
    }


def opinion_of(submission: Submission) -> Opinion | None:
    return Opinion(**submission.opinion) if submission.opinion else None


def listing_text(submission: Submission) -> ListingText:
    return ListingText(
        submission.title,
        submission.description,
        submission.channel,
        submission.category,
        tuple(submission.tags),
    )


def coverage_as_json(coverage: Coverage) -> Stored:
    return vars(coverage) | {
        "assessed": {source: sorted(found) for source, found in coverage.assessed.items()}
    }


def _fallbacks(stored: list[Stored]) -> tuple[Fallback, ...]:
    return tuple(replace(Fallback(**item), unassessed=tuple(item["unassessed"])) for item in stored)


def _gaps(stored: list[Stored]) -> tuple[Gap, ...]:
    return tuple(Gap(**gap) for gap in stored)


def _sentences(stored: list[Stored]) -> tuple[Sentence, ...]:
    fields: Iterable[Stored] = (
        item | {"highlights": tuple(map(tuple, item["highlights"]))} for item in stored
    )
    return tuple(Sentence(**each) for each in fields)


def _pictures(analysis: Analysis) -> Pictures:
    frames = tuple(
        Frame(row.time, row.start, row.end, row.scores, row.error or None, row.reused, row.text)
        for row in analysis.frames.all()
    )
    return Pictures(frames, _sentences(analysis.screen_text), _gaps(analysis.gaps), _gaps(analysis.skipped))


def _transcript(track: TranscriptTrack) -> Transcript:
    return Transcript(
        source=track.source,  # type: ignore[arg-type]
        cues=tuple(Cue(**cue) for cue in track.cues),
        language=track.language or None,
        label=track.label,
        gaps=_gaps(track.gaps),
        windows=tuple(
            Window(row.start, row.end, _sentences(row.sentences), row.scores, row.error or None)
            for row in track.windows.all()
        ),
    )


def _standing_matches(stored: list[Stored]) -> tuple[KnownMatch, ...]:
    entries = BankEntry.objects.active().filter(pk__in=[match["entry_id"] for match in stored])
    standing = set(entries.values_list("pk", flat=True))
    return tuple(KnownMatch(**match) for match in stored if match["entry_id"] in standing)
