"""The second model's top layers in PyTorch. They stay as published, and learn a low-rank change each."""

import math
from pathlib import Path

import torch
from safetensors import safe_open
from torch import Tensor, nn
from torch.nn import functional

from moderation.scorers.local.text.encoder import CHECKPOINT, Floats
from moderation.scorers.local.text.english_encoder import MOST_TOKENS
from moderation.scorers.local.text.heads import CATEGORIES
from moderation.training.network import HAS_BF16, masked_mean

FROZEN_LAYERS = 6
_LAYERS, _WIDTH, _ATTENTION_HEADS, _RANK = 12, 768, 12, 16
_EXACT_DISTANCES, _BUCKETS_EACH_WAY, _FARTHEST = 8, 16, 128
_PRECISION = torch.bfloat16 if HAS_BF16 else torch.float32


class _Adapted(nn.Module):
    """The checkpoint's linear layers of these `names`, side by side, and a low-rank change to them."""

    def __init__(self, tensors: dict[str, Tensor], *names: str) -> None:
        super().__init__()
        self._names = names
        self._weight, self._bias = (
            torch.cat([tensors[f"{name}.{kind}"] for name in names]).to(_PRECISION)
            for kind in ("weight", "bias")
        )
        outputs, inputs = self._weight.shape
        self.down = nn.Parameter(torch.randn(_RANK, inputs) / math.sqrt(inputs))
        self.up = nn.Parameter(torch.zeros(outputs, _RANK))

    def forward(self, states: Tensor) -> Tensor:
        flat = states.flatten(0, 1).to(_PRECISION)
        thin = functional.linear(flat, self.down.to(_PRECISION))
        published = functional.linear(flat, self._weight, self._bias)
        return torch.addmm(published, thin, self.up.to(_PRECISION).T).unflatten(0, states.shape[:2])

    def factors(self) -> dict[str, tuple[Floats, Floats]]:
        ups, down = self.up.detach().chunk(len(self._names)), self.down.detach().numpy()
        return {f"{name}.weight": (up.numpy(), down) for name, up in zip(self._names, ups, strict=True)}


class _Layer(nn.Module):
    def __init__(self, tensors: dict[str, Tensor], name: str) -> None:
        super().__init__()
        self.inputs = _Adapted(tensors, *(f"{name}.attention.attn.{part}" for part in "qkv"))
        self.attended = _Adapted(tensors, f"{name}.attention.attn.o")
        self.widen = _Adapted(tensors, f"{name}.intermediate.dense")
        self.narrow = _Adapted(tensors, f"{name}.output.dense")
        self._norms = [
            [tensors[f"{name}.{part}.LayerNorm.{kind}"].clone() for kind in ("weight", "bias")]
            for part in ("attention", "output")
        ]

    def forward(self, states: Tensor, bias: Tensor) -> Tensor:
        heads = self.inputs(states).float().unflatten(-1, (3, _ATTENTION_HEADS, -1)).permute(2, 0, 3, 1, 4)
        attended = functional.scaled_dot_product_attention(*heads, bias).transpose(1, 2).flatten(2)
        states = functional.layer_norm(states + self.attended(attended), (_WIDTH,), *self._norms[0])
        inner = self.narrow(functional.gelu(self.widen(states)))
        return functional.layer_norm(states + inner, (_WIDTH,), *self._norms[1])


class EnglishNetwork(nn.Module):
    def __init__(self, original: Path) -> None:
        super().__init__()
        with safe_open(original / CHECKPOINT, "pt") as checkpoint:
            tensors = {name: checkpoint.get_tensor(name) for name in checkpoint.keys()}  # noqa: SIM118
            self.layers = nn.ModuleList(
                _Layer(tensors, f"encoder.layer.{index}") for index in range(FROZEN_LAYERS, _LAYERS)
            )
            self._bias = tensors["encoder.relative_attention_bias.weight"][_buckets()].permute(2, 0, 1)
        self.head = nn.Linear(_WIDTH, len(CATEGORIES))
        nn.init.zeros_(self.head.weight)
        nn.init.constant_(self.head.bias, -2.5)

    def forward(self, states: Tensor, present: Tensor) -> Tensor:
        """Each text's logits, from the states that the frozen layers gave its tokens."""
        length = states.shape[1]
        bias = self._bias[None, :, :length, :length] - 1e4 * ~present[:, None, None, :]
        for layer in self.layers:
            states = layer(states, bias)
        embedding = functional.layer_norm(masked_mean(states, present), (_WIDTH,))
        return self.head(functional.dropout(embedding, 0.1, self.training))

    def factors(self) -> dict[str, tuple[Floats, Floats]]:
        """For each changed matrix of the checkpoint, the two whose product is the change."""
        adapted = [each for each in self.modules() if isinstance(each, _Adapted)]
        return {name: pair for each in adapted for name, pair in each.factors().items()}


def _buckets() -> Tensor:
    """MPNet's class of the distance between each two tokens: exact when near, logarithmic when far."""
    offsets = torch.arange(MOST_TOKENS)[None] - torch.arange(MOST_TOKENS)[:, None]
    distances = offsets.abs()
    far = torch.log(distances.clamp(min=1) / _EXACT_DISTANCES) / math.log(_FARTHEST / _EXACT_DISTANCES)
    coarse = _EXACT_DISTANCES + (far * (_BUCKETS_EACH_WAY - _EXACT_DISTANCES)).long()
    buckets = torch.where(distances < _EXACT_DISTANCES, distances, coarse.clamp(max=_BUCKETS_EACH_WAY - 1))
    return buckets + _BUCKETS_EACH_WAY * (offsets > 0)
