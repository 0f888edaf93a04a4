"""Read labelled photos by their source, for training and measuring the weapons head."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from moderation.analysis.stages.frame_scores import SCORED_SIDE
from moderation.errors import InputError
from moderation.media.decoding import Decoder
from moderation.media.probe import probe
from moderation.scorers.protocols import Picture


@dataclass(frozen=True)
class Photo:
    path: Path
    source: str
    shows_gun: bool

    def read(self) -> Picture:
        """The picture that a scorer would be given if this file were uploaded."""
        try:
            for frame in Decoder(self.path, probe(self.path)):
                return frame.rgb(SCORED_SIDE)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        raise InputError(f"{self.path}: it holds no picture")


def find_photos(folder: Path) -> list[Photo]:
    """Those in `guns`, `everyday` and `sets/SOURCE/LABEL`, each once however many copies there are."""
    by_content: dict[bytes, Photo] = {}
    for source, labelled in _labelled_folders(folder):
        for path in sorted(labelled.glob("[!.]*.*")):
            photo = Photo(path, source, labelled.name in ("gun", "guns"))
            by_content.setdefault(hashlib.sha256(path.read_bytes()).digest(), photo)
    return list(by_content.values())


def _labelled_folders(folder: Path) -> Iterator[tuple[str, Path]]:
    yield from ((name, folder / name) for name in ("guns", "everyday"))
    yield from ((labelled.parent.name, labelled) for labelled in sorted(folder.glob("sets/*/*/")))
