"""Read a subtitle rendition, and put its cues on the playback clock."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from moderation.errors import InputError
from moderation.evidence import Cue, Gap, MediaInfo, Transcript
from moderation.intake.hls.downloading import MissingError
from moderation.intake.hls.playlists import Rendition, Segment
from moderation.intake.hls.tracks import Shifts
from moderation.lib.options import Limits
from moderation.transcripts.captions import read_captions
from moderation.transcripts.captions.clock import CLOCK, seconds
from moderation.transcripts.captions.embedded import read_embedded
from moderation.transcripts.languages import language_code

_TIMESTAMP_MAP = re.compile(r"X-TIMESTAMP-MAP=(.*)")
_TICKS = 90000
_WRAP = 2**33 / _TICKS  # a transport stream's clock starts again after about 26 hours
_SLACK = 1.0
_TOUCHING = 0.05


def read_subtitles(
    rendition: Rendition,
    segments: Sequence[Segment],
    file_of: Callable[[Segment], Path],
    shifts: Shifts,
    limits: Limits,
) -> Transcript:
    """The rendition's cues, each once. A segment that cannot be read is a gap."""
    language = language_code(rendition.language)
    cues: list[Cue] = []
    gaps: list[Gap] = []
    run_starts: dict[int, float] = {}
    start, size = 0.0, 0
    for segment in segments:
        end = start + segment.seconds
        run_start = run_starts.setdefault(segment.run, start)
        try:
            path = file_of(segment)
            size += path.stat().st_size
            _check_size(rendition, size, len(cues), limits)
            found, to_media_clock = _read(path, language, limits)
        except MissingError as error:
            gaps.append(Gap(start, end, f"a segment of {rendition.label} {error}"))
        else:
            offsets = [0.0, run_start, start]
            if to_media_clock is not None and segment.run in shifts:
                offsets[:0] = [to_media_clock + shifts[segment.run] + turn for turn in (0, _WRAP, -_WRAP)]
            cues += _placed(found, offsets, start, end)
        start = end
    _check_size(rendition, size, len(cues), limits)
    return Transcript("embedded", _each_once(cues), language, rendition.label, tuple(gaps))


def _check_size(rendition: Rendition, size: int, count: int, limits: Limits) -> None:
    if size > limits.max_caption_bytes or count > limits.max_cues:
        raise InputError(
            f"{rendition.label} are over the limit of {limits.max_caption_bytes:,} bytes or {limits.max_cues:,} cues"
        )


def _read(path: Path, language: str | None, limits: Limits) -> tuple[Sequence[Cue], float | None]:
    """A segment's cues, and what takes their times to the media's timestamps, if the segment says."""
    data = path.read_bytes()
    try:
        if data[4:8] != b"ftyp":
            return read_captions(data, language=language, limits=limits).cues, _mapping(data)
        tracks = read_embedded(path, MediaInfo(0, False, False, container="mp4"), limits)
    except InputError:
        raise MissingError("cannot be read") from None
    if not tracks or any(track.gaps for track in tracks):
        raise MissingError("cannot be read")
    return [cue for track in tracks for cue in track.cues], 0.0


def _mapping(data: bytes) -> float | None:
    header = _TIMESTAMP_MAP.search(data[:2000].decode(errors="replace"))
    if header is None:
        return None
    ticks, local = re.search(r"MPEGTS: ?(\d{1,18})", header[1]), re.search(f"LOCAL: ?({CLOCK})", header[1])
    return (int(ticks[1]) / _TICKS if ticks else 0) - (seconds(local[1]) if local else 0)


def _placed(cues: Sequence[Cue], offsets: list[float], start: float, end: float) -> list[Cue]:
    """Move the cues by the first offset that puts most of them in their segment. Packagers often get it wrong."""

    def inside(offset: float) -> int:
        return sum(cue.start + offset < end + _SLACK and cue.end + offset > start - _SLACK for cue in cues)

    offset = max(offsets, key=inside)
    return [
        Cue(round(max(cue.start + offset, 0), 3), round(max(cue.end + offset, 0), 3), cue.text)
        for cue in cues
    ]


def _each_once(cues: list[Cue]) -> tuple[Cue, ...]:
    """A cue that spans two segments is in both, whole or cut in two."""
    kept: list[Cue] = []
    latest: dict[str, int] = {}
    for cue in sorted(cues, key=lambda cue: cue.start):
        place = latest.get(cue.text)
        if place is not None and cue.start <= kept[place].end + _TOUCHING:
            kept[place] = Cue(kept[place].start, max(kept[place].end, cue.end), cue.text)
        else:
            latest[cue.text] = len(kept)
            kept.append(cue)
    return tuple(kept)
