"""Describe a picture by a DINOv2 embedding, packed small enough to store for every scored frame."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from moderation.categories import Category
from moderation.errors import ModelUnavailableError
from moderation.lib.model_cache import LocalModel, ModelOptions, first_line
from moderation.media.black_bars import inside_bars
from moderation.scorers.local.classifier import GRAPH_NAME, check_sha256
from moderation.scorers.local.manifest import Manifest
from moderation.scorers.local.runner import gpu_providers, model_input, open_session
from moderation.scorers.local.weapons import FLOAT_GRAPH_NAME, WEIGHTS_NAME
from moderation.scorers.protocols import Picture

DINOV2 = "facebook/dinov2-small"
DIMENSIONS = 384

_REVISION = "ed25f3a31f01632728cabb09d1542f84ab7b0056"
_WEIGHTS_SHA256 = "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1"
_PATCH = 14
_CLOSE_UP = 0.55
_INPUT = Manifest(
    file=GRAPH_NAME,
    fit="area",
    mean=(0.485, 0.456, 0.406),
    std=(0.229, 0.224, 0.225),
    labels=DIMENSIONS,
    categories={Category.WEAPONS: (0,)},
)


class Embedded(NamedTuple):
    packed: bytes  # the whole picture's embedding, as it is stored
    patches: NDArray[np.float32]  # a row of length 1 for each of about 256 squares of the picture


class PictureEmbedder(LocalModel):
    """Embeds pictures. `source` is DINOv2-small's hub name, or a folder with its weights."""

    job = "embedding"
    default_source = DINOV2
    pinned_revisions = {DINOV2: _REVISION}

    def __init__(self, source: str | None = None, options: ModelOptions | None = None) -> None:
        super().__init__(source, options)
        self._sessions: dict[int, Any] = {}

    @property
    def embedding_version(self) -> str:
        """Embeddings can be compared if this is the same, wherever the weights were loaded from."""
        return f"{DINOV2}@{_REVISION[:12]}+{self.recipe}"

    def files(self) -> tuple[str, ...]:
        return (WEIGHTS_NAME,)

    def convert(self, original: Path, target: Path) -> None:
        from safetensors.numpy import load_file

        from moderation.scorers.local.dinov2 import build_encoder  # slow to import

        check_sha256(original / WEIGHTS_NAME, _WEIGHTS_SHA256)  # stored embeddings suit no other weights
        weights = load_file(original / WEIGHTS_NAME)
        for name, eight_bit in ((GRAPH_NAME, True), (FLOAT_GRAPH_NAME, False)):
            (target / name).write_bytes(build_encoder(weights, eight_bit=eight_bit).SerializeToString())

    def embed(self, picture: Picture) -> Embedded:
        """Embed the picture that lies inside any black bars."""
        (tokens,) = self._session().run(None, {"image": model_input(picture, _INPUT, _PATCH)})
        return Embedded(pack(tokens[0]), tokens[1:] / np.linalg.norm(tokens[1:], axis=1, keepdims=True))

    def _graph_name(self) -> str:
        return FLOAT_GRAPH_NAME if gpu_providers() else GRAPH_NAME  # the 8-bit operators need a CPU

    def _session(self) -> Any:
        process = os.getpid()  # a session does not survive a fork, so each process opens its own
        if process not in self._sessions:
            folder = self.prepare()
            try:
                self._sessions[process] = open_session(folder / self._graph_name(), self.options.threads)
            except Exception as error:  # onnxruntime's errors have no narrower base
                raise ModelUnavailableError(
                    f"the {self.job} model in {folder} does not load; "
                    f"delete that folder to fetch it again: {first_line(error)}"
                ) from error
        return self._sessions[process]


def close_up(picture: Picture, patch: int) -> Picture:
    """The square of about a third of the picture's area that is centred on one of its patches."""
    picture = picture[inside_bars(np.asarray(Image.fromarray(picture).convert("L")))]
    size, grid = (
        np.array(picture.shape[:2]),
        np.array(model_input(picture, _INPUT, _PATCH).shape[2:]) // _PATCH,
    )
    sides = np.clip(int(np.sqrt(size.prod()) * _CLOSE_UP), 1, size)
    centre = (np.array(divmod(patch, grid[1])) + 0.5) / grid * size
    top, left = np.clip(centre - sides / 2, 0, size - sides).astype(int)
    return picture[top : top + sides[0], left : left + sides[1]]


def pack(vector: NDArray[np.floating]) -> bytes:
    """Keep a vector's direction, in a signed byte for each dimension."""
    largest = np.abs(vector).max()
    if not 0 < largest < np.inf:
        raise ValueError("the embedding has no direction")
    return np.rint(vector / largest * 127).astype(np.int8).tobytes()


def unpack(embeddings: Sequence[bytes | memoryview]) -> NDArray[np.float32]:
    """A row of length 1 for each packed embedding."""
    rows = (
        np.frombuffer(b"".join(embeddings), np.int8).reshape(len(embeddings), DIMENSIONS).astype(np.float32)
    )
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return rows
