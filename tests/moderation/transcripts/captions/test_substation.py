import pytest

from moderation.errors import InputError
from moderation.evidence import Cue
from moderation.transcripts.captions import read_captions

LINE = "Dialogue: 0,0:00:01.25,0:00:03.50,Default,Ann,0,0,0,,"


def cues(events):
    return read_captions(f"[Script Info]\nTitle: A film\n\n[Events]\n{events}".encode()).cues


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        (r"{\i1}Well,{\i0} well,\Nwell\hnow", "Well, well, well now"),
        (r"{a translator's remark}Hello", "Hello"),
        (r"{\p1}m 0 0 l 100 0 100 100{\p0}Hello", "Hello"),
        (r"{\p1}you idiot", "you idiot"),
        (r"\{you idiot\}", "(you idiot)"),
        (r"{you idiot", "(you idiot"),
    ],
)
def test_overrides_and_drawings_go_and_words_stay(written, shown):
    assert cues(LINE + written) == (Cue(1.25, 3.5, shown),)


@pytest.mark.parametrize("fields", ["End, Start, Text", "End, Start, Text, Effect"])
def test_the_format_line_gives_the_order_and_text_runs_to_the_end(fields):
    events = f"Format: {fields}\nDialogue: 0:00:02.00,0:00:01.00,Well, you idiot"
    assert cues(events) == (Cue(1, 2, "Well, you idiot"),)


def test_comments_are_not_shown():
    assert cues(f"{LINE.replace('Dialogue', 'Comment')}Hidden\n{LINE}Shown") == (Cue(1.25, 3.5, "Shown"),)


def test_a_line_with_too_few_fields_is_named():
    with pytest.raises(InputError, match="line 5 has 4 fields"):
        cues("Dialogue: 0,0:00:01.00,0:00:02.00,you idiot")


def test_a_file_that_is_also_srt_gives_both_sets_of_words():
    words = " ".join(cue.text for cue in cues(f"{LINE}One\n\n00:00:05,000 --> 00:00:06,000\nTwo"))
    assert words == "One Two"
