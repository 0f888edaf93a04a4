import csv
import html
import io
import json
import re
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.feeds import json_records, reading
from moderation.feeds.reading import read_feed

RECORDS = [{"Video ID": "a1", "Title": "Crème brûlée, à la française"}, {"Video ID": "a2", "Title": "Bread"}]
WANTED = [("a1", "Crème brûlée, à la française"), ("a2", "Bread")]
CSV = 'Video ID,Title\na1,"Crème brûlée, à la française"\na2,Bread\n'
YOUTUBE = [{"id": {"videoId": id_}, "snippet": {"title": title}} for id_, title in WANTED]


def read(text, **how):
    """Each row as (id, title), or as (line, problem)."""
    rows = read_feed(text if isinstance(text, bytes) else text.encode(), **how)
    return [
        (row.listing.external_id, row.listing.title) if row.listing else (row.line, row.problem)
        for row in rows
    ]


@pytest.mark.parametrize(
    "saved",
    [
        CSV,
        *(CSV.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        "Videos of December\n\n external_id ;TITLE\r\na1;Crème brûlée, à la française\r\n;\r\na2;Bread",
        "id\tVideo ID\tName\tVideo title\n1\ta1\tx\tCrème brûlée, à la française\n2\ta2\ty\tBread",
        f"[Export of December]\n{CSV}",
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2, ensure_ascii=False).encode("utf-16"),
        json.dumps(RECORDS).replace("}]", "},]"),
        json.dumps({"title": "December", "items": RECORDS, "next": None}, indent=1),
        json.dumps({"export": {"clips": RECORDS}}),
        json.dumps({"kind": "youtube#searchListResponse", "items": YOUTUBE}),
        "\r\n\r\n".join(map(json.dumps, RECORDS)),
        "\n".join(json.dumps({"items": [each]}) for each in RECORDS),
        "".join(json.dumps(each, indent=2) for each in RECORDS),
    ],
)
def test_a_feed_reads_the_same_however_it_was_saved(saved):
    assert read(saved) == WANTED


def test_a_listing_with_lists_of_its_own_or_a_long_description_is_one_listing():
    extras = {
        "results": [],
        "data": [{"views": 1}],
        "chapters": [{"title": "Intro"}],
        "description": "word " * 3000,
    }
    assert read("\n".join(json.dumps(each | extras) for each in RECORDS)) == WANTED


def test_every_field_is_read():
    [row] = read_feed(
        b'ID,Title,Channel ID,Channel Title,Category,Keywords\n7,T,UC1,Cooks,Food,"a, b|c"', channel="x"
    )
    assert row.listing.model_dump(exclude_defaults=True) == {
        "external_id": "7",
        "title": "T",
        "channel": "Cooks",
        "category": "Food",
        "tags": ["a", "b", "c"],
    }
    [row] = read_feed(
        b'{"id": 12345678901234567890, "title": 1917, "tags": ["a", null], "desc": null}', channel="x"
    )
    assert (row.listing.external_id, row.listing.title, row.listing.channel) == (
        "12345678901234567890",
        "1917",
        "x",
    )


def test_bad_csv_rows_are_reported_by_line_and_the_rest_taken():
    rows = read(
        f'id,title\na,"Two\nlines"\nb,\nc,Too,many\nd,{"x" * 1001}\n1.23457E+17,Rounded\ne,"Open\nf,Fine'
    )
    assert [row[0] for row in rows] == ["a", 4, 5, 6, 7, 8, "f"]
    causes = [
        "no title",
        "more cells",
        "title: String should have at most 1000",
        "rounded the id",
        "not closed",
    ]
    assert all(cause in problem for cause, (_, problem) in zip(causes, rows[1:-1], strict=True))


def test_bad_json_lines_are_reported_by_line_and_the_rest_taken():
    rows = read(
        '{title: 1}\n{"id": "a", "title": "A"}\n{"id": "b", "title": "B\n7\n{"title": {}}\n{"id": "c", "title": "C"}'
    )
    assert [row[0] for row in rows] == [1, "a", 3, 4, 5, "c"]


@pytest.mark.parametrize("indent", [None, 2])
def test_a_broken_record_in_a_list_takes_no_other_with_it(indent):
    text = json.dumps([RECORDS[0], {"Title": "BROKEN"}, RECORDS[1]], indent=indent).replace(
        '"BROKEN"', "oops"
    )
    first, (line, problem), last = read(text)
    assert [first, last] == WANTED
    assert (line, problem.partition(":")[0]) == (6 if indent else 1, "it is not valid JSON")


@pytest.mark.parametrize("wrapped", [RECORDS, {"items": RECORDS}])
@pytest.mark.parametrize("lost", [2, 14])
def test_a_list_that_was_cut_off_says_so(wrapped, lost):
    rows = read(json.dumps(wrapped, indent=1).rstrip("}\n")[:-lost])
    assert rows[0] == WANTED[0]
    assert isinstance(rows[-1][0], int)


