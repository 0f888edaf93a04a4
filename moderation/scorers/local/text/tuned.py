"""What both text models are: a published checkpoint, with the changes in the shipped weights added to it."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

from moderation.errors import ModelUnavailableError
from moderation.lib.model_cache import LocalModel, ModelOptions
from moderation.scorers.local.text import heads

Loaded = TypeVar("Loaded")

_weights_digest = cache(heads.sha256_of)


class TunedModel(LocalModel):
    def __init__(
        self, source: str | None = None, options: ModelOptions | None = None, weights: Path = heads.WEIGHTS
    ) -> None:
        super().__init__(source, options)
        self._weights = weights

    @property
    def version(self) -> str:
        return f"{super().version}+{_weights_digest(self._weights)[:8]}"

    def _check(self, original: Path, sha256: str) -> None:
        if heads.sha256_of(original / "model.safetensors") != sha256:
            raise ValueError(
                f"its weights are not those of {self.default_source}, which the text heads were trained on"
            )

    def _load(self, load: Callable[[Path, int], Loaded]) -> Loaded:
        folder = self.prepare()
        try:
            return load(folder, self.options.threads)
        except (OSError, RuntimeError, ValueError) as error:
            raise ModelUnavailableError(
                f"the {self.job} model in {folder} does not load ({error}); "
                "delete that folder to convert it again"
            ) from error
