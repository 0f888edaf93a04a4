"""Choose which tracks to keep, so that each one is scored, repeats one that is, or is reported."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from moderation.errors import InputError
from moderation.evidence import Gap, Transcript
from moderation.intake.hls.playlists import Rendition
from moderation.intake.hls.tracks import Laid, Track
from moderation.intake.hls.twins import Sound, TrackFile, differing_pictures
from moderation.lib.options import Limits
from moderation.media.probe import probe
from moderation.transcripts.captions.embedded import read_embedded

_COMPARED_AT_ONCE = 8  # each has a decoder open
_EDGE = 0.5


@dataclass(frozen=True)
class Candidate:
    rendition: Rendition
    file: TrackFile
    seconds: float


@dataclass
class Chosen:
    """What goes into the joined file. The first video and the first sound are those that play."""

    videos: list[Candidate] = field(default_factory=list)
    sounds: list[Candidate] = field(default_factory=list)
    texts: list[Transcript] = field(default_factory=list)
    unseen: list[Gap] = field(default_factory=list)
    unheard: list[Gap] = field(default_factory=list)  # or unread


def choose_tracks(renditions: Sequence[Laid], limits: Limits) -> Chosen:
    chosen = Chosen()
    videos: list[Candidate] = []
    sounds: list[Candidate] = []
    unreadable = ""
    for laid in renditions:
        kinds = {track.is_video for track in laid.tracks.values()}
        if True in kinds or (not kinds and laid.rendition.kind != "audio"):
            chosen.unseen += laid.gaps
        if False in kinds or not kinds:
            chosen.unheard += laid.gaps
        for track in laid.tracks.values():
            found, gaps = (videos, chosen.unseen) if track.is_video else (sounds, chosen.unheard)
            try:
                found.append(_candidate(laid.rendition, track, limits))
            except InputError as error:
                reason = f"{laid.rendition.label} cannot be read: {error}"
                gaps.append(Gap(min(track.start, track.end), track.end, reason))
                unreadable = reason if track.is_video else unreadable
    if videos:
        _choose_videos(videos, chosen, limits)
    elif unreadable:
        raise InputError(unreadable)
    chosen.sounds = _distinct_sounds(sounds)
    return chosen


def _candidate(rendition: Rendition, track: Track, limits: Limits) -> Candidate:
    info = probe(track.path, limits)
    on_the_playback_clock = replace(info, origin=0.0, duration=track.end)
    return Candidate(rendition, TrackFile(track.path, on_the_playback_clock), track.end - track.start)


def _choose_videos(videos: list[Candidate], chosen: Chosen, limits: Limits) -> None:
    """Score the largest picture, as measured and not as listed. Keep any other that differs from it."""
    longest = max(video.seconds for video in videos)

    def merit(video: Candidate) -> tuple[bool, int, bool, int]:
        info = video.file.info
        pixels = (info.width or 0) * (info.height or 0)
        return (
            video.seconds >= longest / 2,
            pixels,
            info.video_codec == "h264",
            video.file.path.stat().st_size,
        )

    best = max(videos, key=merit)
    chosen.videos.append(best)
    others, known = [video for video in videos if video is not best], list(chosen.unseen)
    for first in range(0, len(others), _COMPARED_AT_ONCE):
        some = others[first : first + _COMPARED_AT_ONCE]
        for other, stretches in zip(some, differing_pictures(best.file, [x.file for x in some]), strict=True):
            reason = f"{other.rendition.label} shows pictures that are not in the video that was scored"
            gaps = [Gap(start, end, reason) for start, end in stretches]
            if any(not _is_within(gap, known) for gap in gaps):
                chosen.unseen += gaps
                chosen.videos.append(other)
    if others:
        chosen.texts += _other_closed_captions(best, others, limits)


def _is_within(gap: Gap, known: list[Gap]) -> bool:
    return any(each.start - _EDGE <= gap.start and gap.end <= each.end + _EDGE for each in known)


def _other_closed_captions(best: Candidate, others: list[Candidate], limits: Limits) -> list[Transcript]:
    """Closed captions are inside the video, so those of the scored one are read with it."""
    seen: set[str] = set()
    kept = []
    for video in (best, *others):
        for track in read_embedded(video.file.path, video.file.info, limits):
            words = {cue.text for cue in track.cues}
            if video is not best and not words <= seen:
                kept.append(replace(track, label=f"{track.label} of {video.rendition.label}"))
            seen |= words
    return kept


def _distinct_sounds(sounds: list[Candidate]) -> list[Candidate]:
    if len(sounds) < 2:
        return sounds
    kept: list[tuple[Candidate, Sound]] = []
    for candidate in sorted(sounds, key=lambda each: not each.rendition.is_default_sound):
        sound = Sound(candidate.file)
        if not any(sound.repeats(scored) for _, scored in kept):
            kept.append((candidate, sound))
    return [candidate for candidate, _ in kept]
