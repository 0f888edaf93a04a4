"""Add what was found in a file's covers, clips, further tracks and other views to what was found in the file."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from moderation.evidence import Cue, Frame, Gap, Pictures, Sentence, Transcript

Timed = TypeVar("Timed", Cue, Frame, Gap, Sentence)


def overlaid(first: Pictures, second: Pictures) -> Pictures:
    """Both, on one clock. Writing that both show at the same time is kept once."""
    known = {(text.text, round(text.start), round(text.end)) for text in first.screen_text}
    texts = [
        text for text in second.screen_text if (text.text, round(text.start), round(text.end)) not in known
    ]
    return Pictures(
        frames=tuple(sorted((*first.frames, *second.frames), key=lambda frame: frame.time)),
        screen_text=tuple(sorted((*first.screen_text, *texts), key=lambda text: text.start)),
        gaps=first.gaps + second.gaps,
        skipped=first.skipped + second.skipped,
    )


def placed_pictures(pictures: Pictures, name: str, start: float | None, duration: float) -> Pictures:
    """On the clock of the file that holds them. What has no `start` there stands for the whole of it."""
    frames = _placed(pictures.frames, start, duration)
    return Pictures(
        frames=tuple(replace(each, time=0.0 if start is None else each.time + start) for each in frames),
        screen_text=_placed(pictures.screen_text, start, duration),
        gaps=_named(_placed(pictures.gaps, start, duration), name),
        skipped=_placed(pictures.skipped, start, duration),
    )


def placed_transcript(transcript: Transcript, name: str, start: float | None) -> Transcript:
    """Words with no place on the file's clock keep their own times, which hold their sentences together."""
    return replace(
        transcript,
        label=f"{name}: {transcript.label}" if transcript.label else name,
        cues=_placed(transcript.cues, start or 0, 0),
        gaps=_named(_placed(transcript.gaps, start or 0, 0), name),
    )


def _placed(items: Iterable[Timed], start: float | None, duration: float) -> tuple[Timed, ...]:
    if start is None:
        return tuple(replace(each, start=0.0, end=duration) for each in items)
    return tuple(
        replace(each, start=round(each.start + start, 3), end=round(each.end + start, 3)) for each in items
    )


def _named(gaps: Iterable[Gap], name: str) -> tuple[Gap, ...]:
    return tuple(replace(gap, reason=f"{name}: {gap.reason}") for gap in gaps)
