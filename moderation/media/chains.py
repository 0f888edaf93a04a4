"""Find the links of a chained Ogg file: whole recordings end to end, which players play in turn."""

import io
import os
from itertools import pairwise
from typing import Any, BinaryIO

_BEGINS_A_STREAM = 2


def ogg_links(file: BinaryIO) -> list[range]:
    """The bytes of each link. A file that is not chained, or not Ogg, is one link."""
    size, starts, offset, is_opening = os.fstat(file.fileno()).st_size, [0], 0, True
    while len(page := os.pread(file.fileno(), 27 + 255, offset)) >= 27 and page.startswith(b"OggS"):
        begins = bool(page[5] & _BEGINS_A_STREAM)
        if begins and not is_opening:
            starts.append(offset)
        is_opening = begins
        offset += 27 + page[26] + sum(page[27 : 27 + page[26]])
    return [range(start, stop) for start, stop in pairwise([*starts, size])]


class Excerpt(io.RawIOBase):
    """Some of a file's bytes, read as if they were all of it."""

    def __init__(self, file: BinaryIO, span: range) -> None:
        self._file, self._span, self._position = file, span, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, len(self._span))[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        wanted = self._span[self._position : self._position + len(buffer)]
        data = os.pread(self._file.fileno(), len(wanted), wanted.start)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
