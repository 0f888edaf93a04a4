"""What the model sees of a text: its plain wording, and hashed fragments of its spelling."""

import re
import zlib
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from moderation.scorers.local.text.normalise import undo_evasion

BUCKETS = 2**17

_PUNCTUATION = re.compile(
    r"""[,;!?¡¿"“”„«»()\[\]…。，、！？；：،؟؛]|[.:]+(?![\w/])|(?<!\w)[-–—'*]+(?!\w)|\.{2,}"""
)
_SPACED_IDEOGRAPHS = re.compile(r"(?<!\S)[\u3040-\u9fff](?: [\u3040-\u9fff](?!\S))+")
_STRETCHED = re.compile(r"([^\d\s])\1{3,}")


def wording(text: str) -> str:
    """Lower case without punctuation, so that a caption and recognised speech score alike."""
    plain = undo_evasion(text).lower().replace("’", "'").replace("ـ", "")
    words = " ".join(_STRETCHED.sub(r"\1\1", _PUNCTUATION.sub(" ", plain)).split())
    return _SPACED_IDEOGRAPHS.sub(lambda run: run[0].replace(" ", ""), words)


def fragments(words: str) -> tuple[NDArray[np.int64], float]:
    """Buckets of the words, word pairs and character runs in `words`, and the weight that each carries."""
    split = words.split()
    buckets = {bucket for word in split for bucket in _word_buckets(word)}
    buckets.update(_bucket(" ".join(pair)) for pair in pairwise(split))
    return np.array(sorted(buckets), np.int64), (len(buckets) + 20) ** -0.5


@lru_cache(maxsize=8192)
def _word_buckets(word: str) -> tuple[int, ...]:
    padded = f"<{word}>"
    sizes = (1, 2, 3) if max(word) >= "\u2600" else (3, 4, 5)  # one ideograph or emoji is a word
    runs = (padded[start : start + size] for size in sizes for start in range(len(padded) - size + 1))
    return _bucket(padded), *map(_bucket, runs)


def _bucket(fragment: str) -> int:
    return zlib.crc32(fragment.encode()) % BUCKETS
