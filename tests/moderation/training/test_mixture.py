import random

import pytest

from moderation.errors import InputError
from moderation.training import mining, mixture, talk, variations
from moderation.training.data import HARMLESS, HARMLESS_SETS, PUBLIC_SETS, SPLITS, Row
from moderation.training.lexicon import common_words

SOURCES = {
    name: [
        Row(f"{split}word from {name.replace('-', '')}", HARMLESS | {"hate": number % 2}, name, split)
        for split in SPLITS
        for number in range(20)
    ]
    for name in (*PUBLIC_SETS, *HARMLESS_SETS, "corpus", "chat", "speeches", "scripture")
}


@pytest.mark.parametrize(
    "rows",
    [
        mixture.public_stage,
        mixture.spelling_stage,
        lambda sources: mixture.spoken(mixture.corpus_lines(sources), sources, random.Random(0)),
        lambda sources: mixture.beside_the_corpus(sources, random.Random(0)),
        lambda sources: mining.candidates(sources, random.Random(0)),
    ],
)
def test_no_stage_sees_left_out_words_or_the_cross_validated_set(rows):
    words = {word for row in rows(SOURCES) for word in row.text.split()}
    assert "trainword" in words
    assert not words & {"devword", "testword", "openaimoderation"}
    assert rows(SOURCES) == rows(SOURCES)


@pytest.mark.parametrize("surround", [variations.amid_talk, variations.between_scraps])
def test_a_line_amid_talk_keeps_its_words_and_labels(surround):
    line = Row("a threat", {"violence": 1}, "corpus", "train")
    buried = surround(line, SOURCES["chat"], random.Random(0))
    assert buried.text[slice(*buried.line)] == "a threat"
    assert "chat" in buried.text
    assert buried.labels == line.labels


def test_neither_the_opening_nor_the_verb_tells_a_framed_threat_from_a_harmless_line():
    rows = variations.from_frames(2000, random.Random(0))
    assert [row.is_harmful for row in rows] == [True, False] * 1000
    assert not any("{" in row.text for row in rows)
    threats, harmless = ([row.text.split() for row in half] for half in (rows[::2], rows[1::2]))
    assert {words[0] for words in threats} <= {words[0] for words in harmless}
    assert {"kill", "shoot", "stab", "murder"} <= {word for words in harmless for word in words}


def test_a_threat_in_a_tale_is_not_mined_as_harmless():
    lines = ["I will kill you, said the giant.", "The giant was killed by a falling tree."]
    sources = SOURCES | {"books": [Row(line, HARMLESS, "books", "train") for line in lines]}
    mined = " ".join(row.text for row in mining.candidates(sources, random.Random(0)))
    assert "falling tree" in mined
    assert "kill you" not in mined


def test_talk_is_halved_within_each_genre(tmp_path):
    for name in (f"{genre}-{number}.vtt" for genre in ("news", "sport") for number in range(4)):
        (tmp_path / name).touch()
    first, second = talk.halves(tmp_path)
    assert not set(first) & set(second)
    assert list(map(talk.genre, first)) == list(map(talk.genre, second)) == ["news", "news", "sport", "sport"]
    with pytest.raises(InputError, match="must hold caption files"):
        talk.halves(tmp_path / "missing")


def test_the_shipped_word_list_is_counted_only_from_training_rows_of_freely_licensed_sets():
    words = set(common_words(SOURCES))
    assert {"trainword", "edos", "corpus"} <= words
    assert not words & {"testword", "devword", "dynahate", "youtubespam", "convabuse", "clinc"}
