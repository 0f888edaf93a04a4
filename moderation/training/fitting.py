"""Fit the heads on the tuned encoder's output, exactly as the scorer will see it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from scipy.sparse import csr_matrix
from sklearn.linear_model import LogisticRegression
from torch import nn

from moderation.scorers.local.text.encoder import Encoder, Floats
from moderation.scorers.local.text.features import BUCKETS, fragments
from moderation.scorers.local.text.heads import CATEGORIES, Heads
from moderation.scorers.local.text.reading import Reading, read
from moderation.training.data import Row
from moderation.training.network import label_tensor, masked_loss

_HIDDEN, _EPOCHS, _BATCH = 256, 3, 128
_SPELLING_FREEDOM, _PASSAGE_FREEDOM = 8.0, 0.05
_DOUBT = 0.03  # labels are softened by this much, which steadies the scores of unfamiliar lines
_SPELLING_SHARE = 0.15
# Harmful tokens are no sign of hate in particular: they mark the abuse of one person just as well.
_FOCUS_SHARE = np.array([0 if category == "hate" else 0.2 for category in CATEGORIES], np.float32)


@dataclass(frozen=True)
class Embedded:
    row: Row
    reading: Reading


def embed(rows: Sequence[Row], encoder: Encoder) -> list[Embedded]:
    return list(map(Embedded, rows, read(encoder, [row.text for row in rows])))


def fit_heads(items: Sequence[Embedded], focus: Floats, passages: Sequence[Embedded]) -> Heads:
    """A blend of three models: meaning, spelling, and how harmful the encoder finds the worst tokens.

    They are fitted apart, since the encoder has seen these rows and would leave the others nothing to learn.
    """
    hidden, output = _fit_meaning(items)
    spelling, spelling_bias = _fit_spelling(items)
    meaning_share = 1 - _SPELLING_SHARE - _FOCUS_SHARE
    on_focused_half = np.concatenate([np.zeros_like(focus[:-1]), focus[:-1]])
    return Heads(
        hidden=hidden.weight.detach().numpy().T,
        hidden_bias=hidden.bias.detach().numpy(),
        output=output.weight.detach().numpy().T * meaning_share,
        direct=np.outer(on_focused_half, _FOCUS_SHARE),
        spelling=spelling * _SPELLING_SHARE,
        bias=output.bias.detach().numpy() * meaning_share
        + spelling_bias * _SPELLING_SHARE
        + focus[-1] * _FOCUS_SHARE,
        passage=fit_passage(passages),
    )


def fit_passage(items: Sequence[Embedded]) -> Floats:
    means = np.stack([item.reading.mean for item in items])
    model = LogisticRegression(C=_PASSAGE_FREEDOM, max_iter=500).fit(means, [i.row.is_harmful for i in items])
    return np.append(model.coef_[0], model.intercept_).astype(np.float32)


def _fit_meaning(items: Sequence[Embedded]) -> tuple[nn.Linear, nn.Linear]:
    torch.manual_seed(0)
    hidden, output = nn.Linear(len(items[0].reading.mean), _HIDDEN), nn.Linear(_HIDDEN, len(CATEGORIES))
    model = nn.Sequential(nn.Dropout(0.2), hidden, nn.ReLU(), nn.Dropout(0.2), output)
    embeddings = [
        torch.tensor(np.stack([piece.embedding for piece in item.reading.pieces])) for item in items
    ]
    labels = torch.stack([label_tensor(item.row) for item in items])
    labels = torch.where(labels >= 0, labels.clamp(_DOUBT / 10, 1 - _DOUBT), labels)
    weights = torch.tensor([float(item.row.weight) for item in items])
    batches = [batch for _ in range(_EPOCHS) for batch in torch.randperm(len(items)).split(_BATCH)]
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.1, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 2e-3, total_steps=len(batches))
    for batch in batches:
        pieces = [embeddings[index] for index in batch.tolist()]
        lengths = torch.tensor([len(part) for part in pieces])
        highest = torch.segment_reduce(model(torch.cat(pieces)), "max", lengths=lengths)
        optimiser.zero_grad()
        (masked_loss(highest, labels[batch]) * weights[batch]).mean().backward()
        optimiser.step()
        schedule.step()
    return hidden, output


def _fit_spelling(items: Sequence[Embedded]) -> tuple[Floats, Floats]:
    found = [fragments(" ".join(piece.words for piece in item.reading.pieces)) for item in items]
    matrix = csr_matrix(
        (
            np.concatenate([np.full(len(buckets), weight) for buckets, weight in found]),
            np.concatenate([buckets for buckets, _ in found]),
            np.cumsum([0, *(len(buckets) for buckets, _ in found)]),
        ),
        shape=(len(items), BUCKETS),
    )
    weights = np.array([item.row.weight for item in items], float)
    models = []
    for category in CATEGORIES:
        labels = np.array([item.row.labels.get(category, -1) for item in items])
        known = labels >= 0
        model = LogisticRegression(
            C=_SPELLING_FREEDOM, solver="liblinear", dual=True, tol=0.1, random_state=0
        )
        models.append(model.fit(matrix[known], labels[known], weights[known]))
    return (
        np.stack([model.coef_[0] for model in models], axis=1).astype(np.float32),
        np.array([model.intercept_[0] for model in models], np.float32),
    )
