"""Input past a limit is refused by name, in a process that is killed if it uses much memory or CPU."""

import json
import os
import struct
import sys
import zlib

import pytest

from tests.support.clips import scene, write_video
from tests.support.server import Install

CAPPED = ("sh", "-c", 'ulimit -d 1500000 && ulimit -t 60 && exec "$@"', "sh", sys.executable, "-m", "config")


@pytest.fixture
def capped(tmp_path):
    return Install(tmp_path, {"OPENBLAS_NUM_THREADS": "1"}, CAPPED)  # each thread's buffers count as memory


def sparse(path, head, size):
    path.write_bytes(head)
    os.truncate(path, size)


def png_of(side):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", side, side, 8, 2, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(bytes(1000))) + chunk(b"IEND", b"")


def test_media_and_captions_past_each_default_limit(capped, tmp_path):
    cue = "00:01.000 --> 00:02.000\nWord {}\n\n"
    write_video(tmp_path / "long.mkv", [scene(0), scene(1), scene(2)], times=[0, 4 * 3600, 7 * 3600])
    sparse(tmp_path / "large.mkv", (tmp_path / "long.mkv").read_bytes(), 5 * 1024**3)
    (tmp_path / "wide.png").write_bytes(png_of(40_000))
    (tmp_path / "many.vtt").write_text("WEBVTT\n\n" + "".join(map(cue.format, range(100_001))))
    sparse(tmp_path / "large.vtt", b"WEBVTT\n\n" + cue.encode() * 1000, 3 * 1024**3)
    limits = {
        "long.mkv": "6:00:00",
        "large.mkv": "4 GiB",
        "wide.png": "more pixels than the limit",
        "many.vtt": "100,000",
        "large.vtt": "20,971,520 bytes",
    }

    finished = capped.run("scan", "--json", *limits)
    errors = {result["file"]: result["error"] for result in map(json.loads, finished.stdout.splitlines())}
    assert (finished.returncode, errors.keys()) == (2, limits.keys())
    assert {name: error for name, error in errors.items() if limits[name] not in error} == {}


def test_a_feed_past_its_limit(capped, tmp_path):
    sparse(tmp_path / "feed.csv", b"id,title\n1,A title\n", 3 * 1024**3)
    finished = capped.run("import", "feed.csv")
    assert (finished.returncode, "over 200 MB" in finished.stderr) == (2, True), finished.stderr
