"""Write the chosen tracks into one MP4 file, without encoding them again. The same tracks give the same bytes."""

import heapq
import html
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer
from av.packet import Packet
from av.stream import Stream
from babel.core import get_global

from moderation.evidence import Cue
from moderation.intake.hls.choosing import Chosen
from moderation.intake.hls.segments import decode_time
from moderation.media.container import open_media
from moderation.media.missing_parts import TAG, MissingParts
from moderation.media.packets import PacketReader
from moderation.transcripts.languages import language_code

_OPTIONS = {"movflags": "+faststart+use_metadata_tags", "fflags": "+bitexact"}
_MILLISECOND = Fraction(1, 1000)
_CHARACTERS_IN_A_SAMPLE = 10_000  # MP4 gives a cue 65,535 bytes, and an escaped character takes up to six
_LATEST_CUE_SECONDS = 500 * 3600  # MP4 counts the wait for a cue in 31 bits
_ESCAPES = str.maketrans({"{": "&#123;", "\\": "&#92;"})


def join(chosen: Chosen, missing: MissingParts | None, target: Path) -> None:
    with ExitStack() as stack:
        output = stack.enter_context(av.open(f"file:{target}", "w", "mp4", container_options=_OPTIONS))
        if missing:
            output.metadata[TAG] = missing.to_tag()
        tracks = []
        for candidate in (*chosen.videos, *chosen.sounds):
            source = stack.enter_context(open_media(candidate.file.path))
            stream = output.add_stream_from_template(source.streams[0], opaque=True)
            _set_language(stream, candidate.rendition.language)
            tracks.append(_copied(source, stream))
        for text in chosen.texts:
            if text.cues:
                stream = output.add_mux_stream("mov_text", time_base=_MILLISECOND)
                stream.metadata["title"] = text.label
                _set_language(stream, text.language or "")
                tracks.append(_text_samples(text.cues, stream))
        for packet in heapq.merge(*tracks, key=decode_time):
            output.mux(packet)


def _set_language(stream: Stream, typed: str) -> None:
    """MP4 holds only three-letter codes."""
    if code := language_code(typed):
        longer = (alias for alias, short in get_global("language_aliases").items() if short == code)
        stream.metadata["language"] = min((each for each in longer if len(each) == 3), default=code)


def _copied(source: InputContainer, stream: Stream) -> Iterator[Packet]:
    for packet in PacketReader(source, 0):
        packet.stream = stream
        yield packet


def _text_samples(cues: Sequence[Cue], stream: Stream) -> Iterator[Packet]:
    """MP4 shows one cue at a time, so each ends where the next begins."""
    pieces = [
        (cue, cue.text[first : first + _CHARACTERS_IN_A_SAMPLE])
        for cue in cues
        for first in range(0, len(cue.text), _CHARACTERS_IN_A_SAMPLE)
    ]
    free = 0
    for place, (cue, text) in enumerate(pieces, 1):
        start = max(_ticks(cue.start), free)
        following = pieces[place][0].start if place < len(pieces) else cue.end
        free = max(_ticks(min(cue.end, following)), start + 1)
        # These words are what is left without the styling, so none may be taken for styling again.
        data = html.escape(text, quote=False).translate(_ESCAPES).encode()
        packet = Packet(len(data).to_bytes(2) + data)
        packet.stream, packet.time_base, packet.is_keyframe = stream, _MILLISECOND, True
        packet.pts, packet.dts, packet.duration = start, start, free - start
        yield packet


def _ticks(seconds: float) -> int:
    return round(min(seconds, _LATEST_CUE_SECONDS) * 1000)
