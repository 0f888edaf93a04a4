"""Decode a sound track in blocks, on the playback clock, in memory that does not grow with its length."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
from av.audio.frame import AudioFrame
from av.audio.stream import AudioStream
from av.packet import Packet
from av.stream import Disposition
from numpy.typing import NDArray

from moderation.evidence import Gap, MediaInfo
from moderation.media.boxes import spatial_twins
from moderation.media.container import open_media, tag
from moderation.media.packets import PacketReader, read_links, span

Samples = NDArray[np.float32]

RATE = 16_000
BLOCK = 160 * 1024  # samples: about ten seconds

_DRIFT_SECONDS = 0.2  # a timestamp further ahead than this means a pause in the track
_NOTICEABLE_SECONDS = 0.25  # cut and spliced files often hold a broken packet or two, too short for a word
_UNTIMED = {"aac", "mp3", "ac3", "eac3"}  # bare streams, whose timestamps FFmpeg guesses
_UNDECODABLE = "the sound does not decode"
_UNKNOWN_CODEC = "the sound is in an unknown codec"
_LEVEL_STEP = 4096
_TARGET_LEVEL = 0.1
_MAX_GAIN = 1000.0


@dataclass(frozen=True)
class AudioTrack:
    index: int
    label: str
    language: str  # as tagged, which is often a tool's default
    channels: int


def audio_tracks(path: Path) -> list[AudioTrack]:
    """Every sound track, with the one that players choose first, and without their spatial twins."""
    with open_media(path) as container:
        twins = spatial_twins(path, container)
        streams = [each for each in enumerate(container.streams.audio, 1) if each[1].index not in twins]
        streams.sort(key=lambda numbered: not numbered[1].disposition & Disposition.default)
        return [
            AudioTrack(
                stream.index,
                f"audio track {number}",
                tag(stream, "language"),
                stream.codec_context.channels if stream.codec_context else 0,
            )
            for number, stream in streams
        ]


class AudioReader:
    """Iterates over a track as 2 × `BLOCK` samples at `RATE`, from time 0; only the last block is shorter.

    A late start and any holes are filled with silence. Afterwards, `gaps` holds what could not be heard.
    Surround sound is mixed down, unless `group` picks the centre (0) or a pair of the other channels.
    """

    def __init__(self, path: Path, info: MediaInfo, track: AudioTrack, group: int | None = None) -> None:
        self.gaps: list[Gap] = []
        self.groups = 1  # the most that the track has had, so far
        self._group = group
        self._path, self._info, self._track = path, info, track

    def __iter__(self) -> Iterator[Samples]:
        self.gaps = []
        yield from _in_blocks(self._pieces())

    def _pieces(self) -> Iterator[Samples]:
        converter, heard_until, broken = _Converter(self._group), 0.0, False
        for time, frame in self._frames():
            time = min(time, self._info.duration)
            if frame is None:
                broken = True
                continue
            if broken or (self._info.damage and heard_until):
                self._note_gap(heard_until, time, _UNDECODABLE)
            is_timed, broken = broken or self._info.container not in _UNTIMED, False
            if is_timed and time - heard_until > (_DRIFT_SECONDS if heard_until else 0):
                yield from converter.flush()
                yield from _silence(round((time - heard_until) * RATE))
                heard_until = time
            self.groups = max(
                self.groups, frame.layout.nb_channels // 2 + 1 if frame.layout.nb_channels > 2 else 1
            )
            yield from converter.convert(frame)
            heard_until += frame.samples / frame.sample_rate
        yield from converter.flush()
        if self._info.damage:
            self.gaps.append(
                Gap(min(heard_until, self._info.duration), self._info.duration, self._info.damage)
            )
        elif broken:
            self._note_gap(heard_until, self._info.duration, _UNDECODABLE)

    def _frames(self) -> Iterator[tuple[float, AudioFrame | None]]:
        """Each frame with its time, and None in place of what is lost. A track runs on through a chain."""
        place = None
        for container, packets in read_links(self._path, self._info.origin):
            streams = container.streams.audio
            if place is None:
                place = [stream.index for stream in streams].index(self._track.index)
            for stream in streams[place : place + 1]:
                if stream.codec_context:
                    yield from self._frames_of(stream, packets)
                else:
                    self.gaps.append(Gap(packets.begins, self._info.duration, _UNKNOWN_CODEC))

    def _frames_of(
        self, stream: AudioStream, packets: PacketReader
    ) -> Iterator[tuple[float, AudioFrame | None]]:
        end, decoded = 0.0, False
        for packet in packets:
            if packet.stream_index != stream.index:
                continue
            start, end = span(packet)
            for frame in _decode(stream, packet):
                decoded = decoded or frame is not None
                yield start, frame
        for frame in _decode(stream, None):
            yield 0.0, frame
        if packets.failed or (end and not decoded):
            yield end, None

    def _note_gap(self, start: float, end: float, reason: str) -> None:
        if self.gaps and start - self.gaps[-1].end < 1 and end - start > 0.01:
            start = self.gaps.pop().start
        elif end - start < _NOTICEABLE_SECONDS:
            return
        self.gaps.append(Gap(round(start, 3), round(end, 3), reason))


def even_loudness(blocks: Iterable[Samples]) -> Iterator[Samples]:
    """Bring quiet and loud passages of mono sound to one level, following it over about a second."""
    for block in blocks:
        starts = np.arange(0, len(block), _LEVEL_STEP)
        levels = np.sqrt(np.add.reduceat(block * block, starts) / _LEVEL_STEP)
        nearby = np.lib.stride_tricks.sliding_window_view(np.pad(levels, 2), 5).max(axis=1)
        gains = _TARGET_LEVEL / np.maximum(nearby, _TARGET_LEVEL / _MAX_GAIN)
        gain = np.interp(np.arange(len(block)), starts + _LEVEL_STEP / 2, gains)
        yield np.clip(block * gain, -1, 1).astype(np.float32)


def _decode(stream: AudioStream, packet: Packet | None) -> list[AudioFrame | None]:
    try:
        return [frame for frame in stream.codec_context.decode(packet) if frame.sample_rate]
    except av.FFmpegError:
        return [None]


class _Converter:
    """Resamples to stereo. Broadcasts change their rate and channels midway, and need a new resampler.

    The channels are mixed here, because FFmpeg's downmix leaves some out.
    """

    def __init__(self, group: int | None) -> None:
        self._group = group
        self._resampler: av.AudioResampler | None = None
        self._kind: tuple[str, str, int] | None = None
        self._sides = _sides([])

    def convert(self, frame: AudioFrame) -> Iterator[Samples]:
        kind = (frame.format.name, frame.layout.name, frame.sample_rate)
        if kind != self._kind:
            yield from self.flush()
        if self._resampler is None:
            self._resampler, self._kind = av.AudioResampler("flt", rate=RATE, frame_size=8192), kind
            names = [channel.name for channel in frame.layout.channels]
            self._sides = _sides(names) if self._group is None else _group_alone(names, self._group)
        frame.pts = None
        yield from self._resample(frame)

    def flush(self) -> Iterator[Samples]:
        yield from self._resample(None)
        self._resampler = None

    def _resample(self, frame: AudioFrame | None) -> Iterator[Samples]:
        for converted in self._resampler.resample(frame) if self._resampler else ():
            channels = converted.to_ndarray().reshape(converted.samples, -1).T
            yield self._sides @ np.clip(np.nan_to_num(channels), -2, 2)  # one NaN would deafen the models


def _sides(names: list[str]) -> Samples:
    """How much of each channel goes left and right. Surround channels are named FL, FR, FC, LFE and so on."""
    if len(names) == 2:
        return np.eye(2, dtype=np.float32)
    weights = [{"L": (1.0, 0.0), "R": (0.0, 1.0)}.get(name[-1:], (0.7, 0.7)) for name in names]
    return np.array(weights, np.float32).T


def _group_alone(names: list[str], group: int) -> Samples:
    """Like `_sides`. A channel with no partner goes to both sides, and a group that is not there is silent."""
    if len(names) <= 2:
        return _sides(names) * np.float32(group == 0)
    centre = names.index("FC") if "FC" in names else 0
    others = sorted(set(range(len(names))) - {centre}, key=lambda place: (names[place] == "LFE", place))
    weights = np.zeros((2, len(names)), np.float32)
    if chosen := others[2 * group - 2 : 2 * group] if group else [centre]:
        weights[0, chosen[0]] = weights[1, chosen[-1]] = 1
    return weights


def _silence(count: int) -> Iterator[Samples]:
    for start in range(0, count, BLOCK):
        yield np.zeros((2, min(BLOCK, count - start)), np.float32)


def _in_blocks(pieces: Iterable[Samples]) -> Iterator[Samples]:
    waiting: list[Samples] = []
    count = 0
    for piece in pieces:
        waiting.append(piece)
        count += piece.shape[1]
        while count >= BLOCK:
            joined = np.concatenate(waiting, axis=1)
            yield joined[:, :BLOCK]
            waiting, count = [joined[:, BLOCK:]], count - BLOCK
    if count:
        yield np.concatenate(waiting, axis=1)
