"""Cut clips into HLS segments with FFmpeg's own packager, and serve them from loopback."""

import re
import tempfile
from pathlib import Path

import av

from tests.support.clips import footage, tone, write_audio, write_video

FPS = 10
SIZE = (160, 90)
FORMS = {
    "ts": {},
    "fmp4": {"hls_segment_type": "fmp4"},
    "ts ranges": {"hls_flags": "single_file"},
    "fmp4 ranges": {"hls_segment_type": "fmp4", "hls_flags": "single_file"},
}


def pictures(seconds=6, seed=0):
    return list(footage(seconds, seed, SIZE, FPS))


def package(frames=None, audio=None, form="ts", *, options=None, packaging=None, **encoding):
    """The files of a media playlist, `index.m3u8`, by name. Its segments last two seconds."""
    with tempfile.TemporaryDirectory() as name:
        clip, folder = Path(name) / "clip.mp4", Path(name) / "hls"
        if frames is None:
            write_audio(clip, audio, rate=encoding.get("audio_rate", 22050))
        else:
            regular = {"g": str(2 * FPS), "bf": "2"} | (options or {})
            regular |= {} if "codec" in encoding else {"sc_threshold": "0"}
            write_video(clip, frames, fps=FPS, audio=audio, options=regular, **encoding)
        folder.mkdir()
        packaging = {"hls_time": "2", "hls_playlist_type": "vod"} | FORMS[form] | (packaging or {})
        with av.open(clip) as source, av.open(folder / "index.m3u8", "w", "hls", packaging) as output:
            streams = [output.add_stream_from_template(each, opaque=True) for each in source.streams]
            for packet in source.demux():
                if packet.size:
                    packet.stream = streams[packet.stream_index]
                    output.mux(packet)
        return {path.name: path.read_bytes() for path in folder.iterdir()}


def plain_clip(form="ts"):
    return package(pictures(), tone(6), form)


def under(folder, files):
    return {f"{folder}/{name}": content for name, content in files.items()}


def master(*lines):
    """A line that is not a tag names a variant's folder. Earlier ones have higher bit rates."""
    listed = [
        line if line.startswith("#") else f"#EXT-X-STREAM-INF:BANDWIDTH={9000 - place}\n{line}/index.m3u8"
        for place, line in enumerate(lines)
    ]
    return {"index.m3u8": "\n".join(["#EXTM3U", *listed, ""]).encode()}


def rendition(kind, folder, language="en", default="NO"):
    return (
        f'#EXT-X-MEDIA:TYPE={kind},GROUP-ID="{kind}",NAME="{folder}",LANGUAGE="{language}",'
        f'DEFAULT={default},URI="{folder}/index.m3u8"'
    )


def listing(*lines):
    """A finished media playlist. A line that is not a tag names a segment of two seconds."""
    listed = [line if line.startswith("#") else f"#EXTINF:2,\n{line}" for line in lines]
    return {"index.m3u8": "\n".join(["#EXTM3U", *listed, "#EXT-X-ENDLIST", ""]).encode()}


def subtitles(*segments, header=""):
    files = {f"{n}.vtt": f"WEBVTT\n{header}\n\n{text}\n".encode() for n, text in enumerate(segments)}
    return listing(*files) | files


def serve(server, files, folder="/videos"):
    """Put the files on a `Loopback`, which then honours Range. Returns the URL of `index.m3u8`."""
    for name, content in files.items():
        server.answers[f"{folder}/{name}"] = lambda asked, content=content: _answer(asked, content)
    return f"{server.url}{folder}/index.m3u8"


def _answer(asked, content):
    if wanted := re.fullmatch(r"bytes=(\d+)-(\d+)", asked.headers.get("range", "")):
        first, last = int(wanted[1]), min(int(wanted[2]), len(content) - 1)
        return 206, {"Content-Range": f"bytes {first}-{last}/{len(content)}"}, content[first : last + 1]
    return 200, {}, content
