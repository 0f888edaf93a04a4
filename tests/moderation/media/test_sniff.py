import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.media.sniff import HEAD_BYTES, refuse_if_plainly_not_media
from tests.support.clips import footage, tone, write_audio, write_video

PAGE = "<!DOCTYPE html><html><title>Accès refusé</title></html>"


@pytest.mark.parametrize(
    ("head", "message"),
    [
        (b"", "the file is empty"),
        (PAGE.encode(), "a web page"),
        (PAGE.encode("utf-8-sig"), "a web page"),
        (PAGE.encode("utf-16"), "a web page"),
        (b"\r\n " + PAGE.encode("cp1252"), "a web page"),
        (b'<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>', "an XML or HTML document"),
        (b'<?xml version="1.0"?>\n<MPD type="static">', "a playlist"),
        (b'<svg xmlns="http://www.w3.org/2000/svg"><title>Logo</title></svg>', "an SVG drawing"),
        (b'{"error": "expired"}', "JSON text"),
        (b"#EXTM3U\n", "a playlist"),
        (b"%PDF-1.7\n", "a PDF document"),
        (gzip.compress(b"video"), "a gzip archive"),
        (b"Not Found", "plain text"),
    ],
)
def test_what_arrives_in_place_of_a_video_is_named(head, message):
    with pytest.raises(InputError, match=message):
        refuse_if_plainly_not_media(head)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.ts", "a.flv", "a.y4m", "a.wav", "a.mp3"])
def test_the_start_of_real_media_passes(tmp_path, name):
    codec = {"a.y4m": "wrapped_avframe", "a.wav": "pcm_u8", "a.mp3": "mp3"}.get(name, "libx264")
    if name in ("a.wav", "a.mp3"):
        path = write_audio(tmp_path / name, tone(0.5), codec=codec)
    else:
        path = write_video(tmp_path / name, footage(0.2), codec=codec)

    assert refuse_if_plainly_not_media(path.read_bytes()[:HEAD_BYTES]) is None


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.text(st.characters(categories=["L", "N", "P", "Zs"]), min_size=1), st.sampled_from(["utf-8", "utf-16"])
)
def test_no_text_passes_as_media(text, encoding):
    with pytest.raises(InputError, match="not video, audio or a picture"):
        refuse_if_plainly_not_media(f" {text}".encode(encoding))
