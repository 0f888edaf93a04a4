"""List all that a file holds, and say what becomes of each entry. What is not recognised is a gap."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import numpy as np
from av.container import InputContainer
from av.stream import Stream
from PIL import ExifTags, Image

from moderation.evidence import MediaInfo
from moderation.media import boxes, stills
from moderation.media.container import (
    cover_tracks,
    links_of,
    open_file,
    open_media,
    tag,
    unlisted_streams,
    video_tracks,
)
from moderation.media.packets import PacketReader, read_links
from moderation.media.tags import shown_tags

MOST_EXTRAS = 8  # each may cost as much as the file, and a small file can declare hundreds

_FONTS = (b"\0\1\0\0\0", b"OTTO", b"ttcf", b"true\0", b"wOFF", b"wOF2")
_SAME_PICTURE = (10, 20, 20)  # the most that a cell of a thumbnail differs, in brightness and colour


class Fate(Enum):
    MAIN = "scored with the pictures, the sound or the text tracks"
    TRACK = "scored in a pass over that video track"
    FILE = "copied out, and scored as a file of its own"
    WORDS = "scored as writing"
    TWIN = "another form of something that is scored"
    UNSHOWN = "nothing that a player shows or plays"
    GAP = "not assessed"


@dataclass(frozen=True)
class Entry:
    name: str
    fate: Fate
    stream: int | None = None
    text: str = ""  # the words, or the reason for a gap
    start: float | None = None  # where it plays on the file's clock, if it does
    is_name: bool = False  # of words: they may be in no language
    copy_to: Callable[[BinaryIO], object] = field(default=lambda file: None, compare=False, repr=False)

    @property
    def is_extra(self) -> bool:
        """Whether it is media that the file's own player does not show."""
        return self.fate in (Fate.TRACK, Fate.FILE)


def take_inventory(path: Path, info: MediaInfo) -> list[Entry]:
    is_picture_file = info.container in stills.PICTURE_FORMATS
    entries, extras = [], 0
    for entry in _in_picture(path, info) if is_picture_file else _in_container(path, info):
        extras += entry.is_extra
        too_many = f"only the first {MOST_EXTRAS} covers, attachments and further video tracks are scored"
        is_over = entry.is_extra and extras > MOST_EXTRAS
        entries.append(replace(entry, fate=Fate.GAP, text=too_many) if is_over else entry)
    return entries


def _in_container(path: Path, info: MediaInfo) -> Iterator[Entry]:
    with open_media(path) as container:
        is_plain = len(container.streams.video) <= info.has_video and all(
            stream.type in ("video", "subtitle") or (stream.type == "audio" and info.has_audio)
            for stream in container.streams
        )
        filled = {stream.index for stream in container.streams} if is_plain else _filled(container)
        twins = boxes.spatial_twins(path, container)
        numbers: Counter[str] = Counter()
        for stream in container.streams:
            numbers[stream.type] += 1
            entry = Entry(f"{stream.type} track {numbers[stream.type]}", Fate.MAIN, stream.index)
            if stream.type == "attachment":
                yield _attachment(entry, stream)
            elif stream.index not in filled or stream.type == "data":  # text in data is read with subtitles
                yield replace(entry, fate=Fate.UNSHOWN)
            elif stream.index in twins:
                yield replace(entry, fate=Fate.TWIN)
            elif stream.type == "video":
                yield _video(entry, path, info, container)
            elif stream.type == "subtitle" or (stream.type == "audio" and info.has_audio):
                yield entry
            else:
                yield replace(entry, fate=Fate.GAP, text="it could not be read")
        yield from _words(container, info)
    if unlisted_streams(path):
        yield Entry("a track that begins midway", Fate.GAP, text="it begins too far into the file")
    yield from _later_links(path, info)


def _filled(container: InputContainer) -> set[int]:
    """The streams that hold a packet."""
    empty = {stream.index for stream in container.streams if stream.type not in ("data", "attachment")}
    wanted = set(empty)
    for packet in PacketReader(container, 0):
        empty.discard(packet.stream_index)
        if not empty:
            break
    return wanted - empty


def _video(entry: Entry, path: Path, info: MediaInfo, container: InputContainer) -> Entry:
    if entry.stream in [cover.index for cover in cover_tracks(container)]:
        fate = Fate.MAIN if info.has_cover else Fate.FILE
        return replace(entry, name="a cover picture", fate=fate, copy_to=partial(_copy_cover, path, entry))
    is_main = info.has_video and entry.stream == video_tracks(container)[0].index
    return entry if is_main else replace(entry, fate=Fate.TRACK, start=0.0)


def _attachment(entry: Entry, stream: Stream) -> Entry:
    data: bytes = stream.data  # type: ignore[attr-defined]
    entry = replace(entry, name=f"the attachment {tag(stream, 'filename')[:60]}".strip())
    if not data or data.startswith(_FONTS):
        return replace(entry, fate=Fate.UNSHOWN)
    return replace(entry, fate=Fate.FILE, copy_to=lambda file: file.write(data))


