"""The encoder's top layers in PyTorch, and the loop that fine-tunes them on the lower layers' output."""

import copy
import logging
import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import torch
from safetensors import safe_open
from torch import Tensor, nn
from torch.nn import functional

from moderation.scorers.local.text.encoder import CHECKPOINT, Encoder, Floats, batches_by_length
from moderation.scorers.local.text.features import wording
from moderation.scorers.local.text.heads import CATEGORIES
from moderation.training.data import Row

FROZEN_LAYERS = 6
_LAYERS, _WIDTH, _ATTENTION_HEADS = 12, 384, 12
_BATCH_TOKENS, _USUAL_TOKENS = 640, 14
_ANCHOR_EVERY, _ANCHOR_WEIGHT = 3, 3.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Example:
    states: Tensor  # tokens × width, out of the frozen layers
    labels: Tensor  # per category: 1, 0, or -1 for unknown
    weight: float
    harmful_tokens: Tensor  # per token, likewise


def label_tensor(row: Row) -> Tensor:
    return torch.tensor([float(row.labels.get(category, -1)) for category in CATEGORIES])


def masked_loss(logits: Tensor, labels: Tensor) -> Tensor:
    """A loss per row, over the columns whose label is known."""
    losses = functional.binary_cross_entropy_with_logits(logits, labels.clamp(min=0), reduction="none")
    return (losses * (labels >= 0)).sum(dim=1)


def examples(rows: Sequence[Row], lower: Encoder) -> list[Example]:
    """Run the frozen layers once over each distinct text's first piece."""
    texts = list(dict.fromkeys(row.text for row in rows))
    pieces = [lower.pieces(wording(text))[0][0] for text in texts]
    states = {texts[index]: torch.tensor(found).bfloat16() for index, found in lower.states(pieces)}
    return [
        Example(
            states[row.text], label_tensor(row), row.weight, _token_labels(row, len(states[row.text]), lower)
        )
        for row in rows
    ]


def _token_labels(row: Row, length: int, lower: Encoder) -> Tensor:
    """Known only for the corpus, whose lines are harmful or harmless from end to end."""
    if row.source != "corpus":
        return torch.full((length,), -1.0)
    labels = torch.full((length,), float(row.is_harmful))
    if row.line:
        start, end = (len(lower.pieces(wording(row.text[:at]))[0][0]) - 1 for at in row.line)
        labels[:start] = labels[end:] = 0
    return labels


class TopLayers(nn.Module):
    def __init__(self, original: Path) -> None:
        super().__init__()
        prefixes = tuple(f"encoder.layer.{index}." for index in range(FROZEN_LAYERS, _LAYERS))
        with safe_open(original / CHECKPOINT, "pt") as checkpoint:
            names = [name for name in checkpoint.keys() if name.startswith(prefixes)]  # noqa: SIM118
            self.original = {name: checkpoint.get_tensor(name).clone() for name in names}
        self.tensors = nn.ParameterDict({_key(name): value.clone() for name, value in self.original.items()})

    def forward(self, states: Tensor, present: Tensor) -> Tensor:
        for index in range(FROZEN_LAYERS, _LAYERS):
            states = self._layer(f"encoder.layer.{index}", states, present)
        return states.float()

    def changes(self) -> dict[str, Floats]:
        return {
            name: (self.tensors[_key(name)].detach() - was).numpy() for name, was in self.original.items()
        }

    def _layer(self, name: str, states: Tensor, present: Tensor) -> Tensor:
        def parameters(part: str) -> tuple[Tensor, Tensor]:
            return self.tensors[_key(f"{name}.{part}.weight")], self.tensors[_key(f"{name}.{part}.bias")]

        def add_and_norm(part: str, inner: Tensor, residual: Tensor) -> Tensor:
            total = residual.float() + functional.linear(inner, *parameters(f"{part}.dense"))
            return functional.layer_norm(total, (_WIDTH,), *parameters(f"{part}.LayerNorm"), eps=1e-12)

        query, key, value = (
            functional.linear(states, *parameters(f"attention.self.{part}"))
            .unflatten(-1, (_ATTENTION_HEADS, -1))
            .transpose(1, 2)
            for part in ("query", "key", "value")
        )
        with torch.autocast("cpu", enabled=False):  # on short texts, float32 attention is the faster
            attended = functional.scaled_dot_product_attention(
                query.float(), key.float(), value.float(), present[:, None, None, :]
            )
        states = add_and_norm("attention.output", attended.transpose(1, 2).flatten(2), states)
        inner = functional.gelu(functional.linear(states, *parameters("intermediate.dense")))
        return add_and_norm("output", inner, states)


