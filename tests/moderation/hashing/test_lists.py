import csv
import hashlib
import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.categories import Category
from moderation.errors import InputError
from moderation.hashing.fingerprint import Fingerprint, FrameHash, Trait
from moderation.hashing.lists import ListedItem, read_hash_list, write_csv, write_vpdq

A, B, C = (hashlib.sha256(bytes([seed])).hexdigest() for seed in range(3))
MD5 = hashlib.md5(b"").hexdigest()
PICTURE = Fingerprint.from_hashes([FrameHash(0, 0, B)])
VIDEO = Fingerprint.from_hashes([FrameHash(0, 0.5, A, 100), FrameHash(0.5, 1, B, 90)])
seeded = settings(derandomize=True, deadline=None)


def read(data, name="list.txt"):
    return read_hash_list(data.encode() if isinstance(data, str) else data, name)


@pytest.mark.parametrize(
    "data",
    [
        f"category,sha256,md5,pdq,note\nhate,{A},{MD5},{B},café\n",
        (
            "Shared list;;\r\n\r\nPDQ Hash;SHA-256;MD5;Label;Comment\r\n"
            f"{B.upper()};{A};{MD5};Hate Speech;café"
        ).encode("cp1252"),
        f"```csv\ncategory,ｓｈａ２５６,md5,pdq,note\nｈａｔｅ,\u200b{A},{MD5},{B},café\n```\n",
        f"sha256\tmd5\tpdq\tcategory\tnotes\n {A} \t{MD5}\t0x{B}\tHATE\tcafé\n\t\t\n".encode("utf-16"),
    ],
)
def test_a_csv_list_reads_the_same_however_it_was_saved(data):
    found = read(data)

    assert (found.items, found.problems) == ([ListedItem("hate", A, MD5, PICTURE, "café")], [])


@pytest.mark.parametrize(
    "data",
    [
        f"signal_type,hash\nsha-256,{A}\nvideo_md5,{MD5}\nHASH_PDQ,{B}\n",
        f"sha256 {A}\nvideo_md5 {MD5}\npdq {B}\n",
        f"# a comment\nsha256,{A}\nmd5,{MD5}\npdq,{B}\n",
    ],
)
def test_each_line_can_say_what_kind_of_hash_it_holds(data):
    assert read(data).items == [ListedItem(sha256=A), ListedItem(md5=MD5), ListedItem(fingerprint=PICTURE)]


def test_md5sum_output_is_read_with_its_file_names():
    assert read(f"{MD5} *my clip.mp4\n").items == [ListedItem(md5=MD5, note="my clip.mp4")]


@pytest.mark.parametrize("data", [f"{B}\n", f"hash\n{B}\n"])
def test_a_hash_that_could_be_sha256_or_pdq_is_not_guessed(data):
    with pytest.raises(InputError, match=r"list\.txt: no usable hashes: line \d: .* SHA-256 or PDQ"):
        read(data)


@pytest.mark.parametrize(
    ("data", "name", "expected"),
    [
        (f"pdq\n{B}\n", "list.txt", ListedItem(fingerprint=PICTURE)),
        (f"SHA-256\n{B}\n", "pdq.txt", ListedItem(sha256=B)),
        (f"{B}  a.mp4\n", "pdq/SHA256SUMS", ListedItem(sha256=B, note="a.mp4")),
        (f"sha256\n{B}  a.mp4\n", "list.txt", ListedItem(sha256=B, note="a.mp4")),
        (f"{B},100,a.jpg\n", "photos.pdq", ListedItem(fingerprint=PICTURE, note="a.jpg")),
        (f"pdq\n{B},100,a.jpg\n", "list.txt", ListedItem(fingerprint=PICTURE, note="a.jpg")),
    ],
)
def test_a_first_line_or_else_the_file_name_settles_the_kind(data, name, expected):
    assert read(data, name).items == [expected]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("1.23E+63,,,", "is no SHA-256 hash"),
        (f",{B[:-1]},,", "is no PDQ hash"),
        (f"{C},,,rude", "unknown category 'rude'"),
        (f",{B},12,", "too featureless"),
        (f",{B},101,", "not a quality"),
        (",,,hate", "no hash"),
    ],
)
def test_a_bad_line_is_named_and_the_rest_are_taken(line, problem):
    found = read(f"sha256,pdq,quality,category\n{line}\n{A},,,\n")

    assert found.items == [ListedItem(sha256=A)]
    assert [text.startswith("line 2: ") and problem in text for text in found.problems] == [True]


def test_rows_of_one_entry_may_not_disagree():
    found = read(f"entry,sha256,category\n1,{A},hate\n１,{C},hate\n")

    assert found.problems == ["line 3: its sha256 differs from that of the same entry on line 2"]


