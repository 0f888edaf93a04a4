"""Read packets from files that may be damaged, and put them on the playback clock."""

from collections.abc import Iterator
from pathlib import Path

import av
from av.container import InputContainer
from av.format import Flags
from av.packet import Packet

from moderation.media.container import links_of, open_media

_LONGEST_STEP = 10.0  # in formats that may be spliced, a longer jump is a splice and not a pause


class PacketReader:
    """Every packet with data, its timestamps rewritten to run on from 0 at `origin`.

    Missing timestamps are filled in, and the jumps of spliced broadcast streams are closed.
    """

    def __init__(self, container: InputContainer, origin: float, begins: float = 0.0) -> None:
        self.failed = False  # reading stopped at an error, not at the end
        self.begins = begins  # the time that `origin` becomes
        self._container = container
        self._may_be_spliced = bool(container.format.flags & Flags.ts_discont.value)  # type: ignore[operator]
        self._shift = {
            stream.index: round((begins - origin) / stream.time_base)
            for stream in container.streams
            if stream.time_base
        }
        self._last: dict[int, tuple[int, int]] = {}

    def __iter__(self) -> Iterator[Packet]:
        packets = self._container.demux()
        while True:
            try:
                packet = next(packets)
            except (StopIteration, IndexError):  # PyAV trips over a stream that first appears midway
                return
            except av.FFmpegError:
                self.failed = True
                return
            if packet.size and packet.stream_index in self._shift:
                self._retime(packet)
                yield packet

    @property
    def reached(self) -> float:
        """The end of the latest packet so far."""
        streams = self._container.streams
        ends = (float(sum(last) * (streams[index].time_base or 0)) for index, last in self._last.items())
        return max(ends, default=self.begins)

    def _retime(self, packet: Packet) -> None:
        index, pts, dts = packet.stream_index, packet.pts, packet.dts
        previous, length = self._last.get(index, (None, 0))
        expected = 0 if previous is None else previous + length
        stamp = dts if dts is not None else pts
        if stamp is None:
            packet.pts = packet.dts = position = expected
        else:
            position = stamp + self._shift[index]
            if self._may_be_spliced and previous is not None and packet.stream.type in ("video", "audio"):
                step = (position - previous) * packet.time_base
                if not -0.5 < step < _LONGEST_STEP:
                    self._shift[index] += expected - position
                    position = expected
            packet.pts = position if pts is None else pts + self._shift[index]
            packet.dts = None if dts is None else position
        self._last[index] = position, packet.duration or length or 1


def read_links(path: Path, origin: float) -> Iterator[tuple[InputContainer, PacketReader]]:
    """Each link of a chain, timed to follow the one before. Most files are one link."""
    links, begins = links_of(path), 0.0
    for number, link in enumerate(links):
        with open_media(path, link if len(links) > 1 else None) as container:
            own_origin = (container.start_time or 0) / av.time_base if number else origin
            packets = PacketReader(container, own_origin, begins)
            yield container, packets
            if number + 1 < len(links):
                for _ in packets:
                    pass
                begins = packets.reached


def span(packet: Packet) -> tuple[float, float]:
    """When a packet from a `PacketReader` starts and stops playing."""
    base = packet.time_base
    tick = base.numerator / base.denominator
    start = (packet.pts or 0) * tick
    return start, start + (packet.duration or 0) * tick
