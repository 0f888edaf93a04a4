import pytest

from moderation.errors import InputError
from moderation.evidence import Cue
from moderation.transcripts.captions import read_captions


def cues(body, root="", before=""):
    head = "<head><metadata><title>Not shown</title></metadata></head>"
    document = f'{before}<tt xmlns="http://www.w3.org/2006/10/ttaf1" {root}>{head}<body>{body}</body></tt>'
    return read_captions(document.encode()).cues


@pytest.mark.parametrize(
    ("times", "root"),
    [
        ('begin="00:00:01.500" end="00:00:03.000"', ""),
        ('begin="1.5s" dur="1500ms"', ""),
        ('begin="00:00:01:25" end="150f"', 'ttp:frameRate="50"'),
        ('begin="15000000t" end="30000000t"', 'ttp:tickRate="10000000"'),
    ],
)
def test_clock_offset_frame_and_tick_times_are_read(times, root):
    assert cues(f"<p {times}>Hello</p>", root) == (Cue(1.5, 3, "Hello"),)


def test_times_count_from_the_parent_or_in_a_sequence_from_the_last_child():
    body = '<div begin="10s" timeContainer="seq"><p dur="2s">One</p><p begin="1s" dur="2s">Two</p></div>'
    assert cues(body) == (Cue(10, 12, "One"), Cue(13, 15, "Two"))


def test_a_paragraph_without_times_takes_those_of_its_spans():
    body = '<p><span begin="1s" end="2s">One</span> <span begin="2s" end="4s">two</span></p>'
    assert cues(body) == (Cue(1, 4, "One two"),)


def test_spans_breaks_and_careless_ampersands_keep_their_words():
    body = '<p begin="1s" end="2s">i<span>di</span>ot<br/>salt & pepper&nbsp;&amp; more</p>'
    assert cues(body) == (Cue(1, 2, "idiot salt & pepper & more"),)


def test_words_outside_a_paragraph_are_kept():
    assert cues('<div begin="1s" end="2s">you idiot</div>') == (Cue(1, 2, "you idiot"),)


def test_a_long_document_loses_nothing():
    body = "".join(f'<p begin="{n}s" dur="1s">Line number {n}</p>' for n in range(8000))
    assert [cue.text for cue in cues(body)] == [f"Line number {n}" for n in range(8000)]


@pytest.mark.parametrize(
    ("body", "before", "cause"),
    [
        ("<p>unclosed", "", "not well-formed"),
        ("<p>&a;</p>", '<!DOCTYPE tt [<!ENTITY a "aaaa">]>', "declares XML entities"),
        ('<div smpte:backgroundImage="#one"/>', "", "as pictures"),
        ('<p begin="soon">Hello</p>', "", "a time that cannot be read: 'soon'"),
        ("<div>" * 300, "", "nests its elements"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_refused_with_its_cause(body, before, cause):
    with pytest.raises(InputError, match=cause):
        cues(body, before=before)