def _words(container: InputContainer, info: MediaInfo) -> Iterator[Entry]:
    """What players show of the tags. Ogg keeps the file's own with its sound."""
    tags = list(shown_tags(container))
    for stream in container.streams:
        tags += shown_tags(stream, is_track=(info.container, stream.type) != ("ogg", "audio"))
    for text, is_name in dict.fromkeys(tags):
        yield Entry("a tag", Fate.WORDS, text=text, is_name=is_name)
    for chapter in container.chapters():
        title = chapter["metadata"].get("title", "").encode(errors="replace").decode()
        start = float(chapter["start"] * (chapter["time_base"] or 0))
        yield Entry("a chapter's title", Fate.WORDS, text=title, start=min(max(start, 0), info.duration))


def _later_links(path: Path, info: MediaInfo) -> Iterator[Entry]:
    """The sound tracks of the first link run on through a chain. A link that holds more is scored by itself."""
    spans = links_of(path)
    if len(spans) == 1:
        return
    for number, (container, packets) in enumerate(read_links(path, info.origin)):
        streams, name = container.streams, f"part {number + 1} of the chain"
        if number == 0:
            heard = len(streams.audio) if info.has_audio else 0
        elif len(streams.audio) <= heard and len(streams.audio) == len(streams):
            yield Entry(name, Fate.MAIN)
            yield from _words(container, info)
        else:
            yield Entry(name, Fate.FILE, start=packets.begins, copy_to=partial(_copy, path, spans[number]))


def _in_picture(path: Path, info: MediaInfo) -> Iterator[Entry]:
    yield Entry("the picture", Fate.MAIN)
    for span in boxes.clips_in_picture(path, MOST_EXTRAS + 1):
        yield Entry("a motion photo's clip", Fate.FILE, copy_to=partial(_copy, path, span))
    if info.container == "heif" and boxes.has_tracks(path):
        yield Entry("a sequence of pictures", Fate.GAP, text="only the still beside it can be read")
    with stills.open_picture(path) as image:
        if image is None or not info.is_picture:
            return
        for number, listed in enumerate(getattr(image, "mpinfo", {}).get(0xB002, [])[1:], 1):
            entry = Entry(f"picture {number + 1}", Fate.FILE, copy_to=partial(_copy_page, path, number))
            is_a_map = listed["Attribute"]["MPType"] == "Undefined"  # of depth or brightness
            yield replace(entry, fate=Fate.UNSHOWN) if is_a_map else entry
        if thumbnail := _exif_thumbnail(image):
            fate = Fate.TWIN if _is_small_copy(thumbnail, image) else Fate.FILE
            yield Entry("the EXIF thumbnail", fate, copy_to=lambda file: file.write(thumbnail))


def _exif_thumbnail(image: Image.Image) -> bytes:
    try:
        tags = image.getexif().get_ifd(ExifTags.IFD.IFD1)
        start, length = tags[ExifTags.Base.JpegIFOffset], tags[ExifTags.Base.JpegIFByteCount]
        data = image.info["exif"].removeprefix(b"Exif\0\0")[start : start + length]
    except (KeyError, TypeError, *stills.PILLOW_ERRORS):
        return b""
    return data if stills.identify(BytesIO(data)) else b""  # editors often leave a dead pointer


def _is_small_copy(thumbnail: bytes, image: Image.Image) -> bool:
    small = stills.identify(BytesIO(thumbnail))
    if small is None or small.width > image.width or small.height > image.height:
        return False
    try:
        image.draft("RGB", (256, 256))
        ours, theirs = (
            each.convert("YCbCr").resize((32, 32), Image.Resampling.BILINEAR) for each in (small, image)
        )
    except stills.PILLOW_ERRORS:
        return False
    return bool((np.abs(np.asarray(ours, int) - np.asarray(theirs, int)) <= _SAME_PICTURE).all())


def _copy(path: Path, span: range, target: BinaryIO) -> None:
    with open_file(path) as file:
        file.seek(span.start)
        for start in span[:: 1 << 20]:
            target.write(file.read(min(1 << 20, span.stop - start)))


def _copy_cover(path: Path, entry: Entry, target: BinaryIO) -> None:
    with open_media(path) as container:
        packets = (each for each in PacketReader(container, 0) if each.stream_index == entry.stream)
        target.write(bytes(next(packets, b"")))


def _copy_page(path: Path, number: int, target: BinaryIO) -> None:
    """A further picture of a JPEG. If it is damaged, nothing is written."""
    with stills.open_picture(path) as image:
        try:
            if image is None:
                return
            image.seek(number)
            start = image.offset  # type: ignore[attr-defined]
            size = image.mpinfo[0xB002][number]["Size"]  # type: ignore[attr-defined]
        except stills.PILLOW_ERRORS:
            return
    _copy(path, range(start, min(start + size, path.stat().st_size)), target)
