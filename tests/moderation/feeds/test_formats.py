"""The exports that platforms and spreadsheets write."""

import io
import json
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.feeds.reading import read_feed

THREAT = "I will find you"
VIDEO, SMALL, PAGE = (f"https://cdn.example/{name}" for name in ("a.mp4", "a-360.mp4", "watch/a"))


def rows_of(feed):
    text = json.dumps(feed) if isinstance(feed, dict | list) else feed
    return list(read_feed(text.encode() if isinstance(text, str) else text))


def only(feed):
    [row] = rows_of(feed)
    assert not row.problem
    return row


def fields(row):
    return row.listing.model_dump(exclude_defaults=True)


def rss(*items):
    body = "".join(f"<item>{each}</item>" for each in items)
    return f"<?xml version='1.0'?>\n<rss><channel><title>All</title>{body}</channel></rss>"


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def with_parts(data, **changes):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            change = next((each for part, each in changes.items() if name.endswith(f"{part}.xml")), bytes)
            new.writestr(name, change(old.read(name)))
    return file.getvalue()


@pytest.mark.parametrize(
    "column",
    [
        "caption",
        "Body",
        "transcript",
        "Content",
        "Summary",
        "Name",
        "title_de",
        "seoTitle",
        "description",
        "Video",
    ],
)
def test_every_column_of_viewers_text_joins_the_description(column):
    row = only(f"id,title,description,{column},views,has_captions,empty\na,Bread,Flour,{THREAT},7,true,")
    assert row.listing.description == f"Flour\n\n{THREAT}"
    assert row.ignored == ("views", "has_captions")


@pytest.mark.parametrize(
    "more",
    [
        {"transcript": [{"start": 1.2345678, "text": THREAT}]},
        {"description": {"de": THREAT}},
        {"video": {"url": PAGE, "caption": THREAT}},
        {"attachments": [{"url": VIDEO, "title": THREAT, "mime_type": "video/mp4"}]},
        {"snippet": {"title": THREAT}},
        {"localizations": {"de": {"title": THREAT, "description": ""}}},
        {"description": THREAT, "truncatedDescription": "I will...", "fulltitle": "Bread"},
        {
            "caption": THREAT,
            "subtitles": {"en": [{"url": PAGE, "name": "English"}]},
            "captions": f"{PAGE}.vtt",
        },
    ],
)
def test_nested_text_is_read_once(more):
    assert only({"title": "Bread", **more}).listing.description == THREAT


@pytest.mark.parametrize(
    ("given", "media"),
    [
        ({"url": PAGE}, [PAGE]),
        ({"link": PAGE, "Video URL": VIDEO, "thumbnail": f"{PAGE}.jpg"}, [VIDEO]),
        ({"url": VIDEO, "download_url": VIDEO}, [VIDEO]),
        ({"whereabouts": f"{VIDEO}?signature=1"}, [f"{VIDEO}?signature=1"]),
        ({"url": f"{VIDEO} {SMALL}"}, [VIDEO, SMALL]),
        ({"video_url": VIDEO, "trailer": SMALL}, [VIDEO, SMALL]),
        ({"assets": {"source": {"where": VIDEO}}}, [VIDEO]),
        ({"file": "my clip.mp4"}, ["my clip.mp4"]),
        ({"file": "a.mp4", "url": PAGE}, [PAGE]),
        ({"image": f"{PAGE}.jpg"}, [f"{PAGE}.jpg"]),
        ({"url": "", "video": True, "media": "video"}, []),
    ],
)
def test_the_media_that_a_row_names_is_found(given, media):
    assert list(only({"title": "Bread", **given}).media) == media


def test_youtube_takeout():
    row = only(
        "Video ID,Approx Duration (ms),Video Audio Language,Video Category,Video Description (Original),Channel ID,"
        "Tag 1,Tag 2,Video Title (Original),Privacy\nabc,9000,en,People,Flour,UC1,oven,rye,Bread,Public"
    )
    assert fields(row) == {
        **{"external_id": "abc", "title": "Bread", "description": "Flour", "channel": "UC1"},
        **{"category": "People", "tags": ["oven", "rye"], "language": "en"},
    }
    assert row.ignored == ("Approx Duration (ms)", "Privacy")


