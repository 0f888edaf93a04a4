"""Evidence to database rows and back."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

from django.db.models import prefetch_related_objects

from moderation.categories import Source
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
    SecondOpinion,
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
    """All that is stored of a submission, without thumbnails or matches to withdrawn bank entries."""
    return load_all_evidence([submission])[0]


def load_all_evidence(submissions: Sequence[Submission]) -> list[Evidence]:
    """`load_evidence` for many. Media that they share is loaded once."""
    media = {each.analysis_id: each for each in submissions if each.asset_id}
    loaded = {key: media_evidence(each) for key, each in media.items()}
    captions = defaultdict(list)
    if len(submissions) == 1:  # through its own manager, which a caller may have prefetched
        tracks = submissions[0].tracks.all()
    else:
        tracks = TranscriptTrack.objects.filter(submission__in=submissions)
    for track in _with_windows(tracks):
        captions[track.submission_id].append(_transcript(track))
    return [
        joined(
            replace(loaded[each.analysis_id], media=each.asset.info) if each.asset else Evidence(),
            replace(listing_evidence(each), transcripts=tuple(captions[each.pk]), matches=matches),
        )
        for each, matches in zip(submissions, standing_matches(submissions), strict=True)
    ]


def media_evidence(submission: Submission) -> Evidence:
    """What every listing of the media shares."""
    analysis, info = submission.analysis, submission.asset.info if submission.asset else None
    if analysis is None or analysis.status != Status.DONE:
        return Evidence(media=info)
    return Evidence(
        media=info,
        pictures=_pictures(analysis),
        transcripts=tuple(map(_transcript, _with_windows(analysis.tracks.all()))),
        models=analysis.model_versions,
        fallbacks=_fallbacks(analysis.fallbacks),
    )


def joined(media: Evidence, own: Evidence) -> Evidence:
    """The evidence on the media, with that on one listing of it."""
    return replace(
        own,
        media=media.media,
        pictures=media.pictures,
        transcripts=(*media.transcripts, *own.transcripts),
        models=media.models | own.models,
        fallbacks=tuple(dict.fromkeys([*media.fallbacks, *own.fallbacks])),
    )


def standing_matches(submissions: Sequence[Submission]) -> list[tuple[KnownMatch, ...]]:
    """Each one's matches to entries that are still in the bank, under the category that the entry has now."""
    entries = BankEntry.objects.active().filter(
        pk__in={match["entry_id"] for each in submissions for match in each.matches}
    )
    categories = dict(entries.values_list("pk", "category"))
    return [
        tuple(
            KnownMatch(**match | {"category": categories[match["entry_id"]]})
            for match in each.matches
            if match["entry_id"] in categories
        )
        for each in submissions
    ]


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
        thumbnail=Pictures(
            tuple(Frame(0, 0, 0, scores) for scores in submission.thumbnail_scores.get("frames", ())),
            _sentences(submission.thumbnail_scores.get("screen_text", [])),
        ),
    )


def listing_fields(evidence: Evidence) -> Stored:
    """The inverse of `listing_evidence`."""
    frames = [frame.scores for frame in evidence.thumbnail.frames]
    thumbnail = {"frames": frames, "screen_text": as_json(evidence.thumbnail.screen_text)} if frames else {}
    return {
        "listing_scores": [dict(vars(sentence)) for sentence in evidence.listing],  # `asdict` is far slower
        "opinion": asdict(evidence.opinion) if evidence.opinion else None,
        "problems": list(evidence.problems),
        "model_versions": evidence.models,
        "thumbnail_scores": thumbnail,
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
        submission.uploader,
    )


def coverage_as_json(coverage: Coverage) -> Stored:
    return vars(coverage) | {
        "assessed": {source: sorted(found) for source, found in coverage.assessed.items()}
    }


def stored_coverage(stored: Stored) -> Coverage:
    assessed = {Source(source): frozenset(found) for source, found in stored["assessed"].items()}
    return Coverage(stored["frames_sampled"], stored["frames_scored"], assessed, tuple(stored["holes"]))


def _fallbacks(stored: list[Stored]) -> tuple[Fallback, ...]:
    return tuple(replace(Fallback(**item), unassessed=tuple(item["unassessed"])) for item in stored)


def _gaps(stored: list[Stored]) -> tuple[Gap, ...]:
    return tuple(Gap(**gap) for gap in stored)


def _sentences(stored: list[Stored]) -> tuple[Sentence, ...]:
    fields: Iterable[Stored] = (
        item
        | {
            "highlights": tuple(map(tuple, item["highlights"])),
            "second_opinions": tuple(SecondOpinion(**each) for each in item.get("second_opinions", ())),
        }
        for item in stored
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


def _with_windows(tracks: Iterable[TranscriptTrack]) -> list[TranscriptTrack]:
    tracks = list(tracks)
    prefetch_related_objects(tracks, "windows")  # no query if the caller has prefetched them
    return tracks
