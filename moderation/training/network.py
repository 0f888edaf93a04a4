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
from torch.nn.utils.rnn import pad_sequence

from moderation.scorers.local.text.encoder import CHECKPOINT, Encoder, Floats, batches_by_length
from moderation.scorers.local.text.features import wording
from moderation.scorers.local.text.heads import CATEGORIES
from moderation.training.data import TALK, Row

FROZEN_LAYERS = 6
_LAYERS, _WIDTH, _ATTENTION_HEADS = 12, 384, 12
_BATCH_TOKENS, _USUAL_TOKENS, _WARMING_STEPS = 640, 14, 60
_ANCHOR_EVERY, _ANCHOR_WEIGHT = 5, 4.0
HAS_BF16 = any(has for name, has in torch.cpu.get_capabilities().items() if "bf16" in name)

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
    """Known only for the corpus and mined talk, whose lines are harmful or harmless from end to end."""
    if row.source not in ("corpus", TALK):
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
        with torch.autocast("cpu", torch.bfloat16, enabled=HAS_BF16):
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
            total = residual + functional.linear(inner, *parameters(f"{part}.dense"))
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

    def forward(self, states: Tensor, present: Tensor) -> tuple[Tensor, Tensor]:
        """Each text's embedding, pooled as the scorer pools it, and each token's harm."""
        tokens = self.top(states, present)
        harm = tokens @ self.focus[:-1] + self.focus[-1]
        shares = functional.logsigmoid(harm).masked_fill(~present, -1e4).softmax(dim=1)
        return torch.cat([masked_mean(tokens, present), (tokens * shares[..., None]).sum(dim=1)], dim=1), harm


class Tuner:
    """Fine-tunes a network over one or more passes, at a rate that falls to nothing by the last.

    Most labels are English. A second loss keeps the original embedding recoverable, and with it the
    alignment between languages. `doubt` is the share of tokens that it hides; it also softens the labels.
    """

    def __init__(self, network: Network, rate: float, seed: int, doubt: float = 0) -> None:
        self._network, self._rate, self._doubt, self._steps = network, rate, doubt, 0
        self._shuffler = random.Random(seed)
        torch.manual_seed(seed)
        self._teacher = copy.deepcopy(network.top).requires_grad_(False)
        self._teacher.tensors.load_state_dict({_key(name): was for name, was in network.top.original.items()})
        added = [*network.head.parameters(), *network.recall.parameters(), network.focus]
        groups = [{"params": network.top.parameters()}, {"params": added}]
        self._optimiser = torch.optim.AdamW(groups, weight_decay=0, fused=True)

    def learn(self, examples: Sequence[Example], start: float = 0, end: float = 1) -> list[float]:
        """One pass, from `start` to `end` of the whole training. Returns the loss that each example met."""
        batches = _shuffled_batches(examples, self._shuffler)
        met = torch.zeros(len(examples))
        self._network.train()
        for step, batch in enumerate(batches):
            pace = min((self._steps + 1) / _WARMING_STEPS, 1 - start - (end - start) * step / len(batches))
            for group, times in zip(self._optimiser.param_groups, (1, 5), strict=True):
                group["lr"] = self._rate * times * pace
            met[batch] = self._step([examples[index] for index in batch])
            if step % 100 == 0:
                log.info("step %d of %d, loss %.3f", step, len(batches), met[met > 0].mean())
        self._network.eval()
        return met.tolist()

    def _step(self, batch: Sequence[Example]) -> Tensor:
        network = self._network
        states, present = padded([example.states for example in batch])
        labels = torch.stack([example.labels for example in batch])
        if self._doubt:
            present[:, 1:] &= torch.rand(present[:, 1:].shape) >= self._doubt
            labels = torch.where(labels >= 0, labels.clamp(self._doubt / 100, 1 - self._doubt / 5), labels)
        embedding, harm = network(functional.dropout(states, 0.05), present)
        met = masked_loss(network.head(embedding), labels)
        marks = pad_sequence(
            [example.harmful_tokens for example in batch], batch_first=True, padding_value=-1
        )
        losses = met + masked_loss(harm, marks) / _USUAL_TOKENS
        losses = losses * torch.tensor([example.weight for example in batch])
        if self._steps % _ANCHOR_EVERY == 0:
            target = masked_mean(self._teacher(states, present), present)
            likeness = functional.cosine_similarity(network.recall(embedding[:, :_WIDTH]), target)
            losses = losses + _ANCHOR_WEIGHT * (1 - likeness)
        self._optimiser.zero_grad()
        (losses.sum() / 32).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)
        self._optimiser.step()
        self._steps += 1
        return met.detach()


@torch.no_grad()
def highest_logits(network: Network, examples: Sequence[Example]) -> list[float]:
    highest = torch.zeros(len(examples))
    for batch in batches_by_length([len(example.states) for example in examples], _BATCH_TOKENS):
        embedding, _ = network(*padded([examples[index].states for index in batch]))
        highest[batch] = network.head(embedding).amax(dim=1)
    return highest.tolist()


def padded(texts: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    """The texts' states as one batch, and which of its places hold a token."""
    states = pad_sequence(list(texts), batch_first=True).float()
    return states, torch.arange(states.shape[1]) < torch.tensor([[len(text)] for text in texts])


def masked_mean(states: Tensor, present: Tensor) -> Tensor:
    mask = present[..., None]
    return (states * mask).sum(dim=1) / mask.sum(dim=1)


def _shuffled_batches(examples: Sequence[Example], shuffler: random.Random) -> list[list[int]]:
    mixed = shuffler.sample(range(len(examples)), len(examples))
    lengths = [len(examples[index].states) for index in mixed]
    batches = [[mixed[place] for place in batch] for batch in batches_by_length(lengths, _BATCH_TOKENS)]
    return shuffler.sample(batches, len(batches))


def _key(name: str) -> str:
    return name.replace(".", "-")