@pytest.mark.parametrize(
    "data",
    [
        f"0,100,{A},0.000\n15,90,{B},0.500\n30,10,{C},1.000\n",
        f"Frames\r\n\r\n0;100;{A};0;\r\n15;90;{B};0,5;\r\n".encode("utf-16"),
        json.dumps([f"{A},100,0.0", f"{B},90,5e-01"], indent=2).encode("utf-8-sig"),
        f"frame,quality,hash,seconds\n0,100,{A},0\n15,90,{B},0.5\n",
        f"```\n0.0,100.0,{A},０\n15.0,90.0,{B},0.5 s\n```",
        f'"0","100","{A}","0,0"\n"15","90","{B}","0,5"\n',
        f'// from a partner\n["{A},100,0.0", "{B},90,0.5",]',
    ],
)
def test_a_vpdq_list_is_one_video(data):
    found = read(data)

    assert ([item.fingerprint for item in found.items], found.problems) == ([VIDEO], [])


@pytest.mark.parametrize(
    ("column", "typed"),
    [("start_ms", text) for text in ("1201500", "1201500.0", "1,201,500", "1.201.500", "1\xa0201\xa0500 ms")]
    + [("seconds", text) for text in ("1201.5", "1201,5", "1,201.500", "1.201,500", "1 201,5", "1.2015e3")],
)
def test_a_time_reads_the_same_however_a_spreadsheet_wrote_it(column, typed):
    (item,) = read(f"pdq;{column}\n{B};{typed}\n").items

    assert item.fingerprint.hashes()[0].start == 1201.5


def test_a_damaged_first_vpdq_line_is_not_taken_for_a_heading():
    found = read(f"0,100,#REF!,0\n15,90,{B},0.5\n")

    assert [problem[:7] for problem in found.problems] == ["line 1:"]


def test_a_bad_vpdq_line_is_named_and_the_rest_are_taken():
    found = read(f"0,100,{A},0\n7,100,{C},nan\n9,100\n15,90,{B},0.5\n")

    assert found.items[0].fingerprint == VIDEO
    assert [problem[:7] for problem in found.problems] == ["line 2:", "line 3:"]


@pytest.mark.parametrize("as_json", [False, True])
def test_a_video_survives_vpdq(as_json):
    assert read(write_vpdq(VIDEO, as_json)).items[0].fingerprint == VIDEO


def test_vpdq_holds_only_standard_hashes_and_repeats_a_still_frame_each_second():
    frames = [
        FrameHash(1, 3, A),
        FrameHash(1, 3, B, 100, Trait.CROPPED),
        FrameHash(1, 3, C, 100, Trait.VARIANT),
    ]

    assert write_vpdq(Fingerprint.from_hashes(frames)).decode() == f"0,100,{A},1.000\n1,100,{A},2.000\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<html>Not found</html>", "no line names any of the columns sha256, md5, pdq, hash"),
        (b"sha256,note", "it lists no hashes"),
        (f'["{A},100,0",'.encode(), "not valid JSON"),
        (f"0,3,{A},0\n".encode(), "no frame has a quality of 50"),
    ],
)
def test_a_file_with_nothing_usable_is_refused_with_the_cause(data, cause):
    with pytest.raises(InputError, match=f"list.txt: .*{cause}"):
        read(data)


def test_a_note_cannot_run_as_a_formula():
    written = write_csv([ListedItem(md5=MD5, note="=HYPERLINK(A1)")]).decode("utf-8-sig")

    assert next(csv.DictReader(io.StringIO(written)))["note"] == "'=HYPERLINK(A1)"


digests = st.binary(min_size=32, max_size=32).map(bytes.hex)
frames = st.builds(
    lambda start, length, *rest: FrameHash(start / 1000, (start + length) / 1000, *rest),
    st.integers(0, 10**8),
    st.integers(1, 10**5),
    digests,
    st.integers(50, 100),
    st.integers(0, 7).map(Trait),
)
items = st.builds(
    ListedItem,
    st.none() | st.sampled_from(Category),
    digests,
    st.sampled_from(["", MD5]),
    st.none() | st.just(PICTURE) | st.lists(frames, min_size=1, max_size=4).map(Fingerprint.from_hashes),
    st.text("aé我=',;\"\n -").map(str.strip),
)


@seeded
@given(st.lists(items, min_size=1, max_size=4))
def test_a_bank_survives_csv_whole(bank):
    found = read(write_csv(bank))

    assert (found.items, found.problems) == (bank, [])


pieces = [
    A,
    MD5,
    *'[]",,,;\n\n\n\t 0',
    "100",
    "1e9",
    "-1",
    "pdq",
    "hash",
    "md5",
    "seconds",
    "end_ms",
    "entry",
    "٣",
]


@settings(seeded, max_examples=500)
@given(st.binary() | st.lists(st.sampled_from(pieces), max_size=30).map("".join))
def test_any_file_gives_items_with_hashes_or_an_input_error(data):
    try:
        found = read(data)
    except InputError:
        return
    assert found.items
    assert all(item.sha256 or item.md5 or item.fingerprint for item in found.items)
