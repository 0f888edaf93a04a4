from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import numpy_helper

from moderation.errors import ModelUnavailableError
from moderation.lib.model_cache import ModelOptions
from moderation.scorers.local import weapons
from moderation.scorers.local.manifest import Manifest
from moderation.scorers.local.runner import Runner
from moderation.scorers.local.weapons import WeaponsScorer
from tests.support.clips import blanks_and_test_cards, drawn_rifle, plain, scene
from tests.support.models import MODEL_OPTIONS
from tests.support.tiny_graph import channel_means, manifest

SCORER = WeaponsScorer(None, MODEL_OPTIONS)


def scores(pictures):
    return np.array([answer.scores["weapons"] for answer in SCORER.score_pictures(pictures)])


def test_blank_frames_and_test_cards_are_not_flagged():
    assert scores([*blanks_and_test_cards(), *map(scene, range(5))]).max() < 0.6


@pytest.mark.parametrize("size", [(1, 1), (768, 2), (2, 768), (768, 320), (320, 768)])
def test_a_picture_of_any_shape_is_scored(size):
    assert 0 <= scores([plain(90, size)])[0] < 0.6


@pytest.mark.parametrize("graph", [weapons.GRAPH_NAME, weapons.FLOAT_GRAPH_NAME])
def test_both_graphs_flag_a_rifle_and_not_abstract_shapes(graph):
    folder = SCORER.prepare()
    runner = Runner(Manifest.read(folder), folder / graph, threads=1)

    assert runner.score(drawn_rifle())["weapons"] >= 0.8
    assert runner.score(scene(1))["weapons"] < 0.1


def test_no_sum_of_two_products_overflows_16_bits_on_a_processor_without_vnni():
    constants = map(numpy_helper.to_array, onnx.load(SCORER.prepare() / weapons.GRAPH_NAME).graph.initializer)
    kernels = [values for values in constants if values.ndim == 4]

    assert [kernel.dtype for kernel in kernels] == [np.int8] * 53
    assert 2 * 255 * max(np.abs(kernel.astype(int)).max() for kernel in kernels) < 2**15


@pytest.mark.parametrize(
    ("gpus", "picture", "graphs"),
    [
        ([], scene(1), ["model.onnx"]),
        ([], drawn_rifle(), ["model.onnx", "float.onnx"]),
        (["CUDAExecutionProvider"], scene(1), ["float.onnx"]),
    ],
    ids=["harmless", "in doubt", "gpu"],
)
def test_32_bits_are_used_only_in_doubt_or_on_a_gpu(monkeypatch, gpus, picture, graphs):
    SCORER.prepare()
    opened, open_session = [], onnxruntime.InferenceSession

    def open_on_the_processor(path, options, providers):
        opened.append((Path(path).name, providers))
        return open_session(path, options, providers=["CPUExecutionProvider"])

    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: [*gpus, "CPUExecutionProvider"])
    monkeypatch.setattr(onnxruntime, "InferenceSession", open_on_the_processor)

    assert WeaponsScorer(None, MODEL_OPTIONS).score_pictures([picture])[0].scores
    assert opened == [(graph, [*gpus, "CPUExecutionProvider"]) for graph in graphs]


def test_other_weights_are_refused_because_the_calibration_would_not_suit_them(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "model.safetensors").write_bytes(b"other weights")

    with pytest.raises(ModelUnavailableError, match="SHA-256"):
        WeaponsScorer(str(tmp_path / "mine"), ModelOptions(tmp_path / "cache")).prepare()


def test_any_classifier_with_a_manifest_can_take_its_place(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "means.onnx").write_bytes(channel_means())
    (tmp_path / "mine" / "reelcheck.json").write_bytes(manifest(categories={"weapons": ["first"]}))
    scorer = WeaponsScorer(str(tmp_path / "mine"), ModelOptions(tmp_path / "cache"))

    assert scorer.score_pictures([plain(204)])[0].scores == pytest.approx({"weapons": 0.8}, abs=0.001)
