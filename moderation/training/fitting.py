"""Put the heads together: the tuned network's own, a model of spelling, and one for long texts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from sklearn.linear_model import LogisticRegression

from moderation.scorers.local.text.encoder import Encoder, Floats
from moderation.scorers.local.text.features import BUCKETS, fragments, wording
from moderation.scorers.local.text.heads import CATEGORIES, Heads
from moderation.scorers.local.text.reading import Reading, read
from moderation.training.data import Row
from moderation.training.network import Network

_SPELLING_FREEDOM, _PASSAGE_FREEDOM = 8.0, 0.05
_SPELLING_SHARE = 0.3
# Harmful tokens are no sign of hate in particular: they mark the abuse of one person just as well.
_FOCUS_SHARE = np.array([0 if category == "hate" else 0.2 for category in CATEGORIES], np.float32)


@dataclass(frozen=True)
class Embedded:
    row: Row
    reading: Reading


def embed(rows: Sequence[Row], encoder: Encoder) -> list[Embedded]:
    return list(map(Embedded, rows, read(encoder, [row.text for row in rows])))


def blend(network: Network, spelling: Floats, passage: Floats) -> Heads:
    """Meaning, spelling and the harm of the worst tokens err on different lines. `spelling` has its bias last."""
    hidden, hidden_bias, output, bias = (tensor.detach().numpy() for tensor in network.head.parameters())
    focus = network.focus.detach().numpy()
    meaning_share = 1 - _SPELLING_SHARE - _FOCUS_SHARE
    return Heads(
        hidden=hidden.T,
        hidden_bias=hidden_bias,
        output=output.T * meaning_share,
        direct=np.outer(np.concatenate([np.zeros_like(focus[:-1]), focus[:-1]]), _FOCUS_SHARE),
        spelling=spelling[:-1] * _SPELLING_SHARE,
        bias=bias * meaning_share + spelling[-1] * _SPELLING_SHARE + focus[-1] * _FOCUS_SHARE,
        passage=passage,
    )


def fit_passage(items: Sequence[Embedded]) -> Floats:
    means = np.stack([item.reading.mean for item in items])
    model = LogisticRegression(C=_PASSAGE_FREEDOM, max_iter=500).fit(means, [i.row.is_harmful for i in items])
    return np.append(model.coef_[0], model.intercept_).astype(np.float32)


def fit_spelling(rows: Sequence[Row]) -> Floats:
    """A column per category: a weight for each bucket of spelling, then a bias."""
    found = [fragments(wording(row.text)) for row in rows]
    matrix = csr_matrix(
        (
            np.concatenate([np.full(len(buckets), weight) for buckets, weight in found]),
            np.concatenate([buckets for buckets, _ in found]),
            np.cumsum([0, *(len(buckets) for buckets, _ in found)]),
        ),
        shape=(len(rows), BUCKETS),
    )
    weights = np.array([row.weight for row in rows], float)
    columns = []
    for category in CATEGORIES:
        labels = np.array([row.labels.get(category, -1) for row in rows])
        known = np.isin(labels, (0, 1))
        model = LogisticRegression(
            C=_SPELLING_FREEDOM, solver="liblinear", dual=True, tol=0.1, random_state=0
        )
        model.fit(matrix[known], labels[known], weights[known])
        columns.append(np.append(model.coef_[0], model.intercept_))
    return np.stack(columns, axis=1).astype(np.float32)
