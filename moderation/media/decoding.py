"""One streaming decode of a file's pictures, noting what would not decode."""

import heapq
from collections import deque
from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path
from typing import cast

import av
from av.packet import Packet
from av.video.codeccontext import VideoCodecContext
from av.video.frame import VideoFrame
from av.video.stream import VideoStream

from moderation.errors import InputError
from moderation.evidence import Gap, MediaInfo
from moderation.lib.options import Limits
from moderation.media import stills
from moderation.media.container import cover_tracks, open_media, video_tracks
from moderation.media.geometry import Geometry
from moderation.media.observer import FrameObserver
from moderation.media.packets import PacketReader, span
from moderation.media.rendering import Renderer, Shown

_UNDECODABLE = "the video does not decode"
_MISSING = "part of the file is missing or damaged"
_OBSERVED_SIDE = 256
_DECODE_ORDER_ONLY = {"avi", "asf", "h264", "hevc", "m4v", "mpegvideo"}  # these store no display times
_SKIPS_DAMAGE = {"mkv", "webm", "flv", "mpeg", "mpegts"}  # their demuxers pass over it without a word
_LONG_ABSENCE = 1.0
_PACKETS_IN_A_JOIN = 2
_LONGEST_LEAD_IN = 12.0  # a recording that starts between key frames shows nothing until the next
_WITH_TRANSPARENCY = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own decoders drop it


