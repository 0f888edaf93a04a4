"""WebVTT, SubRip and SBV."""

import pytest

from moderation.errors import InputError
from moderation.evidence import Cue
from moderation.transcripts.captions import read_captions

VTT = "WEBVTT\n\n00:01.000 --> 00:02.000\n"
SRT = "1\n00:00:01,000 --> 00:00:02,000\n"


def cues(text):
    return read_captions(text.encode()).cues


def texts(text):
    return [cue.text for cue in cues(text)]


@pytest.mark.parametrize(
    "times",
    [
        "00:01:02,500 --> 00:01:04,250",
        "00:01:02.500 --> 00:01:04.250 align:start position:0%",
        "01:02.500 --> 01:04.250",
        "0:1:2.5 --> 0:1:4.25",
        "00:01:02:500 --> 00:01:04:250",
        "00.01.02.500 --> 00.01.04.250",
        "  00:01:02,500-->00:01:04,250  X1:40 X2:600 Y1:20 Y2:50",
        "00:01:02,500 -> 00:01:04,250",
        "00:01:02,500 —> 00:01:04,250",
        "00:01:02,500 --&gt; 00:01:04,250",
        "00: 01: 02,500 --> 00: 01: 04,250",
        "1 00:01:02,500 --> 00:01:04,250",
        "0:01:02.500,0:01:04.250",
    ],
)
def test_times_keep_their_fraction_however_they_are_spelt(times):
    assert cues(f"{times}\nHello\n") == (Cue(62.5, 64.25, "Hello"),)


@pytest.mark.parametrize("start", [VTT, SRT], ids=["vtt", "srt"])
@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("salt &amp; pepper &lt;3 &#233;&nbsp;!", "salt & pepper <3 é !"),
        ("salt&notes", "salt&notes"),
        ("if a < b idiot > c", "if a < b idiot > c"),
        ("<you idiot>", "<you idiot>"),
        ("<b idiot>", "<b idiot>"),
        ("&lt;i&gt;", "<i>"),
        ("{you idiot}", "{you idiot}"),
        ('{\\an8}<font color="#ff0000">i<b>di</b>ot</font>', "idiot"),
        ("<c.loud>you</c><00:00:01.500> <i>idiot</i>", "you idiot"),
        ("you<br>idiot", "you idiot"),
        ("one\n\ntwo\n\n\nthree", "one two three"),
        ("\nafter a blank line", "after a blank line"),
        ("NOTE this is said", "NOTE this is said"),
        ("1984", "1984"),
        ("e\u0301te\u0301 a\u0300 Ko\u0308ln", "été à Köln"),
        ("call\n555.1234 -> 555.9876", "call 555.1234 -> 555.9876"),
        ("lunch\n12:30 → 14:00", "lunch 12:30 → 14:00"),
        ("this --> that", "this --> that"),
        ("\x1b[32mgreen\x1b[0m", "green"),
    ],
)
def test_styling_goes_and_every_word_that_a_viewer_could_see_stays(start, written, shown):
    assert texts(f"{start}{written}\n\n2\n00:00:03.000 --> 00:00:04.000\nNext") == [shown, "Next"]


def test_webvtt_notes_styles_names_and_speakers_are_not_words():
    assert texts(
        "WEBVTT title\n\nSTYLE\n::cue { color: red }\n\nintro\n00:01.000 --> 00:02.000\n<v Ann>One\n\n"
        "NOTE a note\non two lines\n\nNOTE\nanother\n\nsecond cue\n00:03.000 --> 00:04.000\nTwo\n\nNOTE last"
    ) == ["One", "Two"]


def test_stream_segments_joined_into_one_file_keep_their_times_as_written():
    header = "WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:900000,LOCAL:00:00:00.000\n\n"
    joined = f"{header}00:01.000 --> 00:02.000\nOne\n\n{header}00:07.000 --> 00:08.000\nTwo\n"
    assert cues(joined) == (Cue(1, 2, "One"), Cue(7, 8, "Two"))


@pytest.mark.parametrize("between", ["\n2\n", "\n\n", "\n", "\n\n\n\n2\n", "\n \n2 \n", "\n\n2\n\n"])
def test_srt_needs_neither_numbers_nor_single_blank_lines(between):
    assert texts(f"{SRT}One{between}00:00:03,000 --> 00:00:04,000\nTwo") == ["One", "Two"]


def test_words_on_the_line_of_times_are_kept():
    assert texts("00:00:01,000 --> 00:00:02,000 you idiot") == ["you idiot"]


def test_a_cue_with_unreadable_times_falls_between_its_neighbours():
    file = f"{SRT}One\n\n2\n00:00:O3,000 --> 00:00:0?,000\nTwo\n\n3\n00:00:09,000 --> 00:00:10,000\nThree"
    assert cues(file)[1] == Cue(2, 9, "Two")


def test_cues_are_put_in_order_and_one_that_ends_too_early_gets_a_second():
    file = "00:09.000 --> 00:05.000\nLate\n\n00:03.000 --> 00:04.000\n\n00:01.000 --> 00:02.000\nEarly"
    assert cues(file) == (Cue(1, 2, "Early"), Cue(9, 10, "Late"))


def test_rolling_captions_say_each_line_once():
    assert cues(
        "WEBVTT\n\n00:00.000 --> 00:01.990\n \nsend<00:00:01.000><c> the</c>\n\n"
        "00:01.990 --> 00:02.000\nsend the\n \n\n00:02.000 --> 00:03.990\nsend the\npayment now\n\n"
        "00:03.990 --> 00:04.000\npayment now\n \n\n00:04.000 --> 00:06.000\npayment now\nplease\n"
    ) == (Cue(0, 2, "send the"), Cue(2, 4, "payment now"), Cue(4, 6, "please"))


def test_a_line_that_is_really_said_twice_is_kept_twice():
    assert texts(f"{SRT}Run!\n\n2\n00:00:02,000 --> 00:00:03,000\nRun!") == ["Run!", "Run!"]


def test_webvtt_may_hold_no_cues_but_not_words_without_times():
    assert cues("WEBVTT\n\nNOTE nothing is said\n") == ()
    for body in ("\n\nyou idiot", "\nyou idiot\nand more", "\n\nsoon --> later\nyou idiot"):
        with pytest.raises(InputError, match="no readable times"):
            cues(f"WEBVTT{body}")
