"""A copy that browsers can play, on the same clock as the scores."""

import heapq
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer, OutputContainer
from av.packet import Packet
from av.stream import Stream
from av.video.frame import VideoFrame
from av.video.stream import VideoStream
from PIL import Image

from moderation.errors import InputError
from moderation.evidence import MediaInfo
from moderation.media import browsers
from moderation.media.container import open_media, video_tracks
from moderation.media.decoding import Decoder
from moderation.media.packets import PacketReader
from moderation.media.soundtrack import encode_soundtrack

_LONG_SIDE, _SHORT_SIDE = 1280, 720
_PICTURE_SIDE, _LONGEST_JPEG = 2560, 32_000
_SHOWS_ANY_INK = "grey"
_SHORTEST_FRAME = 1 / 61
_KEY_FRAME_EVERY = 2.0
_TICK = Fraction(1, 90000)
_BT709 = 1
_TIMED_CONTAINERS = {"mp4", "mov", "3gp", "mkv", "webm", "mpegts", "flv"}


def make_playback_copy(path: Path, info: MediaInfo, folder: Path) -> Path:
    """Write playback.mp4, .m4a or .jpg in `folder`. Raises `InputError` if nothing in the file decodes."""
    target = folder / f"playback.{'jpg' if info.is_picture else 'mp4' if info.has_video else 'm4a'}"
    partial = target.with_suffix(".partial")
    try:
        if info.is_picture:
            still = next(iter(Decoder(path, info, backdrop=_SHOWS_ANY_INK)))
            side = min(max(_PICTURE_SIDE, max(still.size) * _SHORT_SIDE // min(still.size)), _LONGEST_JPEG)
            Image.fromarray(still.rgb(side)).save(partial, "JPEG", quality=90)
        elif not _remux(path, info, partial):
            _write(path, info, partial, copy_video=False)
        return partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _remux(path: Path, info: MediaInfo, target: Path) -> bool:
    """Keep the video as it is, if browsers can decode it and MP4 can hold it."""
    if not info.has_video or info.damage or info.container not in _TIMED_CONTAINERS:
        return False
    with open_media(path) as source:
        if not browsers.plays_video(video_tracks(source)[0], "mp4"):
            return False
    try:
        _write(path, info, target, copy_video=True)
    except av.FFmpegError:  # timestamps or headers that MP4 refuses
        return False
    return True


def _write(path: Path, info: MediaInfo, target: Path, *, copy_video: bool) -> None:
    options = {"movflags": "+faststart"}
    with ExitStack() as stack:
        output = stack.enter_context(av.open(f"file:{target}", "w", "mp4", container_options=options))
        tracks = []
        if copy_video:
            source = stack.enter_context(open_media(path))
            stream = output.add_stream_from_template(video_tracks(source)[0], opaque=True)
            tracks.append(_copied_video(source, info, stream))
        elif info.has_video and info.width and info.height:
            tracks.append(_encoded_video(path, info, _add_h264(output, info.width, info.height)))
        if info.has_audio:
            tracks.append(encode_soundtrack(path, info, output))
        written = False
        for packet in heapq.merge(*tracks, key=lambda each: (each.dts or each.pts or 0) * each.time_base):
            output.mux(packet)
            written = True
    if not written:
        raise InputError("nothing in the file decodes, so it cannot be played")


def _copied_video(source: InputContainer, info: MediaInfo, stream: Stream) -> Iterator[Packet]:
    index = video_tracks(source)[0].index
    for packet in PacketReader(source, info.origin):
        if packet.stream_index == index:
            packet.stream = stream
            yield packet


def _add_h264(output: OutputContainer, width: int, height: int) -> VideoStream:
    scale = min(_LONG_SIDE / max(width, height), _SHORT_SIDE / min(width, height), 1)
    # Without B-frames, each packet's duration can be set from the frame that it holds.
    options = {"preset": "superfast", "crf": "25", "bf": "0", "forced-idr": "1"}
    stream = output.add_stream("libx264", rate=30, options=options)
    context = stream.codec_context
    context.width, context.height = (max(round(side * scale / 2) * 2, 2) for side in (width, height))
    context.pix_fmt = "yuv420p"
    context.time_base = stream.time_base = _TICK
    context.colorspace = context.color_primaries = context.color_trc = _BT709
    return stream


def _encoded_video(path: Path, info: MediaInfo, stream: VideoStream) -> Iterator[Packet]:
    durations: dict[int | None, int] = {}
    for frame in _frames(path, info, (stream.codec_context.width, stream.codec_context.height)):
        if frame is not None:
            durations[frame.pts] = frame.duration
        for packet in stream.encode(frame):
            packet.duration = durations.pop(packet.pts, 0)
            yield packet


def _frames(path: Path, info: MediaInfo, size: tuple[int, int]) -> Iterator[VideoFrame | None]:
    last, last_key = -1.0, 0.0
    for shown in Decoder(path, info, threads=2):
        if shown.until - last < 2 * _SHORTEST_FRAME or shown.time - last < 0.001:
            continue
        last = shown.time
        frame = shown.for_encoding(size)
        frame.pts, frame.time_base = round(last / _TICK), _TICK
        frame.duration = round(max(shown.until - last, 0.001) / _TICK)
        if last - last_key >= _KEY_FRAME_EVERY:  # reviewers seek all the time
            frame.pict_type, last_key = av.video.frame.PictureType.I, last
        yield frame
    yield None
