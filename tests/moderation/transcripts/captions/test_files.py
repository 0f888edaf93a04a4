import csv
import html
import math
import random
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.evidence import Cue
from moderation.lib.options import Limits
from moderation.transcripts.captions import find_sidecars, is_caption_file, read_captions
from tests.support.clips import tone, write_audio
from tests.support.outside_data import OUTSIDE_DATA, needs_outside_data

# The start of a file, one cue, and the end.
FORMATS = {
    "vtt": ("WEBVTT\n\n", "cue {n}\n{a}0 --> {b}0 line:0\n{escaped}\n\n", ""),
    "srt": ("", "{n}\n0{a_comma}0 --> 0{b_comma}0\n<i>{text}</i>\n\n", ""),
    "sbv": ("", "{a}0,{b}0\n{text}\n\n", ""),
    "ass": ("[Script Info]\n\n[Events]\n", "Dialogue: 0,{a},{b},Default,,0,0,0,,{{\\i1}}{text}\n", ""),
    "ttml": ("<tt><body>\n", '<p begin="{a}" end="{b}">{escaped}</p>\n', "</body></tt>\n"),
}
SAMPLE = (Cue(1.25, 3.5, "Café, anyone?"), Cue(3661, 3662.75, "Salt & pepper"))


def written(kind, cues):
    start, template, end = FORMATS[kind]
    parts = []
    for n, cue in enumerate(cues, 1):
        a, b = (f"{t // 3600:.0f}:{t // 60 % 60:02.0f}:{t % 60:05.2f}" for t in (cue.start, cue.end))
        clocks = {"a": a, "b": b, "a_comma": a.replace(".", ","), "b_comma": b.replace(".", ",")}
        parts.append(template.format(n=n, text=cue.text, escaped=html.escape(cue.text), **clocks))
    return start + "".join(parts) + end


WORD = st.text("abcXYZ019éüßжЯ中😀.,!?'-", min_size=1, max_size=8)
CUES = st.lists(
    st.tuples(st.integers(0, 30_000), st.integers(1, 40), st.lists(WORD, min_size=1, max_size=5)),
    min_size=1,
    max_size=5,
    unique_by=lambda drawn: drawn[0],
).map(lambda drawn: tuple(Cue(a / 4, (a + b) / 4, " ".join(words)) for a, b, words in sorted(drawn)))


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    CUES,
    st.sampled_from(list(FORMATS)),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "wrong.txt", "wrong.srt"]),
)
def test_what_is_written_is_read_back_in_any_format_encoding_and_name(cues, kind, encoding, end, name):
    assert read_captions(written(kind, cues).replace("\n", end).encode(encoding), name).cues == cues


@pytest.mark.parametrize("kind", FORMATS)
def test_a_mangled_file_gives_sound_cues_or_an_input_error(kind):
    chance, outcomes = random.Random(kind), set()
    scraps = [*(bytes([byte]) for byte in b"\0\n\r\xff\xe9<>{}&:,.-\\9"), b"-->", b"9" * 30, b"&#xD800;", b""]
    for _ in range(400):
        data = bytearray(written(kind, SAMPLE).encode())
        for _ in range(chance.randint(1, 8)):
            at = chance.randrange(len(data) + 1)
            data[at : at + chance.choice([0, 0, 1, 3, 40])] = chance.choice(scraps)
        try:
            cues = read_captions(bytes(data), f"clip.{kind}").cues
        except InputError:
            outcomes.add("refused")
            continue
        outcomes.add("read")
        assert all(0 <= cue.start < cue.end < math.inf for cue in cues), data
        assert all(cue.text.encode() and "\0" not in cue.text for cue in cues), data
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("filler", [b"\xe9", "中".encode() + b"\xe9", b"a\n\n", b"<b a=", b"1:", b"{\\a1"])
def test_memory_stays_in_proportion_to_the_file(filler):
    data = written("vtt", SAMPLE).encode() + filler * (300_000 // len(filler))
    read_captions(data[:1000], "clip.en.vtt")  # loads what is loaded once
    tracemalloc.start()
    try:
        assert read_captions(data).cues
        assert tracemalloc.get_traced_memory()[1] < 40 * len(data)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", FORMATS)
def test_limits_are_exact_and_named(kind):
    data = written(kind, SAMPLE).encode()
    assert read_captions(data, limits=Limits(max_cues=2, max_caption_bytes=len(data))).cues == SAMPLE
    with pytest.raises(InputError, match="limit of 1 cues"):
        read_captions(data, limits=Limits(max_cues=1))
    with pytest.raises(InputError, match=f"limit of {len(data) - 1} bytes"):
        read_captions(data, limits=Limits(max_caption_bytes=len(data) - 1))


def test_reading_stops_at_the_cue_limit_and_never_reaches_a_later_fault():
    data = written("ttml", SAMPLE * 4000).replace("</body>", "<broken").encode()
    with pytest.raises(InputError, match="limit of 10 cues"):
        read_captions(data, limits=Limits(max_cues=10))


def test_more_words_than_any_video_could_hold_are_refused():
    with pytest.raises(InputError, match="limit of 3,000,000 characters"):
        read_captions(written("ass", [Cue(0, 1, "word " * 600_001)]).encode())


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b" \n", "is empty"), (b"just some words", "no timed captions"), (bytes(range(32)), "not a text file")],
)
def test_a_file_without_captions_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_captions(data, "clip.srt")


