"""The list of common English words against which disguised spellings are read."""

import re
from collections import Counter

from moderation.training.data import Sources

# The list ships with the product, so it is counted only from text under MIT, CC0 or no copyright.
_WEIGHTS = {"corpus": 8, "davidson": 1, "edos": 1, "surge": 1, "chat": 0.5, "speeches": 0.5}
_MOST_WORDS = 16_000
_SHORT_WORD_FLOOR = {1: 8000, 2: 300, 3: 16}  # most rare short "words" are typing errors


def common_words(sources: Sources) -> list[str]:
    """The commonest first."""
    counts: Counter[str] = Counter()
    for name, weight in _WEIGHTS.items():
        text = "\n".join(row.text for row in sources[name] if row.split == "train" and row.language == "en")
        for word, count in Counter(re.findall(r"(?<![\w'’@#])[a-z]+\b", text.lower())).items():
            counts[word] += int(count * weight)
    common = [word for word, count in counts.most_common() if count >= _SHORT_WORD_FLOOR.get(len(word), 3)]
    return common[:_MOST_WORDS]
