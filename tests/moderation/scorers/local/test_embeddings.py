from pathlib import Path

import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from onnx import numpy_helper
from PIL import Image, ImageOps

from moderation.scorers.local import embeddings
from moderation.scorers.local.classifier import GRAPH_NAME
from moderation.scorers.local.embeddings import DIMENSIONS, close_up, pack, unpack
from moderation.scorers.local.weapons_head import EmbeddingWeaponsScorer
from tests.support.clips import plain, scene
from tests.support.models import MODEL_OPTIONS

EMBEDDER = EmbeddingWeaponsScorer(None, MODEL_OPTIONS)
REFERENCE = np.loadtxt(Path(__file__).parents[3] / "fixtures" / "dinov2-scene-1.txt").ravel()


def cosine(first, second):
    return first @ second / np.linalg.norm(first) / np.linalg.norm(second)


@pytest.mark.parametrize(
    ("gpus", "least"), [([], 0.98), (["CUDAExecutionProvider"], 0.9998)], ids=["8", "32"]
)
def test_both_graphs_give_what_the_models_own_library_gives(monkeypatch, gpus, least):
    monkeypatch.setattr(embeddings, "gpu_providers", lambda: gpus)  # only the choice of graph

    (vector,) = unpack([EmbeddingWeaponsScorer(None, MODEL_OPTIONS).embed(scene(1)).packed])

    assert cosine(vector, REFERENCE) >= least


def test_no_sum_of_two_products_overflows_16_bits_on_a_processor_without_vnni():
    constants = map(numpy_helper.to_array, onnx.load(EMBEDDER.prepare() / GRAPH_NAME).graph.initializer)
    matrices = [values.astype(int) for values in constants if values.dtype == np.int8]

    assert len(matrices) == 12 * 6
    assert 2 * 255 * max(np.abs(matrix).max() for matrix in matrices) < 2**15


def test_a_picture_between_bars_is_nearer_to_itself_than_to_another():
    boxed = np.asarray(ImageOps.pad(Image.fromarray(scene(1)), (320, 568)))

    picture, same, other = unpack([EMBEDDER.embed(each).packed for each in (scene(1), boxed, scene(2))])

    assert picture @ same > 0.99 > picture @ other


@given(size=st.tuples(st.integers(100, 400), st.integers(100, 400)))
def test_a_close_up_of_the_first_patch_or_the_last_holds_that_corner(size):
    picture = plain(100, size)
    picture[0, 0, 0], picture[-1, -1, 1] = 255, 255
    last = embeddings.model_input(picture, embeddings._INPUT, 14)[0, 0].size // 14**2 - 1

    assert (close_up(picture, 0)[0, 0, 0], close_up(picture, last)[-1, -1, 1]) == (255, 255)


@given(seed=st.integers(0, 2**32), scale=st.floats(1e-6, 1e6))
def test_packing_keeps_the_direction_in_a_byte_for_each_dimension(seed, scale):
    vector = np.random.default_rng(seed).normal(0, scale, DIMENSIONS)

    assert len(pack(vector)) == DIMENSIONS
    assert unpack([memoryview(pack(vector))])[0] @ vector / np.linalg.norm(vector) > 0.9998


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_a_vector_with_no_direction_is_refused(value):
    with pytest.raises(ValueError, match="no direction"):
        pack(np.full(DIMENSIONS, value))
