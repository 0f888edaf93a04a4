import numpy as np
import pytest

from moderation.scorers.local.text.highlights import find_highlights


def marked(text, *triggers):
    def logits_of(texts):
        return np.array([[sum(3.0 for trigger in triggers if trigger in one)] for one in texts])

    return [text[start:end] for start, end in find_highlights(text, [0], logits_of)]


@pytest.mark.parametrize(
    ("text", "triggers", "expected"),
    [
        ("Well, you toad, hello.", ["toad"], ["toad"]),
        ("a slimy toad and then a newt", ["slimy", "toad", "newt"], ["slimy toad", "newt"]),
        ("今天你是笨蛋对吧", ["笨蛋"], ["笨蛋"]),
        ("fine " * 200 + "toad " + "fine " * 50, ["toad"], ["toad"]),
        ("“toad!”", ["toad"], ["toad"]),
    ],
)
def test_the_words_whose_removal_lowers_the_score_are_marked(text, triggers, expected):
    assert marked(text, *triggers) == expected


def test_the_whole_passage_is_marked_when_no_one_word_matters():
    assert marked("old toad, old toad, old toad.", "old toad") == ["old toad, old toad, old toad"]


def test_a_word_that_is_harmful_alone_is_marked_even_if_another_would_do():
    assert marked("toad upon toad.", "toad") == ["toad", "toad"]