def test_the_language_comes_from_the_file_then_its_name_then_the_listing():
    plain = written("vtt", SAMPLE).encode()
    stated = plain.replace(b"WEBVTT", b"WEBVTT\nLanguage: fr-CA")
    assert read_captions(stated, "clip.de.vtt", language="es").language == "fr"
    assert read_captions(plain, "clip.de.forced.vtt", language="es").language == "de"
    assert read_captions(plain, "clip.new.vtt", language="Spanish").language == "es"


def test_captions_are_told_from_media_by_their_content(tmp_path):
    (tmp_path / "captions.txt").write_text(written("srt", SAMPLE), "utf-16")
    (tmp_path / "broken.srt").write_text("no times here")
    (tmp_path / "notes.txt").write_text("no times here")
    write_audio(tmp_path / "sound.srt", tone(1), container="mp4")
    assert {path.name for path in tmp_path.iterdir() if is_caption_file(path)} == {
        "captions.txt",
        "broken.srt",
    }


def test_caption_files_beside_a_video_are_found_and_those_of_other_videos_are_not(tmp_path):
    own = {"clip [1].srt", "Clip [1].EN.VTT", "clip [1].pt-BR.forced.ass", "clip [1].mp4.srt"}
    for name in (*own, "clip [1].mp4", "clip [1].part2.srt", "clip [1]0.srt", "clip [1].txt"):
        (tmp_path / name).touch()
    assert {path.name for path in find_sidecars(tmp_path / "clip [1].mp4")} == own


PUBLIC = OUTSIDE_DATA / "captions" / "expected.tsv"
ROWS = list(csv.DictReader(PUBLIC.read_text("utf-8").splitlines(), delimiter="\t")) if PUBLIC.exists() else []
# A strict parser drops these files' cues whose times are misspelt. Their words are kept here.
MISSPELT = {"nulls", "timings-60", "timings-too-long", "timings-too-short", "whitespace-chars"}


@needs_outside_data
@pytest.mark.parametrize(
    "row",
    ROWS,
    ids=lambda row: row["file"],
)
def test_public_caption_files_come_out_as_listed(row):
    path = PUBLIC.with_name(row["file"])
    cues = read_captions(path.read_bytes(), path.name).cues
    words = " ".join(cue.text for cue in cues)
    assert row["word"] in words
    assert not cues or cues[0].start == pytest.approx(float(row["first_start"]), abs=0.001)
    if path.stem.startswith("youtube-"):  # rolling: the list counts cues that only repeat a line
        assert words.count(row["word"]) == 1
        assert len(words.split()) == {"youtube-rolling": 76, "youtube-old-style": 8}[path.stem]
    elif path.stem.removeprefix("wpt-") in MISSPELT:
        assert sum("invalid" not in cue.text for cue in cues) == int(row["cues"])
    else:
        assert len(cues) == int(row["cues"])
