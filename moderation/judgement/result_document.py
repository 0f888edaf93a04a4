"""The result document that `scan --json` prints. Outside programs rely on it: add keys, never rename one."""

from typing import Any

from moderation.categories import Source
from moderation.evidence import Evidence, MediaInfo, Scores, Transcript
from moderation.policy.coverage import unassessed_stretches
from moderation.policy.flags import Flag
from moderation.policy.listing_funnel import ListingJudgement
from moderation.policy.verdict import Judgement

Document = dict[str, Any]


def result_document(
    evidence: Evidence, judgement: Judgement, *, file: str, sha256: str | None, policy_version: int | None
) -> Document:
    shown = evidence.shown_transcript
    shown_first = sorted(evidence.transcripts, key=lambda transcript: transcript is not shown)
    return {
        "file": file,
        "sha256": sha256,
        "verdict": judgement.verdict.value,
        "reasons": list(judgement.reasons),
        "mode": _mode(evidence),
        "policy_version": policy_version,
        "models": evidence.models,
        "media": _media(evidence.media),
        "max_scores": rounded(judgement.max_scores),
        "thumbnail_scores": [
            {
                "time": round(frame.time, 3),
                "scores": rounded(frame.scores),
                "text": frame.text,
                "error": frame.error,
            }
            for frame in evidence.pictures.frames
        ],
        "transcript": _transcript(shown),
        "transcript_scores": [
            {
                **_span(window.start, window.end),
                "scores": rounded(window.scores),
                "error": window.error,
                "source": transcript.source,
            }
            for transcript in shown_first
            for window in transcript.windows
        ],
        "flagged_ranges": [_range(flag) for flag in judgement.flags if flag.source is not Source.LISTING],
        "coverage": {
            "frames_sampled": judgement.coverage.frames_sampled,
            "frames_scored": judgement.coverage.frames_scored,
            "low_confidence": judgement.low_confidence,
            "unassessed": list(judgement.unassessed),
            "gaps": [
                {**_span(gap.start, gap.end), "source": source.value, "reason": gap.reason}
                for source, gaps in unassessed_stretches(evidence).items()
                for gap in gaps
            ],
        },
        "listing": listing_document(judgement.listing),
        "second_opinions": [
            {**vars(each), **_span(each.start, each.end), "score": round(each.score, 4)}
            for each in judgement.second_opinions
        ],
        "fallbacks": [
            {**vars(fallback), "unassessed": list(fallback.unassessed)} for fallback in evidence.fallbacks
        ],
    }


def listing_document(listing: ListingJudgement | None) -> Document | None:
    if listing is None:
        return None
    return {
        "step": listing.step.value,
        "verdict": listing.verdict.value,
        "category": listing.category or None,
        "confidence": listing.confidence,
        "reason": listing.reason,
    }


def rounded(scores: Scores) -> Scores:
    return {str(category): round(score, 4) for category, score in scores.items()}


def _span(start: float, end: float) -> Document:
    return {"start": round(start, 3), "end": round(end, 3)}


def _mode(evidence: Evidence) -> str:
    has_words = any(transcript.windows for transcript in evidence.transcripts)
    if evidence.pictures.frames:
        return "combined" if has_words else "thumbnails"
    return "transcript" if evidence.transcripts else "metadata"


def _media(media: MediaInfo | None) -> Document:
    if media is None:
        return {"duration": None, "width": None, "height": None, "has_video": False, "has_audio": False}
    return {
        "duration": round(media.duration, 3),
        "width": media.width,
        "height": media.height,
        "has_video": media.has_video,
        "has_audio": media.has_audio,
    }


def _transcript(transcript: Transcript | None) -> Document:
    if transcript is None:
        return {"source": None, "language": None, "cues": []}
    cues = [{**_span(cue.start, cue.end), "text": cue.text} for cue in transcript.cues]
    return {"source": transcript.source, "language": transcript.language, "cues": cues}


def _range(flag: Flag) -> Document:
    return {
        **_span(flag.start, flag.end),
        "category": flag.category,
        "score": round(flag.score, 4),
        "source": flag.source.value,
        "text": flag.text,
    }
