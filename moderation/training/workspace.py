"""The folder in which training keeps each finished stage, so that a second run repeats only what changed."""

import hashlib
import logging
import shutil
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from moderation.lib.model_cache import download
from moderation.scorers.local.text import LocalTextScorer, encoder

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
        self, name: str, original: Path, changes: Mapping[str, encoder.Floats], layers: int | None = None
    ) -> encoder.Encoder:
        def convert(target: Path) -> None:
            encoder.convert(original, target, changes, layers)

        return encoder.Encoder(self.stage(f"encoder-{name}", (original, layers), convert))


def fetch_checkpoint() -> Path:
    scorer = LocalTextScorer()
    return [download(scorer.repository, name, scorer.revision) for name in scorer.files()][-1].parent
