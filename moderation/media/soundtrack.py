"""The sound of a playback copy: stereo AAC that starts at 0 and keeps to the playback clock."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.audio.frame import AudioFrame
from av.audio.resampler import AudioResampler
from av.audio.stream import AudioStream
from av.container import InputContainer, OutputContainer
from av.packet import Packet
from av.stream import Disposition
from numpy.typing import NDArray

from moderation.evidence import MediaInfo
from moderation.media.packets import PacketReader, read_links

Stereo = NDArray[np.float32]

_RATE = 48000
_DRIFT = _RATE // 20  # timestamps are often rounded; only a larger difference is a real pause
_OPPOSED = -0.8


def encode_soundtrack(
    source: InputContainer | Path, info: MediaInfo, output: OutputContainer
) -> Iterator[Packet]:
    """Add a stream to `output` now, and give its packets as they are asked for. A path gives a whole chain."""
    stream = output.add_stream("aac", rate=_RATE, layout="stereo", options={"aac_coder": "fast"})
    stream.codec_context.bit_rate = 128_000
    links = (
        read_links(source, info.origin)
        if isinstance(source, Path)
        else [(source, PacketReader(source, info.origin))]
    )
    return _encode(_without_holes(chain.from_iterable(_decode(*link, info) for link in links)), stream)


def _decode(
    source: InputContainer, packets: PacketReader, info: MediaInfo
) -> Iterator[tuple[int | None, Stereo]]:
    """The track that players choose, in pieces, each with its position in samples where known."""
    track, resampler, layout = None, AudioResampler(), None
    for packet in packets:
        stream = packet.stream
        if not isinstance(stream, AudioStream) or stream.codec_context is None:
            continue
        if track is None:
            track = _main_track(source, info, stream)
        if stream.index != track:
            continue
        try:
            for frame in stream.codec_context.decode(packet):
                if (current := (frame.format.name, frame.layout.name, frame.sample_rate)) != layout:
                    resampler, layout = AudioResampler("fltp", "stereo", _RATE), current
                position = None if frame.pts is None else round(frame.pts * packet.time_base * _RATE)
                frame.pts = None
                for piece in resampler.resample(frame):
                    yield position, np.asarray(piece.to_ndarray(), np.float32)
                    position = None
        except av.FFmpegError:
            continue  # silence takes the place of what does not decode


def _main_track(source: InputContainer, info: MediaInfo, first_heard: AudioStream) -> int:
    decodable = [stream for stream in source.streams.audio if stream.codec_context]
    decodable.sort(key=lambda stream: not stream.disposition & Disposition.default)
    none_is_empty = len(source.streams.audio) == info.audio_tracks
    return (decodable[0] if none_is_empty else first_heard).index


def _without_holes(pieces: Iterator[tuple[int | None, Stereo]]) -> Iterator[Stereo]:
    written = 0
    for position, samples in pieces:
        ahead = 0 if position is None else position - written
        if abs(ahead) > (_DRIFT if written else 0):
            for done in range(0, ahead, _RATE):
                yield np.zeros((2, min(_RATE, ahead - done)), np.float32)
            samples = samples[:, max(-ahead, 0) :]
            written += max(ahead, 0)
        written += samples.shape[1]
        if samples.size:
            yield samples


def _encode(pieces: Iterator[Stereo], stream: AudioStream) -> Iterator[Packet]:
    written, together, energy, sign = 0, 0.0, 0.0, 1
    for piece in pieces:
        left, right = np.nan_to_num(piece).clip(-4, 4)
        # Opposed channels cancel on a phone's or a laptop's single speaker.
        together = 0.95 * together + float(left @ right)
        energy = 0.95 * energy + float(left @ left + right @ right) / 2
        sign = -1 if together < _OPPOSED * energy else 1 if together > 0 else sign
        frame = AudioFrame.from_ndarray(np.stack([left, sign * right]), "fltp", "stereo")
        frame.sample_rate, frame.time_base, frame.pts = _RATE, Fraction(1, _RATE), written
        written += frame.samples
        yield from stream.encode(frame)
    yield from stream.encode(None)
