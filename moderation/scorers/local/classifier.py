"""Score pictures with an ONNX classifier: the default one for nudity and gore, or any that has a manifest."""

import hashlib
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from moderation.categories import Category
from moderation.errors import ModelUnavailableError
from moderation.evidence import PictureScore, Scores
from moderation.lib.model_cache import LocalModel, ModelOptions, download, first_line
from moderation.scorers.local.manifest import MANIFEST_NAME, Manifest
from moderation.scorers.local.runner import Runner
from moderation.scorers.protocols import Picture

GRAPH_NAME = "model.onnx"

_SAFETY_MODEL = "OwenElliott/image-safety-classifier-s"
_SAFETY_MANIFEST = Manifest(
    file="onnx/image-safety-classifier-s.onnx",
    sha256="fef443ed68ae25ed693b6fef9e456071692ed3963cff4168acb39c3de6f017e7",
    input="image",
    output="probabilities",
    pixel_max=255,
    labels=("gore", "nsfw", "safe"),
    categories={Category.VIOLENCE: ("gore",), Category.SEXUAL: ("nsfw",)},
)


class OnnxScorer(LocalModel):
    """A frame scorer whose source holds a manifest and the graph that it describes."""

    def __init__(self, source: str | None = None, options: ModelOptions | None = None) -> None:
        super().__init__(source, options)
        self._runners: dict[tuple[int, str], Runner] = {}

    def files(self) -> tuple[str, ...]:
        return (MANIFEST_NAME,)

    def convert(self, original: Path, target: Path) -> None:
        self._install(Manifest.read(original), original, target)

    def score_pictures(self, pictures: Sequence[Picture]) -> list[PictureScore]:
        return [self._answer(picture) for picture in pictures]

    def _answer(self, picture: Picture) -> PictureScore:
        try:
            return PictureScore(self._score(picture))
        except ModelUnavailableError:
            raise
        except Exception as error:  # onnxruntime's errors have no narrower base
            return PictureScore(error=f"the {self.job} model failed: {first_line(error)}")

    def _score(self, picture: Picture) -> Scores:
        return self._runner(GRAPH_NAME).score(picture)

    def _runner(self, graph: str) -> Runner:
        key = os.getpid(), graph  # a session does not survive a fork, so each process opens its own
        if key not in self._runners:
            folder = self.prepare()
            try:
                self._runners[key] = Runner(Manifest.read(folder), folder / graph, self.options.threads)
            except Exception as error:
                raise ModelUnavailableError(
                    f"the {self.job} model in {folder} does not load; "
                    f"delete that folder to fetch it again: {first_line(error)}"
                ) from error
        return self._runners[key]

    def _install(self, manifest: Manifest, original: Path, target: Path) -> None:
        graph = self._find_graph(manifest, original)
        if manifest.sha256:
            check_sha256(graph, manifest.sha256)
        shutil.copyfile(graph, target / GRAPH_NAME)
        Runner(manifest, target / GRAPH_NAME, threads=1)  # so that a model that cannot work is never ready
        manifest.write(target)

    def _find_graph(self, manifest: Manifest, original: Path) -> Path:
        if (original / manifest.file).is_file():
            return original / manifest.file
        if manifest.repository:
            repository, _, revision = manifest.repository.partition("@")
            return download(repository, manifest.file, revision or "main")
        if self.folder:
            raise FileNotFoundError(f"it has no file {manifest.file}")
        return download(self.repository, manifest.file, self.revision)


class ImageClassifier(OnnxScorer):
    job = "image"
    default_source = _SAFETY_MODEL
    pinned_revisions = {_SAFETY_MODEL: "015042b0eab17f1b17f2986527386346fb0d94be"}

    def files(self) -> tuple[str, ...]:
        return (_SAFETY_MANIFEST.file,) if self.repository == _SAFETY_MODEL else super().files()

    def categories(self) -> list[Category]:
        """What it scores. Until it has been fetched, that is taken to be what the default model scores."""
        with suppress(ModelUnavailableError, OSError, ValueError):
            if self.is_ready():
                return list(Manifest.read(self.converted_path).categories)
        return list(_SAFETY_MANIFEST.categories)

    def convert(self, original: Path, target: Path) -> None:
        if (original / _SAFETY_MANIFEST.file).is_file() and not (original / MANIFEST_NAME).exists():
            self._install(_SAFETY_MANIFEST, original, target)
        else:
            super().convert(original, target)


def check_sha256(path: Path, expected: str) -> None:
    with path.open("rb") as file:
        found = hashlib.file_digest(file, "sha256").hexdigest()
    if found != expected.lower():
        raise ValueError(f"the SHA-256 of {path} is {found}, not {expected}")
