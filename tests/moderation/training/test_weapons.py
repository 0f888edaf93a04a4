import numpy as np
import pytest
from PIL import Image

from moderation.errors import InputError
from moderation.training.photos import find_photos
from moderation.training.weapons import Example, fit_head, fit_without_each_source, shift_for_review
from tests.support.clips import plain


def examples(source, shows_gun, mark, count=20):
    """Photos of noise in which four patches of forty lean towards the dimension `mark`."""
    patches = np.random.default_rng([*source.encode(), shows_gun]).normal(0, 0.1, (count, 40, 16))
    if mark is not None:
        patches[:, :4, mark] += 1
    return [Example(each.astype(np.float32), source, shows_gun) for each in patches]


def test_the_head_finds_the_few_patches_that_matter_from_labels_on_whole_photos():
    head = fit_head(examples("a", True, 0) + examples("a", False, 1))

    assert min(head.logit(each.patches) for each in examples("b", True, 0)) > 1
    assert max(head.logit(each.patches) for each in examples("b", False, None)) < 0


def test_a_source_is_measured_by_a_head_that_never_saw_it():
    usual = examples("a", True, 0) + examples("b", True, 0) + examples("c", False, None)
    usual += examples("d", False, None)
    odd = examples("e", True, 5)

    heads = fit_without_each_source(usual + odd)

    assert all(heads["a"].logit(each.patches) > 0 for each in usual[:20] + odd)
    assert all(heads["e"].logit(each.patches) < 0 for each in odd)


def test_one_source_of_guns_is_too_few_to_measure():
    photos = examples("a", True, 0) + examples("b", False, None)

    with pytest.raises(InputError, match="at least two sources"):
        fit_without_each_source(photos)


def test_calibration_lets_six_harmless_photos_in_a_thousand_reach_review():
    logits = np.random.default_rng(0).normal(-3, 2, 1000)

    assert np.sum(1 / (1 + np.exp(-logits - shift_for_review(logits))) >= 0.6) == 6


def test_a_photo_is_in_one_source_only_even_if_another_has_a_copy(tmp_path):
    for level, folder in ((1, "guns"), (2, "everyday"), (1, "sets/more/gun"), (3, "sets/more/knife")):
        (tmp_path / folder).mkdir(parents=True)
        Image.fromarray(plain(level, (8, 8))).save(tmp_path / folder / "a.png")

    found = [(each.source, each.shows_gun, each.read()[0, 0, 0]) for each in find_photos(tmp_path)]

    assert found == [("guns", True, 1), ("everyday", False, 2), ("more", False, 3)]
