import gzip
import json
import re
from collections import Counter, defaultdict

import pytest

from moderation.errors import InputError
from moderation.scorers.local.text.heads import CATEGORIES
from moderation.training.data import SPLITS, read_corpus, read_public, split_of

CORPUS = read_corpus()


def letter_runs(text):
    plain = re.sub(r"\W+", " ", text.lower()).strip()
    return {plain[start : start + 4] for start in range(max(1, len(plain) - 3))}


def test_no_topic_is_in_two_splits():
    splits = Counter(topic for topic, _ in {(row.topic, row.split) for row in CORPUS})
    assert [topic for topic, count in splits.items() if count > 1] == []


def test_no_left_out_line_is_a_close_rewording_of_one_in_another_split():
    runs = [letter_runs(row.text) for row in CORPUS]
    holders = defaultdict(list)
    for index, its in enumerate(runs):
        for run in its:
            holders[run].append(index)
    close = [
        (row.text, CORPUS[other].text)
        for row, its in zip(CORPUS, runs, strict=True)
        if row.split != "train"
        for other, shared in Counter(index for run in its for index in holders[run]).items()
        if CORPUS[other].split != row.split and 2 * shared >= len(its | runs[other])
    ]
    assert close == []


@pytest.mark.parametrize("split", SPLITS)
def test_each_split_has_every_category_and_at_least_as_many_harmless_lines(split):
    rows = [row for row in CORPUS if row.split == split]
    assert {name for row in rows for name, label in row.labels.items() if label} == set(CATEGORIES)
    assert 2 * sum(row.is_harmful for row in rows) <= len(rows)


def test_a_heading_labels_the_lines_below_it_and_leaves_neighbouring_categories_unknown(tmp_path):
    (tmp_path / "dev").mkdir()
    (tmp_path / "dev" / "a.txt").write_text("# violence | feuds\nde| eins\n\n# lookalike | sport\n#two\n")
    threat, idiom = read_corpus(tmp_path)
    assert (threat.text, threat.language, threat.topic, threat.split) == ("eins", "de", "feuds", "dev")
    assert (threat.labels["violence"], threat.labels["spam"], threat.labels.get("harassment")) == (1, 0, None)
    assert (idiom.text, idiom.is_lookalike, idiom.is_harmful) == ("#two", True, False)


@pytest.mark.parametrize("heading", ["# violense | feuds", "# violence", ""])
def test_a_line_under_a_faulty_heading_is_refused_by_its_number(tmp_path, heading):
    (tmp_path / "train").mkdir()
    (tmp_path / "train" / "a.txt").write_text(f"{heading}\na line\n")
    with pytest.raises(InputError, match=r"a\.txt, line 2"):
        read_corpus(tmp_path)


def test_swearing_in_a_public_set_is_not_harm_and_a_missing_label_stays_unknown(tmp_path):
    record = {"text": "damn", "labels": {"hate": 0, "profane": 1}}
    (tmp_path / "davidson.jsonl.gz").write_bytes(gzip.compress(json.dumps(record).encode()))
    (row,) = read_public(tmp_path, "davidson")
    assert not row.is_harmful
    assert "harassment" not in row.labels


def test_a_missing_public_set_is_named(tmp_path):
    with pytest.raises(InputError, match=r"edos\.jsonl\.gz is missing"):
        read_public(tmp_path, "edos")


def test_texts_that_differ_in_case_or_punctuation_share_a_split():
    splits = [split_of(f"check out video {number}") for number in range(50)]
    assert splits == [split_of(f"Check out, VIDEO {number}!") for number in range(50)]
    assert set(splits) == set(SPLITS)
