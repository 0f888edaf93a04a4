"""Write trained weights in the form that the scorer reads."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moderation.scorers.local.text.encoder import Floats, quantise
from moderation.scorers.local.text.english import PREFIX, Blend
from moderation.scorers.local.text.heads import Heads
from moderation.scorers.local.text.long_talk import TalkScale

_LEVELS = 15  # about four bits a weight once compressed; the changes are small beside the weights


def pack_changes(changes: Mapping[str, Floats]) -> dict[str, NDArray]:
    packed: dict[str, NDArray] = {}
    for name, change in changes.items():
        if change.ndim == 2:
            packed[f"change/{name}"], packed[f"scale/{name}"] = quantise(change, _LEVELS)
        else:
            packed[f"change/{name}"] = change
    return packed


def pack_factors(factors: Mapping[str, tuple[Floats, Floats]]) -> dict[str, NDArray]:
    """The second model's low-rank changes."""
    return {
        f"{PREFIX}{side}/{name}": matrix.astype(np.float16)
        for name, pair in factors.items()
        for side, matrix in zip(("up", "down"), pair, strict=True)
    }


def pack_blend(blend: Blend, checkpoint_sha256: str) -> dict[str, NDArray]:
    arrays = asdict(blend) | {"checkpoint_sha256": checkpoint_sha256}
    return {PREFIX + name: np.asarray(array) for name, array in arrays.items()}


def write_weights(
    path: Path, heads: Heads, changes: Mapping[str, NDArray], checkpoint_sha256: str, scale: TalkScale
) -> None:
    arrays = {name: array.astype(np.float16) for name, array in asdict(heads).items()}
    arrays |= {f"talk/{name}": np.array(value) for name, value in asdict(scale).items()}
    np.savez_compressed(path, allow_pickle=False, checkpoint_sha256=checkpoint_sha256, **arrays, **changes)


def replace_file(path: Path, content: bytes) -> None:
    """A running worker sees the old file or the new one, never half of each."""
    partial = path.with_name(f"{path.name}.partial")
    partial.write_bytes(content)
    partial.replace(path)
