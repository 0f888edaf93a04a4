"""What a file holds, measured from its packets, because headers are often missing or wrong."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import av
from av.container import InputContainer
from av.packet import Packet
from av.video.frame import VideoFrame
from av.video.stream import VideoStream
from PIL import Image

from moderation.errors import InputError
from moderation.evidence import MediaInfo
from moderation.lib.options import Limits
from moderation.lib.timecode import timecode
from moderation.media import browsers, stills
from moderation.media.boxes import has_tracks
from moderation.media.container import cover_tracks, links_of, open_file, open_media, video_tracks
from moderation.media.geometry import Geometry
from moderation.media.inventory import take_inventory
from moderation.media.missing_parts import MissingParts
from moderation.media.packets import PacketReader, read_links, span
from moderation.media.truncation import is_cut_off, states_its_duration

_DEFAULT_LIMITS = Limits()
_HEADER_SLACK = 0.25  # encoder delay and padding make honest headers differ from the packets by this much
_MOST_TRIES_AT_A_FRAME = 600
_MOST_LINKS = 2000
_MOST_REORDERED = 4  # frames


def probe(path: Path, limits: Limits = _DEFAULT_LIMITS) -> MediaInfo:
    """Describe a media file. Raises `InputError` if it is not one, or is over a limit."""
    info = _describe(path, limits)
    extras = dict.fromkeys(entry.name for entry in take_inventory(path, info) if entry.is_extra)
    return replace(info, extras=", ".join(extras))


def _describe(path: Path, limits: Limits) -> MediaInfo:
    with open_file(path) as file:
        head, size = file.read(64), path.stat().st_size
    if size > limits.max_bytes:
        raise InputError(f"the file is {_bytes(size)}, over the size limit of {_bytes(limits.max_bytes)}")
    with stills.open_picture(path) as image:
        if image is not None:
            _check_pixels(image.size, limits)
            if not stills.is_animated(image):
                return _describe_still(image)
            if image.format != "GIF":
                return _describe_animation(image, limits)
    if head[4:8] == b"ftyp" and head[8:12] in stills.HEIF_BRANDS and not has_tracks(path):
        raise InputError(stills.DAMAGED)
    with open_media(path) as container:
        info = _describe_container(path, container, _container_name(container, head), limits)
    return _with_later_links(path, info, limits) if len(links_of(path)) > 1 else info


def _with_later_links(path: Path, info: MediaInfo, limits: Limits) -> MediaInfo:
    if len(links_of(path)) > _MOST_LINKS:
        raise InputError(f"the file is a chain of more than {_MOST_LINKS:,} recordings")
    end, is_damaged = 0.0, bool(info.damage)
    for _, packets in read_links(path, info.origin):
        end = max((span(packet)[1] for packet in packets), default=end)
        is_damaged |= packets.failed
        _check_duration(end, limits)
    damage = f"the file is cut off or damaged by {timecode(end)}" if is_damaged else ""
    return replace(info, duration=round(end, 3), browser_playable=False, damage=damage)


def _describe_still(image: Image.Image) -> MediaInfo:
    name = stills.format_of(image)
    shown, damage = stills.read_still(image)
    return MediaInfo(
        duration=0.0,
        has_video=True,
        has_audio=False,
        width=shown.width,
        height=shown.height,
        container=name,
        video_codec=name,
        is_picture=True,
        browser_playable=name in browsers.PICTURES and not damage and not image.has_transparency_data,
        damage=damage,
    )


def _describe_animation(image: Image.Image, limits: Limits) -> MediaInfo:
    name, duration, count, size, damage = stills.format_of(image), 0.0, 0, image.size, ""
    try:
        for _, duration, shown in stills.animation_frames(image, limits.max_pixels):
            _check_duration(duration, limits)
            count, size = count + 1, size if count else shown.size
    except stills.PILLOW_ERRORS as error:
        if not count:
            raise InputError(stills.DAMAGED) from error
        damage = f"the animation is damaged or cut off after {timecode(duration)}"
    return MediaInfo(
        duration=round(duration, 3),
        has_video=True,
        has_audio=False,
        width=size[0],
        height=size[1],
        container=name,
        video_codec=name,
        frame_rate=count / duration,
        damage=damage,
    )


@dataclass
class _Survey:
    """What one read through all packets shows."""

    video: VideoStream | None
    counts: dict[int, int] = field(default_factory=dict)
    end: float = 0.0  # of sound and pictures
    end_with_text: float = 0.0
    video_start: float = float("inf")
    video_end: float = 0.0
    last_frame_at: float = 0.0
    last_byte: int = 0
    broken: bool = False
    first_frame: VideoFrame | None = None
    delay: float = 0.0  # between decoding the first frame and showing it

    @property
    def leeway(self) -> float:
        """By how much a header may outlast a whole file: it may count from the first frame's decoding."""
        frames = self.counts.get(self.video.index, 0) if self.video else 0
        usual = (self.video_end - self.video_start) / frames if frames else 0
        return 2 * _HEADER_SLACK + min(self.delay, _MOST_REORDERED * usual)

    def read(self, container: InputContainer, origin: float, limits: Limits) -> None:
        played = {stream.index for stream in (*video_tracks(container), *container.streams.audio)}
        video_index = self.video.index if self.video else None
        reader = PacketReader(container, origin)
        for packet in reader:
            index = packet.stream_index
            start, end = span(packet)
            self.counts[index] = self.counts.get(index, 0) + 1
            self.last_byte = max(self.last_byte, (packet.pos or 0) + packet.size)
            self.end_with_text = max(self.end_with_text, end)
            if index in played and end > self.end and not packet.is_discard:
                self.end = end
                _check_duration(end, limits)
            if index == video_index:
                if self.counts[index] == 1 and packet.dts is not None:
                    self.delay = max(start - float(packet.dts * packet.time_base), 0)
                self.video_start, self.video_end = min(self.video_start, start), max(self.video_end, end)
                self.last_frame_at = max(self.last_frame_at, 0 if packet.is_discard else start)
                if self.first_frame is None and self.counts[index] <= _MOST_TRIES_AT_A_FRAME:
                    self._decode(packet)
        self.broken = reader.failed
        if self.first_frame is None:
            self._decode(None)

    def _decode(self, packet: Packet | None) -> None:
        if self.video and self.video.codec_context:
            try:
                self.first_frame = next(iter(self.video.codec_context.decode(packet)), None)
            except av.FFmpegError:
                return  # the pass over the pictures reports what does not decode


