"""The folder in which training keeps each finished stage, so that a second run repeats only what changed."""

import hashlib
import logging
import shutil
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from moderation.lib.model_cache import LocalModel, download
from moderation.scorers.local.text import encoder, english_encoder
from moderation.scorers.local.text.encoder import Floats

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Workspace:
    folder: Path

    def stage(self, name: str, inputs: object, build: Callable[[Path], None]) -> Path:
        """The folder that `build` filled, now or in an earlier run with equal `inputs`."""
        target = self.folder / f"{name}-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]}"
        if not target.is_dir():
            log.info("%s: starting", name)
            started = time.process_time()
            partial = target.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir(parents=True)
            build(partial)
            partial.rename(target)
            log.info("%s: done in %.0f s of CPU", name, time.process_time() - started)
        return target

    def encoder(
        self, name: str, original: Path, changes: Mapping[str, Floats], layers: int | None = None
    ) -> encoder.Encoder:
        def convert(target: Path) -> None:
            encoder.convert(original, target, changes, layers)

        return encoder.Encoder(self.stage(f"encoder-{name}", (original, layers), convert))

    def english_encoder(
        self, name: str, original: Path, changes: Mapping[str, Floats], layers: int | None = None
    ) -> english_encoder.EnglishEncoder:
        def convert(target: Path) -> None:
            english_encoder.convert(original, target, changes, layers)

        return english_encoder.EnglishEncoder(self.stage(f"english-{name}", (original, layers), convert))


def fetch_checkpoint(model: LocalModel) -> Path:
    return [download(model.repository, name, model.revision) for name in model.files()][-1].parent
