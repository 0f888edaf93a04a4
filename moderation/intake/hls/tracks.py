"""Lay a rendition's segments on the playback clock, and copy each of its tracks into a file of its own."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import av
from av.bitstream import BitStreamFilterContext
from av.packet import Packet
from av.stream import Stream

from moderation.errors import InputError
from moderation.evidence import Gap
from moderation.intake.hls.downloading import MissingError
from moderation.intake.hls.playlists import Rendition, Segment
from moderation.intake.hls.segments import (
    IN_BAND_FILTERS,
    Survey,
    TrackKey,
    decode_time,
    keyed_packets,
    survey_segment,
)
from moderation.lib.options import Limits
from moderation.lib.timecode import timecode
from moderation.media.container import open_media
from moderation.media.packets import PacketReader, span

_SLACK = 1.0  # listed durations may be rounded to whole seconds
_OVERLAP = 0.1  # segments that were encoded one by one repeat a few frames of sound
_LEFTOVER_SECONDS, _LEFTOVER_BYTES = 0.1, 1024
_MAX_TRACKS = 16
_VIDEO_TICK = Fraction(1, 90000)
_IN_BAND_TAGS = {"h264": "avc1", "hevc": "hev1"}  # as `hvc1`, the muxer would drop the settings again
_MUXING_ERRORS = (av.FFmpegError, ValueError)

Shifts = dict[int, float]
"""For each run between discontinuities, what to add to a timestamp to get seconds of playback."""


class Track:
    """One stream of sound or video, being written to an MP4 file."""

    def __init__(self, path: Path, template: Stream, key: TrackKey) -> None:
        self.path, self.is_video = path, key[0] == "video"
        self.start, self.end = float("inf"), 0.0
        self._output = av.open(f"file:{path}", "w", "mp4")
        try:
            self._stream = self._output.add_stream_from_template(template, opaque=True)
            if name := IN_BAND_FILTERS.get(key[2]):
                BitStreamFilterContext(name, template, self._stream)  # gives the stream its kind of header
                self._stream.codec_context.codec_tag = _IN_BAND_TAGS[key[2]]
            if self.is_video:
                self._stream.time_base = _VIDEO_TICK
            self._output.start_encoding()
        except _MUXING_ERRORS:
            self.close()
            raise
        self._tick = Fraction(self._stream.time_base or _VIDEO_TICK)
        self._last: int | None = None

    @property
    def last_decoded(self) -> float:
        return float("-inf") if self._last is None else float(self._last * self._tick)

    def add(self, packet: Packet, shift: float) -> bool:
        """Write a packet, and say whether it kept its time. Frames that crowd into one instant are not sampled."""
        start, end = (time + shift for time in span(packet))
        dts = round((decode_time(packet) + shift) / self._tick)
        step = 1 if self._last is None else max(dts - self._last, 1)
        self._last = dts if self._last is None else self._last + step
        packet.stream, packet.time_base = self._stream, self._tick
        packet.dts, packet.pts = self._last, max(round(start / self._tick), self._last)
        packet.duration = round((end - start) / self._tick) or step
        self._output.mux(packet)
        self.start, self.end = min(self.start, start), max(self.end, end)
        return (self._last - dts) * self._tick < _SLACK / 4

    def close(self) -> None:
        with suppress(av.FFmpegError):  # the file is then found unreadable, and reported
            self._output.close()


@dataclass
class Laid:
    """A rendition's tracks, and the stretches in which some of it is missing."""

    rendition: Rendition
    tracks: dict[TrackKey, Track] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)
    end: float = 0.0


def lay_tracks(
    rendition: Rendition,
    segments: tuple[Segment, ...],
    file_of: Callable[[Segment], Path],
    shifts: Shifts,
    folder: Path,
    limits: Limits,
) -> Laid:
    """Write the tracks into `folder`. Renditions that share `shifts` stay in step with the first."""
    layer = _Layer(Laid(rendition), shifts, folder)
    try:
        for segment in segments:
            layer.add(segment, file_of, is_last=segment is segments[-1])
            check_length(layer.laid.end - _SLACK, limits)
    finally:
        for track in layer.laid.tracks.values():
            track.close()
    return layer.laid