def test_youtube_studio():
    row = only("Content,Video title,Views\nTotal,,9\n -bcdefghijk,Bread,9\nShowing top 500 results")
    assert fields(row) == {"external_id": "-bcdefghijk", "title": "Bread"}


def test_peertube():
    video = {
        **{"id": 58, "uuid": "30ea", "shortUUID": "73m7", "url": PAGE, "name": "Bread", "support": "Tips"},
        **{"category": {"id": 18, "label": "Food"}, "language": {"id": "en", "label": "English"}},
        **{"account": {"name": "anna", "displayName": "Anna"}, "channel": {"id": 2, "name": "baking"}},
        "files": [
            {"resolution": {"id": size}, "fileUrl": url} for size, url in ((360, SMALL), (1080, VIDEO))
        ],
    }
    row = only({"total": 1, "data": [video]})
    assert row.media == (VIDEO,)
    assert fields(row) == {
        **{"external_id": "30ea", "title": "Bread", "description": "Tips", "channel": "baking"},
        **{"uploader": "anna", "category": "Food", "language": "en"},
    }
    assert only(video | {"language": {"id": None, "label": "Unknown"}}).listing.language == ""


def test_vimeo():
    video = {
        **{
            "uri": "/videos/797",
            "name": "Bread",
            "description": None,
            "link": PAGE,
            "user": {"name": "Anna"},
        },
        **{"tags": [{"tag": "rye", "name": "Rye"}], "categories": [{"name": "Food"}, {"name": "Art"}]},
        "download": [{"height": 1080, "link": VIDEO}, {"height": 360, "link": SMALL}],
    }
    row = only({"total": 1, "paging": {"next": None}, "data": [video]})
    assert row.media == (VIDEO,)
    assert fields(row) == {
        **{
            "external_id": "797",
            "title": "Bread",
            "uploader": "Anna",
            "category": "Food, Art",
            "tags": ["Rye"],
        }
    }


def test_rss_with_html_and_what_xml_forbids():
    row = only(
        rss(
            f"<guid>7</guid><title>Salt & caf&eacute;\x0b&#55357;</title><link>{PAGE}</link><category>Food</category>"
            "<dc:creator>Anna</dc:creator><description>&lt;p&gt;Fl&lt;b&gt;our&lt;/b&gt;&lt;/p&gt;</description>"
            '<content:encoded><![CDATA[<you idiot> <a href="https://t.me/x?a=1&b=2">here</a>]]></content:encoded>'
            f'<enclosure url="{VIDEO}?a=1&b=2" type="video/mp4"/>'
        )
    )
    assert (row.media, row.ignored) == ((f"{VIDEO}?a=1&b=2",), ("item link",))
    assert fields(row) == {
        **{"external_id": "7", "title": "Salt & café \ufffd", "uploader": "Anna", "category": "Food"},
        **{"tags": ["Food"], "description": "Flour\n\n<you idiot> here\nhttps://t.me/x?a=1&b=2"},
    }


def test_atom_with_media_rss():
    row = only(
        '<feed xmlns="http://www.w3.org/2005/Atom"><title>All</title><entry><id>yt:video:A</id>'
        "<yt:videoId>A</yt:videoId><yt:channelId>UC1</yt:channelId><title>Bread</title>"
        f'<author><name>Anna</name><uri>{PAGE}</uri></author><link rel="enclosure" href="{PAGE}"/>'
        '<content type="xhtml"><div><p>Flour</p></div></content><media:group>'
        f'<media:content url="{SMALL}" height="360"/><media:content url="{VIDEO}" height="1080">'
        f"<media:text>{THREAT}</media:text></media:content><media:title>Bread</media:title>"
        f'<media:thumbnail url="{PAGE}.jpg"/><media:keywords>a, b</media:keywords></media:group></entry></feed>'
    )
    assert (row.media, row.links.thumbnails) == ((VIDEO,), (f"{PAGE}.jpg",))
    assert fields(row) == {
        **{"external_id": "A", "channel": "UC1", "title": "Bread", "uploader": "Anna", "tags": ["a", "b"]},
        "description": f"Flour\n\n{THREAT}",
    }


