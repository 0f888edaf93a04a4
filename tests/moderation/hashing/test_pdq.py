import csv

import numpy as np
import pytest
from PIL import Image

from moderation.analysis.stages.fingerprints import fingerprint_reference
from moderation.hashing import pdq
from moderation.media.probe import probe
from tests.support.clips import plain, scene
from tests.support.outside_data import OUTSIDE_DATA, needs_outside_data


def hashes_of(luma, count=1):
    return pdq.dihedral_hashes(pdq.reduce_exactly(luma), count)


def step_by_step(luma):
    """PDQ as it is specified: two box blurs each way, 64 × 64 samples, a DCT, and the median."""
    for _ in range(4):
        window = -(-len(luma) // 128)
        before, after = (window - 1) // 2, window // 2
        luma = np.array([luma[max(n - before, 0) : n + after + 1].mean(axis=0) for n in range(len(luma))]).T
    rows, columns = (((np.arange(64) + 0.5) * side / 64).astype(int) for side in luma.shape)
    cosines = np.cos(np.pi / 128 * np.outer(np.arange(1, 17), 2 * np.arange(64) + 1))
    spectrum = (cosines @ luma[np.ix_(rows, columns)] @ cosines.T).ravel()
    return f"{sum(1 << int(bit) for bit in np.flatnonzero(spectrum > np.median(spectrum))):064x}"


@pytest.mark.parametrize("size", [(64, 64), (100, 37), (320, 180), (385, 513), (1000, 700)])
def test_the_hash_is_the_one_that_the_specification_gives(size):
    luma = pdq.luminance(scene(1, size))

    assert hashes_of(luma)[0].tobytes().hex() == step_by_step(luma.astype(np.float64))


@needs_outside_data
def test_hashes_agree_with_metas_published_ones():
    with (OUTSIDE_DATA / "copies/published-pdq.tsv").open() as file:
        published = dict(list(csv.reader(file, delimiter="\t"))[1:])

    distances = []
    for name, digits in published.items():
        path = OUTSIDE_DATA / "copies" / name
        ours = fingerprint_reference(path, probe(path)).hashes()[0].pdq
        distances.append((int(ours, 16) ^ int(digits, 16)).bit_count())

    assert max(distances) <= 10


def test_the_eight_variants_are_the_hashes_of_the_flipped_and_turned_picture():
    luma = pdq.luminance(scene(2, (64, 64)))
    turned = [np.rot90(side, turns) for side in (luma, luma[:, ::-1]) for turns in range(4)]

    variants = [bits.tobytes() for bits in hashes_of(luma, 8)]

    assert set(variants) == {hashes_of(each)[0].tobytes() for each in turned}
    assert variants[1] == hashes_of(luma[:, ::-1])[0].tobytes()


def test_a_small_frame_hashes_like_the_large_picture_that_it_came_from():
    large = Image.fromarray(scene(3, (1920, 1080))).convert("L")
    small = np.asarray(large.resize((256, 144), Image.Resampling.BOX))

    ours = pdq.dihedral_hashes(pdq.reduce_smoothly(small, (0, 144), (0, 256)), 1)

    assert pdq.distance(ours, hashes_of(np.asarray(large))) <= 10


@pytest.mark.parametrize(("picture", "quality"), [(plain(0), 0), (scene(1, (4, 4)), 0), (scene(1), 100)])
def test_quality_tells_featureless_pictures_from_detailed_ones(picture, quality):
    assert pdq.quality(pdq.reduce_exactly(pdq.luminance(picture))) == quality


def test_opposite_hashes_are_256_bits_apart():
    assert pdq.distance(np.zeros(32, np.uint8), np.full(32, 255, np.uint8)) == 256
