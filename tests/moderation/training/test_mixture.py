import random
from itertools import chain

import pytest

from moderation.training import mixture
from moderation.training.data import HARMLESS, PUBLIC_SETS, SPLITS, Row
from moderation.training.lexicon import common_words

SOURCES = {
    name: [
        Row(f"{split}word from {name.replace('-', '')}", HARMLESS | {"hate": number % 2}, name, split)
        for split in SPLITS
        for number in range(20)
    ]
    for name in (*PUBLIC_SETS, "corpus", "chat", "speeches")
}


@pytest.mark.parametrize(
    "epochs", [mixture.public_stage, mixture.spoken_stage, lambda sources: [mixture.head_stage(sources)]]
)
def test_no_stage_sees_left_out_words_or_the_cross_validated_set(epochs):
    words = {word for row in chain(*epochs(SOURCES)) for word in row.text.split()}
    assert "trainword" in words
    assert not words & {"devword", "testword", "openaimoderation"}
    assert epochs(SOURCES) == epochs(SOURCES)


def test_a_line_amid_talk_keeps_its_words_and_labels():
    line = Row("a threat", {"violence": 1}, "corpus", "train")
    buried = mixture.amid_talk(line, SOURCES["chat"], random.Random(0))
    assert "a threat" in buried.text
    assert "from chat" in buried.text
    assert buried.labels == line.labels


def test_the_shipped_word_list_is_counted_only_from_training_rows_of_freely_licensed_sets():
    words = set(common_words(SOURCES))
    assert {"trainword", "edos", "corpus"} <= words
    assert not words & {"testword", "devword", "dynahate", "youtubespam", "convabuse", "clinc"}
