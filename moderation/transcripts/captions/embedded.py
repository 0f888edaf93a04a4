"""Read the text tracks inside a media file, and the closed captions inside its video."""

import re
from itertools import islice
from pathlib import Path
from typing import cast

import av
from av.packet import Packet
from av.stream import Stream
from av.subtitles.codeccontext import SubtitleCodecContext
from av.subtitles.subtitle import AssSubtitle

from moderation.errors import InputError
from moderation.evidence import Gap, MediaInfo, Transcript
from moderation.lib.options import Limits
from moderation.lib.text_encoding import decode_text
from moderation.media.container import open_media, tag, video_tracks
from moderation.media.packets import PacketReader, span
from moderation.transcripts.captions import read_captions
from moderation.transcripts.captions.closed_captions import CARRIERS, ClosedCaptions
from moderation.transcripts.captions.markup import strip_html, strip_overrides
from moderation.transcripts.captions.substation import as_seen
from moderation.transcripts.cues import MAX_CHARACTERS, RawCue, tidy_cues
from moderation.transcripts.languages import language_code

_DEFAULT_LIMITS = Limits()
_MAX_BOXES = 1000
_TOO_LARGE = "the text track is over the size limit for captions"


def read_embedded(path: Path, info: MediaInfo, limits: Limits = _DEFAULT_LIMITS) -> list[Transcript]:
    """One transcript for each track. What cannot be read is a gap in it that says why.

    `info.text_tracks` does not count closed captions, so call this for every video.
    """
    if not info.text_tracks and info.video_codec not in CARRIERS and info.container != "mp4":
        return []
    with open_media(path) as container:
        streams = container.streams.subtitles
        tracks = {stream.index: _Track(stream, n, info, limits) for n, stream in enumerate(streams, 1)}
        carrier = next((track.index for track in video_tracks(container)), None)
        closed, packets = ClosedCaptions(), PacketReader(container, info.origin)
        for packet in packets:
            if packet.stream_index not in tracks and _is_text_listed_as_data(packet):
                tracks[packet.stream_index] = _Track(packet.stream, len(tracks) + 1, info, limits)
            if packet.stream_index in tracks:
                tracks[packet.stream_index].add(packet)
            elif packet.stream_index == carrier and info.video_codec in CARRIERS:
                closed.add_video(packet)
        found = [track.finish() for track in tracks.values()]
    closed_cues = closed.finish(info.duration).items()
    return found + [Transcript("embedded", tidy_cues(cues), label=label) for label, cues in closed_cues]


def _is_text_listed_as_data(packet: Packet) -> bool:
    """Whether the packet holds WebVTT or TTML in MP4, which FFmpeg lists as mere data."""
    if packet.stream.type != "data":
        return False
    data = bytes(packet)
    return _is_boxed(data) or (_is_ttml(data) and b"ttml" in data[:2000])


def _is_boxed(data: bytes) -> bool:
    return data[4:8] in (b"vttc", b"vtte")


def _is_ttml(data: bytes) -> bool:
    return data.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")


def _payloads(data: bytes) -> list[bytes]:
    boxes = re.finditer(rb"(?s)(....)payl", data)
    return [data[box.end() : box.start() + int.from_bytes(box[1])] for box in islice(boxes, _MAX_BOXES)]


class _Track:
    def __init__(self, stream: Stream, number: int, info: MediaInfo, limits: Limits) -> None:
        self._decoder = cast(SubtitleCodecContext | None, stream.codec_context)
        self._codec = self._decoder.name if self._decoder else ""
        self._language = language_code(tag(stream, "language"))
        title = tag(stream, "title") or tag(stream, "name")
        self._label = f"text track {number}" + (f" ({title[:60]})" if title else "")
        self._info, self._limits = info, limits
        self._cues: list[RawCue] = []
        self._gaps: list[Gap] = []
        self._closed = ClosedCaptions()
        self._bytes = self._characters = 0
        self._given_up = False

    def add(self, packet: Packet) -> None:
        if self._given_up:
            return
        start, end = span(packet)
        self._bytes += packet.size
        if self._decoder and self._decoder.codec.bitmap_sub:
            self._give_up(0, "the subtitles are pictures, which cannot be read")
        elif self._bytes > self._limits.max_caption_bytes or len(self._cues) >= self._limits.max_cues:
            self._give_up(start, _TOO_LARGE)
        else:
            self._keep(packet, start, end)

    def finish(self) -> Transcript:
        closed = [cue for cues in self._closed.finish(self._info.duration).values() for cue in cues]
        cues = list(as_seen(self._cues)) if self._codec in ("ass", "ssa") else self._cues
        return Transcript(
            "embedded", tidy_cues(cues + closed), self._language, self._label, tuple(self._gaps)
        )

    def _keep(self, packet: Packet, start: float, end: float) -> None:
        try:
            cues = self._read(packet, start, end)
        except (av.FFmpegError, InputError):
            self._gaps.append(Gap(max(start, 0), max(end, 0), "a subtitle is damaged"))
            return
        self._characters += sum(
            len(strip_overrides(cue.text) if self._codec in ("ass", "ssa") else cue.text) for cue in cues
        )
        if self._characters > MAX_CHARACTERS:
            self._give_up(start, _TOO_LARGE)
        else:
            self._cues += cues

    def _read(self, packet: Packet, start: float, end: float) -> list[RawCue]:
        """The cues in one packet.

        Plain formats are read here: FFmpeg refuses legacy encodings, and hides what looks like a tag.
        """
        data = bytes(packet)
        if self._codec in ("srt", "subrip", "webvtt", "text"):
            texts = [strip_html(self._text(data), webvtt=self._codec == "webvtt")]
        elif _is_boxed(data):
            texts = [strip_html(self._text(payload), webvtt=True) for payload in _payloads(data)]
        elif self._codec == "mov_text":
            texts = [strip_html(self._text(data[2 : 2 + int.from_bytes(data[:2])]), webvtt=False)]
        elif self._codec in ("ass", "ssa"):
            texts = [self._text(data).split(",", 8)[-1]]  # its markup says where the pieces go
        elif self._codec == "cc_dec":
            self._closed.add(start, data)
            texts = []
        elif self._decoder:
            shown = [each for each in self._decoder.decode(packet) if isinstance(each, AssSubtitle)]
            texts = [strip_overrides(self._text(each.ass).split(",", 8)[-1]) for each in shown]
        elif _is_ttml(data):  # a whole document, timed from the track's start
            cues = read_captions(data, language=self._language, limits=self._limits).cues
            return [
                RawCue(cue.start - self._info.origin, cue.end - self._info.origin, cue.text) for cue in cues
            ]
        else:
            self._give_up(0, "the subtitles are in a format that cannot be read")
            texts = []
        return [RawCue(start, end, text) for text in texts if text]

    def _text(self, data: bytes) -> str:
        return decode_text(data, self._language)

    def _give_up(self, start: float, reason: str) -> None:
        self._gaps.append(Gap(max(start, 0), max(start, self._info.duration), reason))
        self._given_up = True