def _describe_container(path: Path, container: InputContainer, name: str, limits: Limits) -> MediaInfo:
    videos = video_tracks(container)
    for track in videos:
        if track.codec_context:
            _check_pixels((track.codec_context.width, track.codec_context.height), limits)
    origin = (container.start_time or 0) / av.time_base
    if missing := MissingParts.noted_in(container):
        origin = min(origin, 0)  # its first segments may be among them
    survey = _Survey(videos[0] if videos else None)
    survey.read(container, origin, limits)
    sounds = list(container.streams.audio)
    if not any(track.index in survey.counts for track in (*videos, *sounds)):
        raise InputError("the file holds no sound and no pictures; it may have been cut off after its header")

    promised = _promised_duration(container, name, origin)
    duration, damage = _duration_and_damage(path, name, promised, survey, limits)
    if not damage:  # a track that is declared but empty is only worth reporting if the file is damaged
        videos = [track for track in videos if track.index in survey.counts]
        sounds = [track for track in sounds if track.index in survey.counts]
    on_the_same_clock = abs(origin) < 0.1 and promised is not None and abs(promised - duration) < 0.5
    if missing:  # a browser closes the holes in its sound
        duration, on_the_same_clock = max(duration, min(missing.duration, limits.max_seconds)), False
    info = MediaInfo(
        duration=round(duration, 3),
        has_video=bool(videos),
        has_audio=bool(sounds),
        container=name,
        audio_codec=browsers.codec_name(sounds[0]) if sounds else "",
        has_cover=not videos and bool(cover_tracks(container)),
        audio_tracks=len(sounds),
        text_tracks=len(container.streams.subtitles),
        origin=origin,
        browser_playable=on_the_same_clock
        and not damage
        and all(browsers.plays_video(track, name) for track in videos)
        and all(browsers.plays_audio(track, name) for track in sounds),
        damage=damage,
    )
    return _with_video(info, videos[0], survey, limits) if videos else info


