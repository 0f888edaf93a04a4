"""CEA-608 closed captions, which broadcast video carries in its pictures' own packets.

The caption bytes follow a fixed marker, so they are found without decoding a picture.
"""

import re
from contextlib import suppress
from typing import cast

import av
from av.packet import Packet
from av.subtitles.codeccontext import SubtitleCodecContext
from av.subtitles.subtitle import AssSubtitle

from moderation.media.packets import span
from moderation.transcripts.captions.markup import strip_overrides
from moderation.transcripts.cues import RawCue

CARRIERS = {"h264", "hevc", "mpeg2video"}

_MARKER = re.compile(rb"GA94\x03(.).", re.DOTALL)  # ATSC A/53; then a count of three-byte entries
_PADDING = b"\x80\x80"
_ERASE_SCREEN = b"\x94\x2c"
_VALID = 4
# Erase, new line and swap screens, with or without their parity bits.
_COMMANDS = rb"[\x14\x15\x1c\x94\x95\x9c][\x2c\x2d\x2f\xac\xad\xaf]"
_SCREEN_CHANGES = {"first": re.compile(rb"\xfc" + _COMMANDS), "second": re.compile(rb"\xfd" + _COMMANDS)}
_FIELDS = {"first": "closed captions", "second": "closed captions, second field"}


class ClosedCaptions:
    def __init__(self) -> None:
        self._entries: list[tuple[float, bytes]] = []

    def add_video(self, packet: Packet) -> None:
        data = bytes(packet)
        for marker in _MARKER.finditer(data):
            self.add(span(packet)[0], data[marker.end() : marker.end() + 3 * (marker[1][0] & 0x1F)])

    def add(self, time: float, data: bytes) -> None:
        entries = (data[place : place + 3] for place in range(0, len(data) - 2, 3))
        if kept := b"".join(each for each in entries if each[0] & 6 == _VALID and each[1:] != _PADDING):
            self._entries.append((time, kept))

    def finish(self, duration: float) -> dict[str, list[RawCue]]:
        """The cues of each field that has any, by label."""
        if not self._entries:
            return {}
        # Packets come in decoding order. The decoder gives a caption up only when it leaves the screen.
        entries = sorted(self._entries, key=lambda entry: entry[0])
        entries.append((max(duration, entries[-1][0]), b"\xfc" + _ERASE_SCREEN + b"\xfd" + _ERASE_SCREEN))
        return {label: cues for field, label in _FIELDS.items() if (cues := _decode(entries, field))}


def _decode(entries: list[tuple[float, bytes]], field: str) -> list[RawCue]:
    decoder = cast(SubtitleCodecContext, av.CodecContext.create("cc_dec", "r"))
    decoder.options = {"data_field": field}
    cues, since = [], entries[0][0]
    for time, data in entries:
        packet = Packet(data)
        with suppress(av.FFmpegError):  # a transmission error costs two letters
            shown = [each for each in decoder.decode2(packet) or () if isinstance(each, AssSubtitle)]
            cues += [RawCue(since, time, _text(each)) for each in shown]
        if _SCREEN_CHANGES[field].search(data):
            since = time
    return cues


def _text(subtitle: AssSubtitle) -> str:
    return strip_overrides(subtitle.ass.decode(errors="replace").split(",", 8)[-1])
