"""Reading playlists."""

from contextlib import suppress

import httpx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.intake.hls.playlists import Part, read_playlist
from moderation.lib.options import Limits

ROOT = "https://cdn.example/v/"
MEDIA = """#EXTM3U
#EXT-X-TARGETDURATION:4.0
#EXT-X-PROGRAM-DATE-TIME:yesterday
#EXT-X-KEY:METHOD=NONE
#EXT-X-MAP:URI="all.mp4",BYTERANGE="100@0"
#EXTINF:4,One, two
#EXT-X-BYTERANGE:50@100
all.mp4
#EXT-X-BYTERANGE:70
#EXTINF:3.5
all.mp4
#EXT-X-DISCONTINUITY
#EXT-X-MAP:URI="/ads/init.mp4"
#EXT-X-GAP
#EXTINF:2,
../ads/my ad.m4s?token=a%2Fb
#EXT-X-ENDLIST
"""


def read(text, query="", **more):
    data = text if isinstance(text, bytes) else text.encode()
    return read_playlist(data, httpx.URL(f"{ROOT}index.m3u8{query}"), Limits(max_segments=100), **more)


def media(*lines):
    return "\n".join(["#EXTM3U", *lines, "#EXT-X-ENDLIST"])


def test_ranges_init_sections_and_discontinuities_are_read():
    whole = httpx.URL(f"{ROOT}all.mp4")
    first, second, third = read(MEDIA).segments
    assert (first.init, first.part, first.seconds) == (
        Part(whole, range(100)),
        Part(whole, range(100, 150)),
        4,
    )
    assert (second.init, second.part.span, second.run) == (first.init, range(150, 220), 0)
    assert (third.init.url.path, third.run, third.is_marked_missing) == ("/ads/init.mp4", 1, True)
    assert str(third.part.url) == "https://cdn.example/ads/my%20ad.m4s?token=a%2Fb"


@pytest.mark.parametrize(
    "saved",
    [
        MEDIA.encode("utf-8-sig"),
        MEDIA.replace("\n", "\r\n"),
        MEDIA.replace("\n", "\r"),
        "\n" + MEDIA.replace("\n", " \n\n# a comment\n"),
        MEDIA.replace("One", "Café").encode("cp1252"),
    ],
)
def test_the_way_a_playlist_is_saved_makes_no_difference(saved):
    assert read(saved) == read(MEDIA)


def test_a_master_gives_each_playlist_once_with_the_best_variant_first():
    found = read(
        """#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="low",NAME="English",DEFAULT=YES,URI="en-low.m3u8"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="high",NAME="Director's, cut",LANGUAGE="es",URI="es.m3u8"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",NAME="English",DEFAULT=YES,URI="subs.m3u8"
#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS,GROUP-ID="c",NAME="English",INSTREAM-ID="CC1"
#EXT-X-STREAM-INF:BANDWIDTH=100,CODECS="avc1.42e00a,mp4a.40.2",AUDIO="low"
low.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=900,RESOLUTION=1280x720,AUDIO="high"
high.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=800,AUDIO="low"
high.m3u8
"""
    )
    assert [(each.url.path, each.label, each.is_default_sound) for each in found.renditions] == [
        ("/v/high.m3u8", "variant 2 (1280x720)", False),
        ("/v/low.m3u8", "variant 1", False),
        ("/v/es.m3u8", "the audio (Director's, cut)", False),
        ("/v/en-low.m3u8", "the audio (English)", True),
        ("/v/subs.m3u8", "the subtitles (English)", False),
    ]


def test_variables_come_from_the_playlist_its_master_and_its_query():
    text = media(
        '#EXT-X-DEFINE:NAME="a",VALUE="one"',
        '#EXT-X-DEFINE:IMPORT="b"',
        '#EXT-X-DEFINE:QUERYPARAM="c"',
        "#EXTINF:1,\n{$a}/{$b}.ts?key={$c}",
    )
    assert read(text, "?c=three", imported={"b": "two"}).segments[0].part.url == f"{ROOT}one/two.ts?key=three"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<html>", "not an HLS playlist"),
        ("#EXTM3U\n#EXTINF:2,\na.ts", "still live"),
        ("#EXTM3U\n#EXT-X-PLAYLIST-TYPE:VOD\n#EXTINF:2,\na.ts\n#EXT-X-ENDLISTS", "still live"),
        (media('#EXT-X-KEY:METHOD=AES-128,URI="k"', "#EXTINF:2,\na.ts"), r"encrypted \(AES-128\)"),
        (media("#EXTINF:2,\na.ts", '#EXT-X-KEY:URI="METHOD=NONE",METHOD=SAMPLE-AES'), "encrypted"),
        (media(), "no segments"),
        (media("#EXTINF:2,\na.ts", "hidden.ts"), "do not pair up"),
        (media("#EXTINF:2,\na.ts", "#EXTINF:2,"), "do not pair up"),
        (media("#EXTINF:-1,Radio\na.mp3"), "no duration"),
        (media("#EXTINF:nan,\na.ts"), "no duration"),
        (media("#EXTINF:two,\na.ts"), "line 2"),
        (media("#EXTINF:2,\nfile:///a.ts"), "not a plain HTTP URL"),
        (media("#EXTINF:2,\n{$nothing}.ts"), "variable nothing"),
        (media("#EXTINF:2,\n" + "a" * 9000), "more than 8,192 characters"),
        (media("#EXTINF:2,\n#EXT-X-BYTERANGE:-5\na.ts"), "byte range"),
        (media("#EXTINF:2,\na.ts", "#EXTINF:2,\n#EXT-X-BYTERANGE:5\nb.ts"), "where it starts"),
        (media("#EXT-X-I-FRAMES-ONLY", "#EXTINF:2,\na.ts"), "previews"),
        (media("#EXTINF:2,\na.ts", "#EXT-X-STREAM-INF:BANDWIDTH=1\nb.m3u8"), "both"),
        (media("#EXTINF:2,\na.ts\x0b#b.ts"), "control characters"),
        (media(*["#EXTINF:2,\na.ts"] * 101), "limit of 100 segments"),
        (media(*(f"#EXT-X-STREAM-INF:BANDWIDTH=1\n{n}" for n in range(65))), "limit of 64 playlists"),
    ],
    ids=lambda value: value[:20],
)
def test_a_playlist_that_cannot_be_assessed_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


LINES = [
    *MEDIA.splitlines()[1:],
    "#EXT-X-STREAM-INF:BANDWIDTH=1",
    '#EXT-X-MEDIA:TYPE=AUDIO,NAME="a",URI="a.m3u8"',
    '#EXT-X-DEFINE:NAME="a",VALUE="b"',
    "#EXT-X-DISCONTINUITY-SEQUENCE:4",
    "http://[::1/{$a}",
]
mangled = st.builds(
    lambda line, cut, junk: line[:cut] + junk, st.sampled_from(LINES), st.integers(0, 45), st.text(max_size=3)
)


@settings(max_examples=200)
@given(st.lists(st.sampled_from(LINES) | mangled | st.just("#EXTINF:1,\na.ts"), max_size=8))
def test_any_playlist_is_refused_or_read_without_losing_an_address(lines):
    text = media(*lines)
    with suppress(InputError):
        found = read(text)
        addresses = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
        if hasattr(found, "segments"):
            assert len(found.segments) == len(addresses)
        else:
            assert found.renditions