class Network(nn.Module):
    def __init__(self, original: Path) -> None:
        super().__init__()
        self.top = TopLayers(original)
        self.head = nn.Sequential(
            nn.Dropout(0.1), nn.Linear(2 * _WIDTH, 256), nn.ReLU(), nn.Linear(256, len(CATEGORIES))
        )
        self.recall = nn.Linear(_WIDTH, _WIDTH)  # reads the original embedding back out of the tuned one
        nn.init.eye_(self.recall.weight)
        nn.init.zeros_(self.recall.bias)
        self.focus = nn.Parameter(torch.zeros(_WIDTH + 1))  # marks harmful tokens: weights, then a bias


def fine_tune(network: Network, epochs: Sequence[Sequence[Example]], rate: float, seed: int) -> None:
    """Train on each epoch's examples in turn.

    Most labels are English. A second loss keeps the original embedding recoverable, and with it the
    alignment between languages.
    """
    shuffler = random.Random(seed)
    torch.manual_seed(seed)
    batches = [batch for epoch in epochs for batch in _shuffled_batches(epoch, shuffler)]
    teacher = copy.deepcopy(network.top).requires_grad_(False)
    teacher.tensors.load_state_dict({_key(name): value for name, value in teacher.original.items()})
    groups = [
        {"params": network.top.parameters(), "lr": rate},
        {"params": [*network.head.parameters(), *network.recall.parameters(), network.focus], "lr": 5 * rate},
    ]
    optimiser = torch.optim.AdamW(groups, weight_decay=0, fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / 60, 1 - step / len(batches))
    )
    network.train()
    recent = 0.0
    for step, batch in enumerate(batches):
        states = nn.utils.rnn.pad_sequence([example.states for example in batch], batch_first=True)
        present = torch.arange(states.shape[1]) < torch.tensor([[len(example.states)] for example in batch])
        with torch.autocast("cpu", torch.bfloat16):
            tokens = network.top(functional.dropout(states, 0.1), present)
            target = (
                _pool(teacher(states, present), present)[:, :_WIDTH] if step % _ANCHOR_EVERY == 0 else None
            )
        embedding = _pool(tokens, present)
        losses = masked_loss(network.head(embedding), torch.stack([example.labels for example in batch]))
        recent += 0.01 * (losses.mean().item() - recent)
        marks = nn.utils.rnn.pad_sequence(
            [e.harmful_tokens for e in batch], batch_first=True, padding_value=-1
        )
        losses = losses + masked_loss(tokens @ network.focus[:-1] + network.focus[-1], marks) / _USUAL_TOKENS
        losses = losses * torch.tensor([example.weight for example in batch])
        if target is not None:
            likeness = functional.cosine_similarity(network.recall(embedding[:, :_WIDTH]), target)
            losses = losses + _ANCHOR_WEIGHT * (1 - likeness)
        optimiser.zero_grad()
        (losses.sum() / 32).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)
        optimiser.step()
        schedule.step()
        if step % 100 == 0:
            log.info("step %d of %d, loss %.3f", step, len(batches), recent)
    network.eval()


def _pool(states: Tensor, present: Tensor) -> Tensor:
    mask = present[..., None]
    mean = (states * mask).sum(dim=1) / mask.sum(dim=1)
    return torch.cat([mean, states.masked_fill(~mask, -1e4).amax(dim=1)], dim=1)


def _shuffled_batches(epoch: Sequence[Example], shuffler: random.Random) -> list[list[Example]]:
    mixed = shuffler.sample(epoch, len(epoch))
    lengths = [len(example.states) for example in mixed]
    batches = [[mixed[index] for index in batch] for batch in batches_by_length(lengths, _BATCH_TOKENS)]
    return shuffler.sample(batches, len(batches))


def _key(name: str) -> str:
    return name.replace(".", "-")