def _with_video(info: MediaInfo, stream: VideoStream, survey: _Survey, limits: Limits) -> MediaInfo:
    info = replace(info, video_codec=browsers.codec_name(stream))
    frame = survey.first_frame
    if frame is None:
        if not info.has_audio and survey.counts.get(stream.index, 0) <= _MOST_TRIES_AT_A_FRAME:
            raise InputError(
                "no picture in the video decodes: it is damaged, encrypted or in an unknown codec"
            )
        return replace(info, browser_playable=False)
    _check_pixels((frame.width, frame.height), limits)
    width, height = Geometry.of(stream, frame).displayed(frame.width, frame.height)
    seconds = survey.video_end - survey.video_start
    rate = round(survey.counts[stream.index] / seconds, 3) if seconds > 0 else None
    return replace(info, width=width, height=height, frame_rate=rate)


def _promised_duration(container: InputContainer, name: str, origin: float) -> float | None:
    if not container.duration or container.duration < 0:
        return None
    seconds = container.duration / av.time_base
    return seconds - origin if name in ("mkv", "webm", "nut") else seconds  # these count from timestamp 0


def _duration_and_damage(
    path: Path, name: str, promised: float | None, survey: _Survey, limits: Limits
) -> tuple[float, str]:
    """A damaged file keeps the duration that it promised, so that the missing part shows."""
    with open_file(path) as file:
        cut_off, stated = is_cut_off(file, name), states_its_duration(file, name)
    falls_short = stated and promised is not None and promised > survey.end_with_text + survey.leeway
    tail_is_unread = survey.last_byte < 0.95 * path.stat().st_size - 4096
    if cut_off or survey.broken or (falls_short and (cut_off is None or tail_is_unread)):
        duration = min(max(promised or 0, survey.end), limits.max_seconds)
        whole = f" of {timecode(duration)}" if duration >= survey.end + 1 else ""
        return duration, f"the file is cut off or damaged at {timecode(survey.end)}{whole}"
    if promised and abs(promised - survey.end) <= _HEADER_SLACK and survey.last_frame_at < promised + 0.01:
        return promised, ""
    return survey.end, ""


def _container_name(container: InputContainer, head: bytes) -> str:
    name = container.format.name.partition(",")[0]
    if name == "matroska":
        return "webm" if b"webm" in head else "mkv"
    if name == "mov" and head[4:8] in (b"ftyp", b"styp") and head[8:10] != b"qt":
        return "3gp" if head[8:10] == b"3g" else "mp4"
    return name


def _check_pixels(size: tuple[int, int], limits: Limits) -> None:
    if size[0] * size[1] > limits.max_pixels:
        raise InputError(
            f"the picture is {size[0]}×{size[1]}, over the limit of {limits.max_pixels:,} pixels"
        )


def _check_duration(seconds: float, limits: Limits) -> None:
    if seconds > limits.max_seconds + _HEADER_SLACK:
        raise InputError(f"the media runs longer than the limit of {timecode(limits.max_seconds)}")


def _bytes(count: float) -> str:
    for unit in ("bytes", "KiB", "MiB"):
        if count < 1024:
            return f"{count:.4g} {unit}"
        count /= 1024
    return f"{count:.4g} GiB"
