import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.transcripts.sentences import find_passages


def readings(text):
    return [text[a:b] for passage in find_passages(text) for a, b in passage.readings]


@pytest.mark.parametrize(
    "sentences",
    [
        ["It is late.", "Are you there?", "Come in!"],
        ['He said "go home."', "So we went."],
        ["Dr. Reed paid 3.50 at example.com today.", "That was all."],
        ["Well... maybe not.", "Ask me again."],
        ["I. Will. Find. You.", "That is all."],
        ["你好吗朋友？", "我今天很好。"],
        ["كيف حالك؟", "أنا بخير."],
        ["आप कैसे हैं।", "मैं ठीक हूँ।"],
    ],
)
def test_text_is_cut_where_its_sentences_end(sentences):
    assert readings(" ".join(sentences)) == sentences


def test_a_new_line_ends_a_sentence_unless_it_only_wraps():
    assert readings("My new video\nWatch it to\nthe end") == ["My new video", "Watch it to\nthe end"]


def test_a_long_sentence_is_read_whole_and_by_its_clauses():
    clauses = ["We walked along the river all day,", "you hopeless fool,", "and then we went home for tea."]
    assert readings(" ".join(clauses)) == [" ".join(clauses), *clauses]


def test_spaced_letters_are_not_parted():
    spaced = " ".join("youareaworthlessidiot")
    assert any(spaced in reading for reading in readings(f"{'and so on ' * 9}{spaced}{' and so on' * 9}"))


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.integers(7, 150), st.data())
def test_any_seven_words_of_unpunctuated_talk_are_together_in_a_short_reading(count, data):
    words = [f"word{n}x" for n in range(count)]
    first = data.draw(st.integers(0, count - 7))
    found = readings(" ".join(words))
    assert any(" ".join(words[first : first + 7]) in reading for reading in found)
    assert max(len(reading.split()) for reading in found) <= 16