class Decoder:
    """Yields a file's frames in order of time. Afterwards, `gaps` holds the stretches that failed.

    Frames that nothing else depends on are left out as long as one comes at least every `spacing` seconds.
    `track` is the index of a video stream other than the one that players show.
    """

    def __init__(
        self,
        path: Path,
        info: MediaInfo,
        *,
        spacing: float = 0.0,
        threads: int = 1,
        track: int | None = None,
        backdrop: str | None = None,
    ) -> None:
        self.gaps: list[Gap] = []
        self.backdrop = stills.Backdrop(backdrop)
        self._track = track
        self._first_key_at: float | None = None
        self._has_lead_in = False
        self._path, self._info, self._spacing, self._threads = path, info, spacing, threads
        self._max_pixels = max(Limits().max_pixels, (info.width or 0) * (info.height or 0))
        self._asked: deque[float] = deque(maxlen=64)  # times of the latest packets that must give a frame
        self._first_asked: float | None = None
        self._unused_times: list[float] = []
        self._failing_since: float | None = None
        self._packets_since_break = 0
        self._latest = 0.0
        self._end = 0.0

    def __iter__(self) -> Iterator[Shown]:
        if self._track is not None:
            return self._video()
        if self._info.has_cover:
            return self._covers()
        if not self._info.has_video:
            return iter(())
        by_pillow = self._info.container in stills.PICTURE_FORMATS and self._info.container != "gif"
        return self._pictures() if by_pillow or self._info.is_picture else self._video()

    def _covers(self) -> Iterator[Shown]:
        with open_media(self._path) as container:
            waiting = {stream.index for stream in cover_tracks(container)}
            for packet in PacketReader(container, 0):
                if packet.stream_index in waiting:
                    waiting.remove(packet.stream_index)
                    yield from self._cover(bytes(packet))
                if not waiting:
                    return

    def _cover(self, data: bytes) -> Iterator[Shown]:
        try:
            image = stills.identify(BytesIO(data))
            if image is None or image.width * image.height > self._max_pixels:
                raise InputError(stills.DAMAGED)
            picture, damage = stills.read_still(image, self.backdrop)
            yield Shown.from_image(picture, until=self._info.duration)
        except InputError as error:
            damage = str(error)
        if damage:
            self._gap(0, self._info.duration, "the cover picture does not decode")

    def _pictures(self) -> Iterator[Shown]:
        reached, damage = 0.0, self._info.damage
        with stills.open_picture(self._path) as image:
            if image is None:
                raise InputError(stills.DAMAGED)
            if self._info.is_picture:
                yield Shown.from_image(stills.read_still(image, self.backdrop)[0])
            else:
                try:
                    for start, reached, picture in stills.animation_frames(image, backdrop=self.backdrop):
                        yield Shown.from_image(picture, start, reached)
                except stills.PILLOW_ERRORS:
                    damage = damage or stills.DAMAGED
        if damage:
            self._gap(reached, self._info.duration, damage)

    def _video(self) -> Iterator[Shown]:
        with open_media(self._path) as container:
            stream = next(each for each in video_tracks(container) if self._track in (None, each.index))
            previous: Shown | None = None
            renderer: Renderer | None = None
            packets = self._packets(PacketReader(container, self._info.origin), stream.index)
            for time, frame in self._frames(packets, stream):
                if previous and time <= previous.time:  # a broken clock must not hide the picture
                    time = previous.time + 1e-4
                if renderer is None or not renderer.suits(frame):
                    renderer = Renderer(Geometry.of(stream, frame), frame, self.backdrop)
                until = self._shown_until(previous, time)
                if previous:
                    previous.until = until
                    yield previous
                previous = Shown(time, time, frame, renderer)
            self._finish(previous)
            if previous:
                yield previous

    def _packets(self, reader: PacketReader, index: int) -> Iterator[Packet]:
        next_byte, lost_bytes = 0, False
        for packet in reader:
            if packet.pos is not None:
                lost_bytes |= next_byte > 0 and packet.pos - next_byte > 2048
                next_byte = max(next_byte, packet.pos + packet.size)
            if packet.stream_index != index:
                continue
            start, end = span(packet)
            if lost_bytes and start - self._end > _LONG_ABSENCE and self._info.container in _SKIPS_DAMAGE:
                self._gap(self._end, start, _MISSING)
            lost_bytes = False
            if self._first_key_at is None:
                self._first_key_at = start if packet.is_keyframe else None
                self._has_lead_in |= not packet.is_keyframe
            self._end = self._end if packet.is_discard else max(self._end, end)
            yield packet

    def _frames(self, packets: Iterator[Packet], stream: VideoStream) -> Iterator[tuple[float, VideoFrame]]:
        if stream.codec_context is None:
            return
        context = _decoder_of(stream)
        context.thread_type, context.thread_count = "AUTO", self._threads
        context.options = {"max_pixels": str(self._max_pixels * 11 // 10)}  # sizes are padded in memory
        untimed = self._info.container in _DECODE_ORDER_ONLY
        may_skip = not untimed and _has_disposable_frames(stream)
        tick = float(stream.time_base or 0)
        for packet in _then_flush(packets):
            if packet is not None:
                context.skip_frame = "DEFAULT" if self._ask_for(packet, may_skip, untimed) else "NONREF"
            for frame in self._decode(context, packet):
                may_skip &= not frame.interlaced_frame  # two fields may come in two packets
                if untimed and self._unused_times:
                    time = heapq.heappop(self._unused_times)
                else:
                    time = self._latest if frame.pts is None else frame.pts * tick
                self._latest = min(max(time, 0), self._info.duration)
                self._forgive_lead_in()
                self._note_health(frame)
                yield self._latest, frame

    def _ask_for(self, packet: Packet, may_skip: bool, untimed: bool) -> bool:
        """Whether the packet's frame is needed: it is not, between two close ones that will be decoded."""
        time = span(packet)[0]
        if untimed:
            heapq.heappush(self._unused_times, time)
            if len(self._unused_times) > 18 + self._threads:  # more than a decoder holds back
                heapq.heappop(self._unused_times)
        if packet.is_discard:
            return True
        if may_skip and self._asked and (later := [asked for asked in self._asked if asked > time]):
            earliest = min(later) - self._spacing
            if any(earliest <= asked < time for asked in reversed(self._asked)):
                return False
        self._asked.append(time)
        if self._first_asked is None:
            self._first_asked = time
        return True

    def _decode(self, context: VideoCodecContext, packet: Packet | None) -> list[VideoFrame]:
        try:
            frames = context.decode(packet)
        except av.FFmpegError:
            self._fail()
            return []
        self._note_continuity(packet)
        return frames

    def _note_continuity(self, packet: Packet | None) -> None:
        """A break in the stream is damage, unless a key frame follows at once: then two files were joined."""
        if packet is not None and packet.is_keyframe:
            self._packets_since_break = 0
        if packet is not None and (packet.is_corrupt or self._packets_since_break):
            self._packets_since_break += 1
        if self._packets_since_break > (_PACKETS_IN_A_JOIN if packet is not None else 0):
            self._packets_since_break = 0
            self._fail()

    def _fail(self) -> None:
        if self._failing_since is None:
            self._failing_since = self._latest

    def _forgive_lead_in(self) -> None:
        """No player shows what comes before the first key frame, so nothing is lost if that is the first frame."""
        key = self._first_key_at
        if self._has_lead_in and key is not None and self._latest <= min(key + 0.01, _LONGEST_LEAD_IN):
            self._first_asked, self._failing_since = self._latest, None
        self._has_lead_in = False

    def _note_health(self, frame: VideoFrame) -> None:
        """Damage spreads to each frame that is predicted from it, and ends at the next key frame."""
        if frame.is_corrupt:
            self._fail()
        elif frame.key_frame and self._failing_since is not None:
            if self._latest > self._failing_since:
                self._gap(self._failing_since, self._latest, _UNDECODABLE)
            self._failing_since = None

    def _shown_until(self, previous: Shown | None, time: float) -> float:
        """A frame stays on screen until the next, unless there were frames between that we never saw."""
        since = previous.time if previous else max(self._first_asked or 0, 0)
        if time - since > _LONG_ABSENCE:
            if sum(since < asked < time for asked in self._asked) > 2:
                self._gap(since, time, _UNDECODABLE)
            lost = [
                gap.start for gap in self.gaps[-3:] if gap.start > since - _LONG_ABSENCE and gap.end > since
            ]
            if lost and min(lost) < time:
                return min(max(min(lost), since + 0.04), time)
        return time

    def _finish(self, last: Shown | None) -> None:
        duration = self._info.duration
        if last is None:
            self._gap(0, duration, self._info.damage or _UNDECODABLE)
            return
        last.until = max(duration, last.time)
        stopped_early = sum(asked > last.time for asked in self._asked) > 2 and self._end - last.time > 0.5
        if self._failing_since is not None or stopped_early or self._info.damage:
            last.until = min(last.time + 1 / (self._info.frame_rate or 25), last.until)
            start = last.until if self._failing_since is None else self._failing_since
            self._gap(start, duration, self._info.damage or _UNDECODABLE)

    def _gap(self, start: float, end: float, reason: str) -> None:
        start, end = round(start, 3), round(max(start, end), 3)
        if self.gaps and start <= self.gaps[-1].end:
            last = self.gaps.pop()
            start, end, reason = min(last.start, start), max(last.end, end), last.reason
        self.gaps.append(Gap(start, end, reason))


def show_to(observers: Sequence[FrameObserver], frame: Shown) -> None:
    if keen := [observer for observer in observers if observer.wants(frame.time)]:
        luma = frame.luma(_OBSERVED_SIDE)
        for observer in keen:
            observer.observe(frame.time, luma)


def observe_frames(path: Path, info: MediaInfo, observers: Sequence[FrameObserver]) -> None:
    """Show a file's frames to `observers`, without sampling or scoring."""
    for frame in Decoder(path, info, spacing=0.07):
        show_to(observers, frame)


def _decoder_of(stream: VideoStream) -> VideoCodecContext:
    name = _WITH_TRANSPARENCY.get(stream.codec_context.codec.canonical_name)
    if name and any(key.lower() == "alpha_mode" for key in stream.metadata):
        return cast(VideoCodecContext, av.CodecContext.create(name, "r"))
    return stream.codec_context


def _then_flush(packets: Iterator[Packet]) -> Iterator[Packet | None]:
    yield from packets
    yield None


def _has_disposable_frames(stream: VideoStream) -> bool:
    name, header = stream.codec_context.codec.canonical_name, stream.codec_context.extradata or b""
    if name == "hevc":  # with several temporal layers, a "non-reference" frame may still serve a higher one
        return len(header) > 21 and header[0] == 1 and header[21] >> 3 & 7 == 1
    return name == "h264"
