"""Tell a file that was cut off from a whole one whose header is merely wrong."""

import os
from collections.abc import Callable
from typing import BinaryIO

_MOST_BOXES = 1_000_000
_UNSTATED = ("aac", "ac3", "eac3", "dts", "amr", "mpeg", "mpegts", "wav", "aiff", "gif", "apng")
_TAIL_BYTES = 1 << 17  # two Ogg pages
_STREAMED_SIZE = 0x7FFF0000  # writers that cannot seek back leave 0, or a size from here up
_ROUND_SIZES, _HEADER_ROOM = (10**8, 1 << 24), 4096  # or a round one of a gigabyte or more


def is_cut_off(file: BinaryIO, container: str) -> bool | None:
    """Whether the format's own structure stops short, or None where the structure cannot say."""
    check = _CHECKS.get(container)
    return check(file, file.seek(0, os.SEEK_END)) if check else None


def states_its_duration(file: BinaryIO, container: str) -> bool:
    """False where FFmpeg only estimates the duration from the bit rate."""
    if container != "mp3":
        return container not in _UNSTATED
    offset = 0
    while (tag := _read(file, offset, 10)).startswith(b"ID3"):
        offset += 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(tag[6:])))
    first_frame = _read(file, offset, 256)
    return any(mark in first_frame for mark in (b"Xing", b"Info", b"VBRI"))


def _read(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(max(offset, 0))
    return file.read(count)


def _boxes(file: BinaryIO, size: int) -> bool | None:
    offset, kind = 0, b""
    for _ in range(_MOST_BOXES):
        if offset + 8 > size:
            return kind == b"moof"  # a fragment's index without its data
        header = _read(file, offset, 16)
        length, kind = int.from_bytes(header[:4]), header[4:8]
        if length == 1:
            length = int.from_bytes(header[8:])
        if length < 8:
            return None
        offset += length
        if offset > size:
            return True if kind in (b"mdat", b"moof", b"moov") else None  # phones append their own trailers
    return None


def _matroska(file: BinaryIO, size: int) -> bool | None:
    offset = 0
    for _ in range(_MOST_BOXES):
        header = _read(file, offset, 12)
        if len(header) < 2:
            return None
        id_bytes = 9 - header[0].bit_length()
        if id_bytes > 4 or len(header) <= id_bytes or not header[id_bytes]:
            return None
        size_bytes = 9 - header[id_bytes].bit_length()
        unknown = (1 << 7 * size_bytes) - 1
        length = int.from_bytes(header[id_bytes : id_bytes + size_bytes]) & unknown
        offset += id_bytes + size_bytes
        if length == unknown:  # a live recording: go on to the element's children
            continue
        offset += length
        if offset > size or header.startswith(b"\x18\x53\x80\x67"):
            return offset > size
    return None


def _riff(file: BinaryIO, size: int) -> bool | None:
    header = _read(file, 0, 8)
    length = int.from_bytes(header[4:], "big" if header.startswith(b"FORM") else "little")
    is_round = length >= 10**9 and any(length % unit < _HEADER_ROOM for unit in _ROUND_SIZES)
    if is_round or not 0 < length < _STREAMED_SIZE:
        return None
    return length > size + 64  # some writers count the header twice


def _transport_stream(file: BinaryIO, size: int) -> bool | None:
    tail = _read(file, size - 3 * 204, 3 * 204)
    whole = any(tail[-back::-step][:3] == b"GGG" for back, step in ((188, 188), (188, 192), (204, 204)))
    return None if whole else True


def _ogg(file: BinaryIO, size: int) -> bool | None:
    tail = _read(file, size - _TAIL_BYTES, _TAIL_BYTES)
    page = tail[tail.rfind(b"OggS\x00") :]
    if len(page) < 27:
        return True
    return 27 + page[26] + sum(page[27 : 27 + page[26]]) > len(page)


def _gif(file: BinaryIO, size: int) -> bool | None:
    screen = _read(file, 0, 13)
    offset = 13 + _palette_bytes(screen[10:11])
    while (kind := _read(file, offset, 1)) in (b"!", b","):
        offset += 2 if kind == b"!" else 11 + _palette_bytes(_read(file, offset + 9, 1))
        while (length := _read(file, offset, 1)) != b"\x00":
            if not length:
                return True
            offset += 1 + length[0]
        offset += 1
    return not kind


def _palette_bytes(flags: bytes) -> int:
    return 6 << (flags[0] & 7) if flags and flags[0] & 0x80 else 0


_CHECKS: dict[str, Callable[[BinaryIO, int], bool | None]] = {
    **dict.fromkeys(("mp4", "mov", "3gp"), _boxes),
    **dict.fromkeys(("mkv", "webm"), _matroska),
    **dict.fromkeys(("avi", "wav", "aiff"), _riff),
    "mpegts": _transport_stream,
    "ogg": _ogg,
    "gif": _gif,
}
