import pytest

from moderation.evidence import Cue
from moderation.lib.options import Limits
from moderation.media.probe import probe
from moderation.transcripts.captions.embedded import read_embedded
from tests.support.clips import footage, write_video
from tests.support.outside_data import OUTSIDE_DATA, needs_outside_data
from tests.support.tracks import with_closed_captions, write_tracks
from tests.support.voice import silence


def read(path, **limits):
    return read_embedded(path, probe(path), Limits(**limits))


def with_texts(path, *texts, start=0):
    return write_tracks(path, sounds=[silence(6)], texts=texts, start=start)


@pytest.mark.parametrize(
    ("name", "codec", "packet"),
    [
        ("a.mkv", "subrip", b"<i>if</i> a < b idiot >\nc"),
        ("a.mkv", "webvtt", b"<v Ann>if a &lt; b idiot &gt; c"),
        ("a.mkv", "ass", rb"0,0,Default,,0,0,0,,{\i1}if a < b idiot >\Nc"),
        ("a.mp4", "mov_text", b"\x00\x12if a < b idiot > c\x00\x00\x00\x0astyl\x00\x00"),
    ],
)
def test_a_text_track_gives_its_words_and_times(tmp_path, name, codec, packet):
    (track,) = read(with_texts(tmp_path / name, (codec, "eng", [(1.5, 3, packet)])))
    assert (track.source, track.language, track.gaps) == ("embedded", "en", ())
    assert track.cues == (Cue(1.5, 3, "if a < b idiot > c"),)


def test_every_track_is_read_in_its_own_encoding_and_on_the_playback_clock(tmp_path):
    english = ("subrip", "eng", [(1, 2, b"Hello")])
    russian = ("subrip", "rus", [(3, 4, "Привет".encode("cp1251"))])
    tracks = read(with_texts(tmp_path / "a.mkv", english, russian, start=10))
    assert [(track.label, track.cues) for track in tracks] == [
        ("text track 1", (Cue(1, 2, "Hello"),)),
        ("text track 2", (Cue(3, 4, "Привет"),)),
    ]


def test_subtitles_that_are_pictures_are_reported_as_not_assessed(tmp_path):
    (track,) = read(with_texts(tmp_path / "a.mkv", ("hdmv_pgs_subtitle", "eng", [(1, 2, b"\x80\0\0")])))
    assert [(gap.start, gap.end, "pictures" in gap.reason) for gap in track.gaps] == [(0, 6, True)]


def test_a_damaged_subtitle_is_a_gap_and_the_rest_is_read(tmp_path):
    cues = [(1, 2, bytes(range(1, 9))), (3, 4, b"Hello")]
    (track,) = read(with_texts(tmp_path / "a.mkv", ("subrip", "eng", cues)))
    assert ([(gap.start, gap.end) for gap in track.gaps], track.cues) == ([(1, 2)], (Cue(3, 4, "Hello"),))


@pytest.mark.parametrize("limit", [{"max_cues": 2}, {"max_caption_bytes": 12}])
def test_what_is_over_a_limit_is_a_gap(tmp_path, limit):
    cues = [(n, n + 0.5, b"Hello") for n in range(5)]
    (track,) = read(with_texts(tmp_path / "a.mkv", ("subrip", "eng", cues)), **limit)
    assert (len(track.cues), [(gap.start, gap.end) for gap in track.gaps]) == (2, [(2, 6)])


def box(kind, content):
    return (8 + len(content)).to_bytes(4) + kind + content


@pytest.mark.parametrize(
    ("entry", "packet"),
    [
        (b"wvtt", box(b"vttc", box(b"payl", b"<i>Hello</i>"))),
        (
            b"stpp",
            b'<tt xmlns="http://www.w3.org/ns/ttml"><body><p begin="0s" end="2s">Hello</p></body></tt>',
        ),
    ],
)
def test_webvtt_and_ttml_inside_mp4_are_read(tmp_path, entry, packet):
    path = with_texts(tmp_path / "a.mp4", ("mov_text", "eng", [(0, 2, packet)]))
    path.write_bytes(path.read_bytes().replace(b"tx3g", entry))
    assert [track.cues for track in read(path)] == [(Cue(0, 2, "Hello"),)]


def test_closed_captions_inside_the_video_are_read(tmp_path):
    load, row, show, erase = b"\x14\x20", b"\x14\x70", b"\x14\x2f", b"\x14\x2c"
    pairs = {0: load, 1: row, 2: b"GO", 3: b" H", 4: b"OM", 5: b"E!", 25: show, 50: erase}
    source = write_video(tmp_path / "plain.ts", footage(3), options={"bf": "0"})
    assert read(source) == []
    assert [track.cues for track in read(with_closed_captions(source, pairs, 25))] == [
        (Cue(1, 2, "GO HOME!"),)
    ]


@needs_outside_data
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("mkv-srt.mkv", "This is the first subtitle."),
        ("derived-mov-text.mp4", "This is the first subtitle."),
        ("fragmented-cea608.mp4", "♪MUSIC♪"),
    ],
)
def test_public_files_give_their_text_tracks(name, words):
    assert [cue.text for track in read(OUTSIDE_DATA / "media" / name) for cue in track.cues] == [words]


def test_tags_that_are_not_utf_8_neither_refuse_the_file_nor_reach_the_database(tmp_path):
    texts = [("subrip", "frX", [(1, 2, b"Hello there")])]
    path = write_tracks(tmp_path / "old.mkv", sounds=[silence(3)], texts=texts, title="cafX")
    path.write_bytes(path.read_bytes().replace(b"cafX", b"caf\xe9").replace(b"frX", b"fr\xe9"))
    (track,) = read(path)
    assert (track.label, track.cues) == ("text track 1 (caf\ufffd)", (Cue(1, 2, "Hello there"),))
