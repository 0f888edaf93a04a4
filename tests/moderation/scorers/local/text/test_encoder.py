import ctranslate2
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.scorers.local.text.encoder import Encoder, batches_by_length
from moderation.scorers.local.text.reading import read, strongest_run


def test_the_pieces_of_a_long_text_hold_every_short_phrase_whole(scorer):
    words = [f"item {number}" for number in range(300)]
    pieces = [text for _, text in Encoder(scorer.prepare()).pieces(" ".join(words))]
    assert len(pieces) > 5
    for start in range(len(words) - 3):
        assert any(" ".join(words[start : start + 4]) in piece for piece in pieces)


def test_a_gpu_is_asked_for_first_and_one_that_fails_gives_way_to_the_cpu(scorer, monkeypatch):
    real, asked = ctranslate2.Encoder, []

    def without_cuda(path, device, **options):
        asked.append(device)
        if device != "cpu":
            raise RuntimeError("Library libcublas.so.12 is not found")
        return real(path, device=device, **options)

    monkeypatch.setattr(ctranslate2, "Encoder", without_cuda)
    encoder = Encoder(scorer.prepare())
    assert asked == ["auto", "cpu"]
    assert np.isfinite(read(encoder, ["hello"])[0].mean).all()


@settings(derandomize=True, database=None)
@given(st.lists(st.integers(1, 66)), st.integers(66, 500))
def test_batches_hold_each_piece_once_and_keep_to_the_token_budget(lengths, budget):
    batches = list(batches_by_length(lengths, budget))
    assert sorted(index for batch in batches for index in batch) == list(range(len(lengths)))
    assert all(len(batch) * max(lengths[index] for index in batch) <= budget for batch in batches)


@settings(derandomize=True, database=None)
@given(st.lists(st.integers(-9, 9), max_size=12))
def test_no_stretch_has_a_larger_sum_than_the_strongest_run(values):
    start, end = strongest_run(np.array(values, np.float32))
    places = range(len(values) + 1)
    assert sum(values[start:end]) == max(sum(values[a:b]) for a in places for b in places)
