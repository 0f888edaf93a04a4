"""Build files that hold more than one picture track and one sound track."""

import struct
from fractions import Fraction
from io import BytesIO

import av
from PIL import Image

from tests.support.clips import write_video


def jpeg(picture, **options):
    encoded = BytesIO()
    Image.fromarray(picture).save(encoded, "JPEG", quality=90, **options)
    return encoded.getvalue()


def muxed(path, sources, *, covers=(), attachments=(), tags=None, chapters=(), track_tags=None):
    """Copy the streams of `sources` into one file. A chapter is (second, title)."""
    with av.open(str(path), "w") as output:
        inputs, packets = [av.open(str(source)) for source in sources], []
        for source in inputs:
            copies = [output.add_stream_from_template(stream) for stream in source.streams]
            packets += [(each, copies[each.stream_index]) for each in source.demux() if each.size]
        for cover in covers:
            art = output.add_stream("mjpeg", rate=1, width=cover.shape[1], height=cover.shape[0])
            art.codec_context.pix_fmt = "yuvj420p"
            art.disposition = av.stream.Disposition.attached_pic.value
            frame = av.VideoFrame.from_ndarray(cover, "rgb24")
            packets += [(each, art) for each in (*art.encode(frame), *art.encode(None))]
        for name, kind, data in attachments:
            output.add_attachment(name, kind, data)
        output.metadata.update(tags or {})
        for stream in output.streams if track_tags else ():
            stream.metadata.update(track_tags)
        output.set_chapters(
            [
                {"id": n, "start": at, "end": at + 1, "time_base": Fraction(1), "metadata": {"title": title}}
                for n, (at, title) in enumerate(chapters, 1)
            ]
        )
        for packet, stream in packets:
            packet.stream = stream
            output.mux(packet)
        for source in inputs:
            source.close()
    return path


def end_to_end(path, *parts):
    path.write_bytes(b"".join(part if isinstance(part, bytes) else part.read_bytes() for part in parts))
    return path


def with_late_sound(path, frames, samples, at, fps=5):
    """MPEG-TS or FLV whose sound is neither declared nor heard before `at` seconds."""
    first = write_video(path.with_stem("mute"), frames[: at * fps], fps=fps, options={"bf": "0"})
    second = write_video(
        path.with_stem("loud"), frames[at * fps :], fps=fps, options={"bf": "0"}, audio=samples, start=at
    )
    return end_to_end(path, first, second.read_bytes()[13 if path.suffix == ".flv" else 0 :])


def with_exif_thumbnail(picture, thumbnail):
    small = jpeg(thumbnail)
    place = struct.pack(">HHIIHHII", 0x201, 4, 1, 44, 0x202, 4, 1, len(small))
    tiff = b"MM\0*" + struct.pack(">IHIH", 8, 0, 14, 2) + place + bytes(4)
    return jpeg(picture, exif=b"Exif\0\0" + tiff + small)


def relabelled(path, old, new):
    """Give the last track in the format `old` another format's name."""
    before, _, after = path.read_bytes().rpartition(old)
    path.write_bytes(before + new + after)
    return path
