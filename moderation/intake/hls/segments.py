"""Survey one segment: its streams, their times, and anything in it that would be lost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.packet import Packet
from av.video.stream import VideoStream

from moderation.errors import InputError
from moderation.intake.hls.downloading import MissingError
from moderation.media import browsers
from moderation.media.container import TS_PACKET, cover_tracks, open_media
from moderation.media.packets import PacketReader, span
from moderation.media.truncation import is_cut_off

# Their settings travel with each key frame once this filter has run, so one track can hold any mix of sizes.
IN_BAND_FILTERS = {"h264": "h264_mp4toannexb", "hevc": "hevc_mp4toannexb"}

_FORMATS = {"mpegts", "mov", "aac", "mp3", "ac3", "eac3"}
_SELF_DESCRIBING = {*IN_BAND_FILTERS, "mp2", "mp3"}
_TS_PACKETS_AT_ONCE = 50_000

TrackKey = tuple[str, int, str, bytes]
"""What the packets of one track share: video or audio, which of those, the codec and its settings."""


@dataclass
class Survey:
    """Times are the segment's own."""

    start: float = float("inf")
    end: float = float("-inf")
    first_decoded: dict[TrackKey, float] = field(default_factory=dict)
    fault: str = ""  # ends a sentence about the segment


def survey_segment(path: Path) -> Survey:
    """Raises `MissingError` if the segment has no sound and no pictures."""
    survey = Survey()
    try:
        with open_media(path) as container:
            name = container.format.name.partition(",")[0]
            if name in _FORMATS:
                _read(container, survey)
            streams = sum(stream.type != "data" for stream in container.streams)
    except InputError:
        raise MissingError("is not video or sound") from None
    if not survey.first_decoded:
        raise MissingError("is not video or sound")
    with path.open("rb") as file:
        if is_cut_off(file, name):
            survey.fault = "is cut off"
    if name == "mpegts" and _count_media_streams(path) > streams:
        survey.fault = "holds a stream that cannot be read"
    return survey


def keyed_packets(
    container: InputContainer, reader: PacketReader
) -> Iterator[tuple[TrackKey | None, Packet]]:
    """Each packet with the track that it belongs in, or None if it is neither sound nor video."""
    keys: dict[int, TrackKey] = {}
    covers = {stream.index for stream in cover_tracks(container)}
    kinds: list[Sequence[VideoStream | AudioStream]] = [container.streams.video, container.streams.audio]
    for streams in kinds:
        for place, stream in enumerate(streams):
            if stream.codec_context and stream.index not in covers:
                codec = browsers.codec_name(stream)
                settings = b"" if codec in _SELF_DESCRIBING else stream.codec_context.extradata or b""
                keys[stream.index] = stream.type, place, codec, settings
    is_adts = container.format.name in ("mpegts", "aac")
    for packet in reader:
        key = keys.get(packet.stream_index)
        if key and is_adts and key[2] == "aac" and packet.size > 3:
            header = memoryview(packet)  # it gives the rate and channels, which MP4 fixes for a whole track
            key = *key[:3], bytes([header[2] & 0xFD, header[3] & 0xC0])
        yield key, packet


def decode_time(packet: Packet) -> float:
    return float((packet.pts or 0 if packet.dts is None else packet.dts) * packet.time_base)


def _read(container: InputContainer, survey: Survey) -> None:
    reader = PacketReader(container, 0)
    for key, packet in keyed_packets(container, reader):
        if key:
            start, end = span(packet)
            survey.start, survey.end = min(survey.start, start), max(survey.end, end)
            if key not in survey.first_decoded:
                survey.first_decoded[key] = decode_time(packet)
            if packet.is_corrupt:
                survey.fault = "is damaged"
        elif not _is_signalling(container, packet):
            survey.fault = "holds a stream that cannot be read"
    if reader.failed:
        survey.fault = "is damaged"


def _is_signalling(container: InputContainer, packet: Packet) -> bool:
    """Whether it is data that no player shows, such as ID3 or SCTE-35. In MP4, data may be subtitles."""
    if packet.stream.type != "data":
        return False
    return container.format.name == "mpegts" or packet.size <= 8


def _count_media_streams(path: Path) -> int:
    """How many streams of a transport stream carry sound or video. FFmpeg lists only those that start early."""
    found: set[int] = set()
    with path.open("rb") as file:
        while len(data := file.read(TS_PACKET * _TS_PACKETS_AT_ONCE)) >= TS_PACKET:
            rows = np.frombuffer(data, np.uint8, len(data) - len(data) % TS_PACKET).reshape(-1, TS_PACKET)
            for row in map(bytes, rows[(rows[:, 0] == 0x47) & (rows[:, 1] & 0x40 > 0)]):
                payload = row[5 + row[4] :] if row[3] & 0x20 else row[4:]
                if payload.startswith(b"\0\0\1") and b"\xc0" <= payload[3:4] <= b"\xef":
                    found.add(int.from_bytes(row[1:3]) & 0x1FFF)
    return len(found)
