import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.lib.spreadsheets import original_cell, read_table, safe_cell

COLUMNS = {"id": ["number"], "title": ["video name"], "note": []}
seeded = settings(derandomize=True, deadline=None)


def read(data):
    return list(read_table(data.encode() if isinstance(data, str) else data, COLUMNS, ["id", "title"]))


@pytest.mark.parametrize(
    "data",
    [
        "id,title\n1,Café crème\n",
        "id,title\r\n1,Café crème".encode("utf-8-sig"),
        "id\ttitle\r\n1\tCafé crème\r\n".encode("utf-16"),
        "id;title\r1;Café crème\r".encode("cp1252"),
        "sep=|\nid|title\n1|Café crème\n",
        "Uploads, by id;;\n;;\nNumber;Video_Name;\n;;\n1;Café crème;\n",
        ' Title , ID , Views\n "Café crème" , 1 , 20\n',
        "```csv\nｉｄ,title\n1,Café crème\n```\n",
        'The "best\nid,title\n1,Café crème\nid,title\n',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(data):
    assert [(row.values, row.problem) for row in read(data)] == [
        ({"id": "1", "title": "Café crème", "note": ""}, None)
    ]


def test_a_row_knows_the_line_that_it_starts_on():
    rows = read('Report\nid,title\n1,"two\nlines"\n\n2,next\n')

    assert [(row.line, row.values["title"]) for row in rows] == [(3, "two\nlines"), (6, "next")]


@pytest.mark.parametrize(
    ("line", "problem"),
    [('1,"open', "not closed"), ("1,red, white", "more cells"), ("1," + "x" * 200_000, "too long")],
    ids=["quote", "separator", "length"],
)
def test_a_broken_row_is_reported_and_swallows_no_other(line, problem):
    broken, *others = read(f'id,title\n{line}\n2,fine\n3,"also fine"\n')

    assert problem in broken.problem
    assert [(row.values["id"], row.problem) for row in others] == [("2", None), ("3", None)]


def test_a_columns_own_name_outranks_an_alias():
    assert read("number,id,title\n7,1,a")[0].values["id"] == "1"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"id,views\n1,2", "no column is named 'title'; line 1 has 'id', 'views'"),
        (b"id,title,Title\n1,a,b", "more than one column gives 'title'"),
        (b" \n", "empty"),
        (b"PK\x03\x04sheet", "save the sheet as CSV"),
    ],
)
def test_a_fault_of_the_whole_file_is_raised_before_any_row_is_read(data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(data, COLUMNS, ["id", "title"])


@seeded
@given(
    st.lists(st.text('ab é,;|\t"\n', min_size=1).map(str.strip).filter(bool), max_size=5),
    st.sampled_from(",;\t|"),
)
def test_what_a_csv_writer_wrote_is_read_back(titles, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("id", "title"), *enumerate(titles)])

    assert [row.values["title"] for row in read(text.getvalue())] == titles


@seeded
@given(st.binary() | st.text('a,;"\n\r \0').map(str.encode))
def test_any_bytes_give_rows_or_an_input_error(tail):
    try:
        rows = read(b"id,title\n" + tail)
    except InputError:
        return
    assert all(row.line > 1 and row.values.keys() == COLUMNS.keys() for row in rows)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\tx", "  =1", "＝1"])
def test_a_formula_is_written_as_text(text):
    assert safe_cell(text) == f"'{text}"


def test_other_values_are_written_as_they_are():
    assert [safe_cell(value) for value in (-1.5, 0, None, "a=b", "'tis")] == ["-1.5", "0", "", "a=b", "'tis"]


@seeded
@given(st.text("'=- a\t"))
def test_making_a_cell_safe_can_be_undone(text):
    assert original_cell(safe_cell(text)) == text
