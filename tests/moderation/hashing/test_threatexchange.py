"""Lists as the `threatexchange` command writes them."""

import csv
import hashlib
import io
import json

import pytest

from moderation.errors import InputError
from moderation.hashing.lists import read_hash_list

A, B, C = (hashlib.sha256(bytes([seed])).hexdigest() for seed in range(3))
MD5 = hashlib.md5(b"").hexdigest()
HEADER = ["signal_type", "signal_str", "collab", "category", "tags"]


def vpdq(*hashes):
    return json.dumps([f"{pdq},100,{float(second)}" for second, pdq in enumerate(hashes)])


def as_csv(rows, header=True, **dialect):
    text = io.StringIO()
    lines = [(kind, value, "Sample, Signals", opinion, "spam scam") for kind, value, opinion in rows]
    csv.writer(text, **dialect).writerows([HEADER, *lines] if header else lines)
    return text.getvalue()


def as_lines(rows):
    return "".join(f"{kind} {value} 'Sample Signals' {opinion} spam,scam\n" for kind, value, opinion in rows)


FORMS = {
    "csv": as_csv,
    "lines": as_lines,
    "csv through grep": lambda rows: as_csv(rows, header=False),
    "csv through a spreadsheet": lambda rows: "\ufeff" + as_csv(rows, delimiter=";", quoting=csv.QUOTE_ALL),
}


def read(text, name="list.txt"):
    found = read_hash_list(text.encode(), name)
    hashes = [
        item.md5 or item.sha256 or [frame.pdq for frame in item.fingerprint.hashes()] for item in found.items
    ]
    return hashes, found.problems


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("opinion", ["NEGATIVE_CLASS", "DISPUTED", "INVESTIGATION_SEED"])
def test_only_confirmed_signals_of_each_kind_are_taken(form, opinion):
    doubted = [("pdq", C), ("video_md5", "0" * 32), ("video_sha256", C), ("vpdq", vpdq(C, A))]
    confirmed = [("pdq", A), ("video_md5", MD5), ("video_sha256", B), ("vpdq", vpdq(A, B))]
    rows = [*((*each, opinion) for each in doubted), *((*each, "POSITIVE_CLASS") for each in confirmed)]
    hashes, problems = read(FORMS[form](rows))
    assert hashes == [[A], MD5, B, [A, B]]
    assert [f"marked {opinion}" in problem for problem in problems] == [True] * 4


@pytest.mark.parametrize("form", FORMS)
def test_a_signal_that_is_no_hash_of_media_is_named_and_left_out(form):
    rows = [
        ("url_md5", MD5),
        ("url", "https://example.com/"),
        ("pdq_ocr", f"{B},words"),
        ("vpdq", "[]"),
        ("pdq", A),
    ]
    hashes, problems = read(FORMS[form]([(*each, "POSITIVE_CLASS") for each in rows]))
    assert (hashes, len(problems)) == ([[A]], 4)


@pytest.mark.parametrize(
    "text",
    [
        as_csv([("pdq", A, "NEGATIVE_CLASS")]),
        as_csv([("pdq", A, "SOMETHING_NEW")]),
        as_csv([("pdq", A, "")]),
        f"{A} NEGATIVE_CLASS",
        f"{vpdq(A, B)} 'Sample Signals' NEGATIVE_CLASS",
        f"type,hash,category\npdq,{A},NEGATIVE_CLASS",
    ],
)
def test_a_list_with_nothing_confirmed_is_refused(text):
    with pytest.raises(InputError, match=r"no usable hashes: line \d: it is (not )?marked"):
        read(text, "pdq.txt")


@pytest.mark.parametrize(
    ("text", "hashes"),
    [
        (f"vpdq {vpdq(A, B)}\n", [[A, B]]),
        (f"video_md5 {MD5}\nvpdq {vpdq(A, B)}\r\nvpdq {vpdq(C, A)}\n", [MD5, [A, B], [C, A]]),
        (f"{vpdq(A, B)}\n{vpdq(C, A)}\n", [[A, B], [C, A]]),
        (f"ORIGINAL pdq {A}\nROTATE90 pdq {B}\nFLIPPLUS1 pdq {C}\n", [[A], [B], [C]]),
        (f"pdq\n{A} POSITIVE_CLASS\n", [[A]]),
    ],
)
def test_each_line_of_hashes_is_an_entry(text, hashes):
    assert read(text) == (hashes, [])


def test_a_film_is_read_though_its_frames_overflow_a_csv_cell():
    frames = [hashlib.sha256(str(second).encode()).hexdigest() for second in range(2000)]
    assert read(as_csv([("vpdq", vpdq(*frames), "POSITIVE_CLASS")])) == ([frames], [])


def test_a_video_that_is_cut_off_does_not_take_the_others_with_it():
    hashes, [problem] = read(f"vpdq {vpdq(A, B)}\nvpdq {vpdq(C, A)[:-20]}")
    assert (hashes, problem[:7]) == ([[A, B]], "line 2:")