@pytest.mark.parametrize(
    ("data", "how", "cause"),
    [
        (b"", {}, "empty"),
        (b"PK\x03\x04", {}, "save the sheet as CSV"),
        (b"a,b\n1,2", {}, "no line names a title"),
        (b"title\n\xff", {"encoding": "utf-8"}, "not in utf-8"),
        (b"title\nA", {"encoding": "klingon"}, "no encoding named"),
    ],
)
def test_a_file_that_cannot_be_a_feed_is_refused_with_the_cause(data, how, cause):
    with pytest.raises(InputError, match=cause):
        read_feed(data, **how)


def test_an_encoding_can_be_named():
    assert read("title\nДа".encode("koi8_r"), encoding="koi8-r") == [("", "Да")]


PIECES = [
    *'{}[]",:;\n\t \\',
    '"title"',
    '"items"',
    '"id"',
    '"tags"',
    "title",
    "null",
    "1e999",
    "\\ud800",
    "é",
    "\0",
]


@settings(max_examples=300)
@given(st.sampled_from(["", "[{", '{"', "id,title\n"]), st.lists(st.sampled_from(PIECES), max_size=40))
def test_any_file_gives_rows_in_order_or_a_clear_refusal(start, pieces):
    try:
        rows = list(read_feed((start + "".join(pieces)).encode()))
    except InputError:
        return
    assert [row.line for row in rows] == sorted(row.line for row in rows)
    assert all(bool(row.listing) != bool(row.problem) and 0 < row.share <= 1 for row in rows)


@given(
    st.lists(st.text(st.characters(categories=["L", "N", "P"]), min_size=1), min_size=1),
    st.sampled_from([None, 1]),
)
def test_any_title_survives_json(titles, indent):
    text = json.dumps([{"title": title} for title in titles], indent=indent)
    assert read(text) == [("", title) for title in titles]


@settings(max_examples=150, derandomize=True)
@given(
    st.lists(
        st.text('aéЖ😀 ,;"\n{}[]&<\\', max_size=30).map(lambda text: f"T{text}t"), min_size=1, max_size=25
    ),
    st.sampled_from(["csv", "list", "lines", "wrapped", "nested", "rss"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.integers(200, 260),
)
def test_a_feed_reads_the_same_wherever_its_pieces_end(titles, layout, encoding, size):
    records = [{"id": f"v{number}", "title": title} for number, title in enumerate(titles)]
    table = io.StringIO()
    csv.writer(table).writerows([("id", "title"), *map(dict.values, records)])
    items = "".join(
        f"<item><guid>{r['id']}</guid><title>{html.escape(r['title'])}</title></item>" for r in records
    )
    data = {
        "csv": table.getvalue(),
        "list": json.dumps(records, ensure_ascii=False),
        "lines": "\r\n".join(map(json.dumps, records)),
        "wrapped": json.dumps(
            {"title": "All", "items": records[:9], "more": {"videos": records[9:]}}, indent=1
        ),
        "nested": json.dumps({"export": {"clips": records}}),
        "rss": f"<rss><channel>{items}</channel></rss>",
    }[layout].encode(encoding)
    whole = read(data)
    with patch.object(reading, "_PIECE_BYTES", size), patch.object(json_records, "LONGEST_RECORD", 500):
        assert read(data) == whole
    assert [(id_, title.split()) for id_, title in whole] == [(r["id"], r["title"].split()) for r in records]


def test_a_legacy_code_page_is_found_however_late_it_shows(monkeypatch):
    monkeypatch.setattr(reading, "_PIECE_BYTES", 100)
    text = "title\n" + "Bread\n" * 100 + "Поездка на дачу в выходные"
    assert read(text.encode("cp1251"))[-1] == ("", "Поездка на дачу в выходные")


@pytest.mark.parametrize(
    "text",
    [
        'id,title\na,A\nb,"LONG"\nc,C',
        '[{"id": "a", "title": "A"}, {"title": "LONG", "chapters": [{"title": "I"}]}, {"id": "c", "title": "C"}]',
        '{"id": "a", "title": "A"}\n{"title": "B", "chapters": [{"title": "LONG"}]}\n{"id": "c", "title": "C"}',
    ],
)
def test_an_enormous_row_is_refused_alone(text):
    first, (_, problem), last = read(text.replace("LONG", "x" * 2_100_000))
    assert (first, last) == (("a", "A"), ("c", "C"))
    assert re.search("too long|is over", problem)


def test_a_wrapper_that_is_broken_before_its_list_is_reported():
    assert "not valid JSON" in read('{"page": "1, "items": [{"title": "A"}]}')[0][1]
