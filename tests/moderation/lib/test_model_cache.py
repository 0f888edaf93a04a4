import hashlib
import json

import pytest

from moderation.errors import ModelUnavailableError
from moderation.lib.model_cache import LocalModel, ModelOptions
from tests.support.hub import Hub, output_of
from tests.support.tiny_graph import channel_means, manifest

PINNED = "a1" * 20
SHOUTER = f"""
import time

class Shouter(LocalModel):
    job = "text"
    default_source = "example/words"
    pinned_revisions = {{"example/words": "{PINNED}"}}

    def files(self):
        return ("nested/words.txt", "end.txt")

    def convert(self, original, target):
        print("converting")
        time.sleep(0.5)
        (target / "out").write_text("".join((original / name).read_text() for name in self.files()).upper())

try:
    print((Shouter(None, options).prepare() / "out").read_text())
except ModelUnavailableError as error:
    print("unavailable:", error)
"""
SCORE_A_RED_PICTURE = """
import json
import numpy as np
from moderation.scorers.local import classifier
{setup}
model = classifier.ImageClassifier({source!r}, options)
try:
    print(json.dumps(model.score_pictures([np.full((90, 160, 3), (204, 51, 0), np.uint8)])[0].scores))
except ModelUnavailableError as error:
    print("ready:", model.is_ready(), error)
"""
DEFAULT_IMAGE_MODEL = (
    "OwenElliott/image-safety-classifier-s",
    "015042b0eab17f1b17f2986527386346fb0d94be",
    "onnx/image-safety-classifier-s.onnx",
)


class Copier(LocalModel):
    job = "text"
    default_source = "example/words"

    def files(self):
        return ("words.txt",)

    def convert(self, original, target):
        (target / "out").write_text("half")
        (target / "out").write_text((original / "words.txt").read_text())


@pytest.fixture
def hub(tmp_path):
    with Hub(tmp_path) as server:
        server.publish("example/words", PINNED, "nested/words.txt", b"hello")
        server.publish("example/words", PINNED, "end.txt", b" there")
        yield server


@pytest.fixture
def copier(tmp_path):
    (tmp_path / "source").mkdir()
    return Copier(str(tmp_path / "source"), ModelOptions(tmp_path / "cache"))


def test_processes_that_start_together_fetch_and_convert_the_pinned_revision_once(hub):
    outputs = sorted(map(output_of, [hub.start(SHOUTER) for _ in range(3)]))

    assert outputs == ["HELLO THERE", "HELLO THERE", "converting\nHELLO THERE"]
    assert hub.downloads == list(hub.files)


def test_a_refused_download_is_named_and_tried_again_and_then_the_hub_is_not_needed(hub):
    hub.refusal = 403
    refused = hub.run(SHOUTER)
    assert refused.startswith("unavailable: the text model example/words is unavailable: ")
    assert "403" in refused

    hub.refusal = None
    assert hub.run(SHOUTER) == "converting\nHELLO THERE"

    hub.refusal = 403
    assert hub.run(SHOUTER) == "HELLO THERE"


def test_a_file_missing_from_the_hub_makes_the_model_unavailable(hub):
    hub.files.popitem()

    assert "404" in hub.run(SHOUTER)


def test_the_default_image_model_is_refused_when_its_checksum_differs(hub):
    hub.publish(*DEFAULT_IMAGE_MODEL, channel_means(gain=1 / 255))

    output = hub.run(SCORE_A_RED_PICTURE.format(setup="", source=None))

    assert output.startswith("ready: False")
    assert "not fef443ed68ae25ed" in output


def test_the_default_image_model_takes_raw_rgb_and_gives_gore_then_nudity(hub):
    graph = channel_means(gain=1 / 255)
    hub.publish(*DEFAULT_IMAGE_MODEL, graph)
    checksum = {"sha256": hashlib.sha256(graph).hexdigest()}
    setup = f"classifier._SAFETY_MANIFEST = classifier._SAFETY_MANIFEST.model_copy(update={checksum})"

    scores = json.loads(hub.run(SCORE_A_RED_PICTURE.format(setup=setup, source=None)))

    assert scores == pytest.approx({"violence": 0.8, "sexual": 0.2}, abs=0.001)


def test_a_hub_model_that_has_a_manifest_is_used_by_name(hub):
    hub.publish("example/means", "v2", "reelcheck.json", manifest())
    hub.publish("example/means", "v2", "means.onnx", channel_means())

    scores = json.loads(hub.run(SCORE_A_RED_PICTURE.format(setup="", source="example/means@v2")))

    assert scores["violence"] == pytest.approx(0.8, abs=0.001)


def test_a_local_manifest_can_describe_a_hub_model_that_has_none(hub, tmp_path):
    hub.publish("example/means", PINNED, "means.onnx", channel_means())
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "reelcheck.json").write_bytes(manifest(repository=f"example/means@{PINNED}"))

    scores = json.loads(hub.run(SCORE_A_RED_PICTURE.format(setup="", source=str(tmp_path / "mine"))))

    assert scores["violence"] == pytest.approx(0.8, abs=0.001)


def test_a_failed_conversion_leaves_no_model_behind(copier):
    with pytest.raises(ModelUnavailableError, match=r"words\.txt"):
        copier.prepare()

    assert not copier.is_ready()
    assert not list(copier.options.cache_dir.rglob("out"))


def test_what_a_killed_conversion_left_is_discarded(copier):
    (copier.folder / "words.txt").write_text("hello")
    leftovers = copier.converted_path.with_name(f"{copier.converted_path.name}.partial")
    leftovers.mkdir(parents=True)
    (leftovers / "junk").touch()

    assert [path.name for path in copier.prepare().iterdir()] == ["out"]


def test_a_changed_folder_is_converted_again(copier):
    (copier.folder / "words.txt").write_text("hello")
    copier.prepare()
    (copier.folder / "words.txt").write_text("goodbye")

    assert (copier.prepare() / "out").read_text() == "goodbye"


@pytest.mark.parametrize("source", ["./no/such-model", "~no-such-user/model"])
def test_a_mistyped_path_is_not_sent_to_the_hub(source, tmp_path):
    with pytest.raises(ModelUnavailableError, match="there is no such folder"):
        Copier(source, ModelOptions(tmp_path)).prepare()


def test_a_cache_folder_that_cannot_be_made_is_named(copier):
    copier.options.cache_dir.write_text("a file")

    with pytest.raises(ModelUnavailableError, match="cache"):
        copier.prepare()


def test_tags_that_start_alike_are_cached_apart():
    first, second = (Copier(f"example/words@release-2026-{month}") for month in ("01", "02"))

    assert first.converted_path != second.converted_path