def check_length(seconds: float, limits: Limits) -> None:
    if seconds > limits.max_seconds:
        raise InputError(f"the playlist runs longer than the limit of {timecode(limits.max_seconds)}")


class _Layer:
    def __init__(self, laid: Laid, shifts: Shifts, folder: Path) -> None:
        self.laid, self._shifts, self._folder = laid, shifts, folder
        self._own: Shifts = {}
        self._earliest = 0.0  # nothing belongs before the end of the latest gap

    def add(self, segment: Segment, file_of: Callable[[Segment], Path], *, is_last: bool) -> None:
        laid, path = self.laid, None
        try:
            path = file_of(segment)
            survey = survey_segment(path)
        except MissingError as error:
            if not (is_last and path and self._is_leftover(segment, path)):
                self._lose(laid.end, laid.end + segment.seconds, str(error))
            return
        shift = self._own[segment.run] = self._shift(segment.run, survey)
        self._shifts.setdefault(segment.run, shift)
        start, end = survey.start + shift, survey.end + shift
        if fault := self._copy(path, shift) or survey.fault:
            self._lose(start, max(end, start + segment.seconds), fault)
        elif end < start + segment.seconds - _SLACK:
            self._lose(end, start + segment.seconds, "is shorter than the playlist says")
        laid.end = max(laid.end, end)

    def _is_leftover(self, segment: Segment, path: Path) -> bool:
        """Whether it is the frame or two of sound that a packager had left, too few for FFmpeg to recognise."""
        is_sound = {track.is_video for track in self.laid.tracks.values()} == {False}
        return is_sound and segment.seconds < _LEFTOVER_SECONDS and path.stat().st_size < _LEFTOVER_BYTES

    def _shift(self, run: int, survey: Survey) -> float:
        """Keep the segment's timestamps if they follow on, else put it where the one before ended."""
        for shift in (self._own.get(run), self._shifts.get(run)):
            if shift is not None and self._follows_on(survey, shift):
                return max(shift, -survey.start)  # what lies before 0 would not be played
        return self.laid.end - survey.start

    def _follows_on(self, survey: Survey, shift: float) -> bool:
        return self._earliest - _SLACK <= survey.start + shift <= self.laid.end + _SLACK and all(
            first + shift > self.laid.tracks[key].last_decoded - _OVERLAP
            for key, first in survey.first_decoded.items()
            if key in self.laid.tracks
        )

    def _copy(self, path: Path, shift: float) -> str:
        """Add the segment's packets to their tracks, and say what was wrong if any could not be."""
        fault, filters = "", dict[TrackKey, BitStreamFilterContext]()
        with open_media(path) as container:
            for key, packet in keyed_packets(container, PacketReader(container, 0)):
                if key is None:
                    continue
                try:
                    track = self._track(key, packet.stream)
                    for each in _filtered(key, packet, filters):
                        if not track.add(each, shift):
                            fault = "has timestamps that run backwards"
                except _MUXING_ERRORS:
                    fault = "is damaged, or in a codec that MP4 cannot hold"
        return fault

    def _track(self, key: TrackKey, template: Stream) -> Track:
        tracks = self.laid.tracks
        if key not in tracks:
            if len(tracks) == _MAX_TRACKS:
                raise InputError(f"{self.laid.rendition.label} has more than {_MAX_TRACKS} tracks")
            tracks[key] = Track(self._folder / f"track-{len(tracks)}", template, key)
        return tracks[key]

    def _lose(self, start: float, end: float, fault: str) -> None:
        self.laid.gaps.append(Gap(start, end, f"a segment of {self.laid.rendition.label} {fault}"))
        self.laid.end = self._earliest = max(self.laid.end, end)


def _filtered(
    key: TrackKey, packet: Packet, filters: dict[TrackKey, BitStreamFilterContext]
) -> Iterator[Packet]:
    if key[2] not in IN_BAND_FILTERS:
        yield packet
        return
    if key not in filters:
        filters[key] = BitStreamFilterContext(IN_BAND_FILTERS[key[2]], packet.stream)
    tick = packet.time_base
    for each in filters[key].filter(packet):
        each.time_base = tick
        yield each