def test_xml_that_breaks_off_gives_what_came_before_and_says_so():
    whole, broken = rows_of(rss("<title>Bread</title>", "<title>Rye</title>")[:-25])
    assert (whole.listing.title, "nothing after it could be read" in broken.problem) == ("Bread", True)


@pytest.mark.parametrize(
    ("feed", "cause"),
    [
        (
            '<!DOCTYPE rss [<!ENTITY a "aaaa">]><rss><item><title>&a;</title></item></rss>',
            "declares XML entities",
        ),
        ("<!DOCTYPE html><html><body>Sign in</body></html>", "not an RSS or Atom feed"),
        (rss("<a>" * 200), "too deeply"),
        (workbook(Sheet=[["a", "b"], [1, 2]]), "no line names a title"),
        (workbook(Sheet=[["title"], ["Bread"]])[:-99], "damaged workbook"),
        (
            with_parts(workbook(Sheet=[["title"], ["A"]]), sheet1=b'<!DOCTYPE a [<!ENTITY a "a">]>'.__add__),
            "damaged workbook",
        ),
        (with_parts(workbook(Sheet=[["title"]]), workbook=lambda part: part + b" " * 6_000_000), "too large"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "xlsx",
)
def test_a_document_that_is_no_feed_is_refused_with_the_cause(feed, cause):
    with pytest.raises(InputError, match=cause):
        rows_of(feed)


def test_every_sheet_of_a_workbook_is_read_or_reported():
    rows = rows_of(
        workbook(
            May=[["Uploads"], [], [None, "ID", "Title"], [None, 7.0, "Crème 😀"], [None, 2**60, "Rounded"]],
            Notes=[[THREAT]],
            Empty=[],
            June=[["title", "url"], [1917, VIDEO], ['="Rye"']],
        )
    )
    assert [
        (row.line, row.listing.external_id, row.listing.title, row.media) for row in rows if row.listing
    ] == [
        (4, "7", "Crème 😀", ()),
        (2, "", "1917", (VIDEO,)),
        (3, "", '="Rye"', ()),
    ]
    assert rows[1].problem.startswith("sheet May: a spreadsheet rounded the id")
    assert rows[0].ignored == ("sheet Notes",)


def test_a_workbook_with_shared_and_styled_text_as_excel_writes_it():
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/texts.xml" ContentType="{kind}"/><Override'.encode()
    cells = "".join(f'<row><c t="s"><v>{number}</v></c></row>' for number in (1, 0))
    sheet = f'<worksheet {space}><dimension ref="A1"/><sheetData>{cells}</sheetData></worksheet>'.encode()
    changes = {"sheet1": lambda _: sheet, "Types]": lambda part: part.replace(b"<Override", listed, 1)}
    file = io.BytesIO(with_parts(workbook(Sheet=[]), **changes))
    with zipfile.ZipFile(file, "a") as archive:
        runs = "<r><t>Crème_x000D_\n</t></r><r><rPr><b/></rPr><t>brûlée</t></r>"
        archive.writestr("xl/texts.xml", f"<sst {space}><si>{runs}</si><si><t>Title</t></si></sst>")
    assert only(file.getvalue()).listing.title == "Crème\nbrûlée"


KEYS = st.sampled_from(
    [
        "title",
        "id",
        "url",
        "files",
        "height",
        "tags",
        "user",
        "name",
        "language",
        "body",
        "snippet",
        "category",
    ]
)
VALUES = st.recursive(
    st.sampled_from([None, True, 7, "", "Bread", VIDEO, "\0\ud800"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)


@settings(max_examples=200, derandomize=True)
@given(st.dictionaries(KEYS, VALUES, max_size=5))
def test_whatever_else_a_record_holds_its_text_is_read_or_the_row_refused(record):
    [row] = rows_of([record | {"caption": THREAT}])
    assert row.problem or THREAT in row.listing.description
