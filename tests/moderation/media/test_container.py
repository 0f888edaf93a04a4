import os
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import av
import pytest

from moderation.errors import InputError
from moderation.media.probe import probe
from tests.support.clips import footage, write_video

# Bytes that are not text, so that the file gets past the check of its first bytes and reaches FFmpeg.
DISGUISE = b"#\x01\x02\xff\n"
PLAYLIST = b"#EXTM3U\n%s#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n%s\n#EXT-X-ENDLIST\n"


@pytest.fixture
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("disguise", [b"", DISGUISE])
def test_a_concat_script_named_mp4_opens_no_other_file(tmp_path, disguise):
    write_video(tmp_path / "private.mp4", footage(0.2))
    script = tmp_path / "upload.mp4"
    script.write_bytes(b"ffconcat version 1.0\n" + disguise + b"file private.mp4\n")
    with av.open(str(script)) as unguarded:
        assert next(unguarded.decode(video=0)).width == 320

    with pytest.raises(InputError, match="not video"):
        probe(script)


@pytest.mark.parametrize("name", ["upload.mp4", "upload.m3u8"])
@pytest.mark.parametrize("disguise", [b"", DISGUISE])
def test_a_playlist_opens_no_address(tmp_path, server, name, disguise):
    playlist = tmp_path / name
    playlist.write_bytes(PLAYLIST % (disguise, b"http://127.0.0.1:%d/part.ts" % server.server_port))

    with pytest.raises(InputError, match="not video"):
        probe(playlist)

    assert server.asked == []
    with suppress(av.FFmpegError):
        av.open(str(playlist), format="hls", container_options={"protocol_whitelist": "file,http,tcp"})
    assert server.asked, "without the guard, this playlist must be followed"


@pytest.mark.parametrize("name", ["clip.txt", "clip", "concat:clip.mp4", "frame%03d.png", "-i ü 视频.mp4"])
def test_a_file_is_read_by_its_content_whatever_its_name(tmp_path, name):
    path = write_video(tmp_path / "made.mp4", footage(1)).rename(tmp_path / name)

    info = probe(path)

    assert (info.container, info.duration) == ("mp4", 1)


@pytest.mark.parametrize(
    ("make", "message"),
    [(lambda path: None, "no such file"), (os.mkdir, "a folder"), (os.mkfifo, "a pipe or a device")],
)
def test_a_path_that_is_no_file_is_refused_without_naming_the_path(tmp_path, make, message):
    make(tmp_path / "clip.mp4")

    with pytest.raises(InputError, match=message) as refusal:
        probe(tmp_path / "clip.mp4")

    assert str(tmp_path) not in str(refusal.value)
