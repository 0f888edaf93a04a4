"""Fine-tune the second model: on the English of the corpus and the public sets, and the first one's suspects."""

import logging
import random
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from moderation.scorers.local.text import english_encoder
from moderation.scorers.local.text.encoder import Floats, batches_by_length
from moderation.scorers.local.text.features import wording
from moderation.scorers.local.text.languages import is_plain_english
from moderation.training import mining, mixture, network
from moderation.training.data import Row, Sources
from moderation.training.english_network import FROZEN_LAYERS, EnglishNetwork
from moderation.training.workspace import Workspace

# For each round, the share of the corpus and of the public sets that it learns.
_ROUNDS = ((0.8, 0.14), (0.7, 0.13), (1.0, 0.08))
_RATE, _WARMING_STEPS, _BATCH_TOKENS = 1.5e-3, 30, 512
_SUSPECTS, _MINED, _AT_RANDOM = 5000, 1200, 600  # fragments of talk: searched, and learnt in a round
_LABELS = 0.001, 0.98  # softened, since some are wrong
_SAVED = "network.pt"

log = logging.getLogger(__name__)


def tune_english(
    sources: Sources, original: Path, workspace: Workspace, first: Callable[[Sequence[str]], Floats], key: str
) -> EnglishNetwork:
    """`first` gives the logits of the first model, which `key` identifies."""
    torch.manual_seed(4)
    model = EnglishNetwork(original)

    def build(target: Path) -> None:
        lower = workspace.english_encoder("lower", original, {}, FROZEN_LAYERS)
        _Course(model, lower, sources).learn(first)
        torch.save(model.state_dict(), target / _SAVED)

    folder = workspace.stage("english", (key, _ROUNDS, _RATE, _SUSPECTS, _MINED), build)
    model.load_state_dict(torch.load(folder / _SAVED, weights_only=True))
    return model.eval()


class _Course:
    def __init__(
        self, model: EnglishNetwork, lower: english_encoder.EnglishEncoder, sources: Sources
    ) -> None:
        self._model, self._lower, self._sources = model, lower, sources
        self._shuffler = random.Random(4)
        self._optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0, fused=True)
        self._states: dict[str, Tensor] = {}

    def learn(self, first: Callable[[Sequence[str]], Floats]) -> None:
        shuffler, sources = self._shuffler, self._sources
        lines = _english(mixture.corpus_lines(sources))
        talk = _english(mining.candidates(sources, shuffler))
        suspects = _worst_first(talk, first([row.text for row in talk]))[:_SUSPECTS]
        for number, (of_corpus, of_public) in enumerate(_ROUNDS):
            if number > 1:  # by now it has false alarms of its own
                suspects = _worst_first(suspects, self._logits(suspects))
            rows = mixture.spoken(shuffler.sample(lines, round(of_corpus * len(lines))), sources, shuffler)
            rows += _english(mixture.beside_the_corpus(sources, shuffler, of_public))
            rows += suspects[:_MINED] + shuffler.sample(talk, min(_AT_RANDOM, len(talk)))
            self._round(shuffler.sample(rows, len(rows)), number)

    def _round(self, rows: Sequence[Row], number: int) -> None:
        states = self._lower_states(rows)
        batches = list(batches_by_length([len(each) for each in states], _BATCH_TOKENS))
        self._shuffler.shuffle(batches)
        self._model.train()
        met = []
        for step, batch in enumerate(batches):
            warmth = 1 if number else (step + 1) / _WARMING_STEPS
            for group in self._optimiser.param_groups:
                group["lr"] = _RATE * min(warmth, 1 - (number + step / len(batches)) / len(_ROUNDS))
            labels = torch.stack([network.label_tensor(rows[index]) for index in batch])
            logits = self._model(*network.padded([states[index] for index in batch]))
            losses = network.masked_loss(logits, torch.where(labels >= 0, labels.clamp(*_LABELS), labels))
            self._optimiser.zero_grad()
            (losses @ torch.tensor([float(rows[index].weight) for index in batch]) / 32).backward()
            nn.utils.clip_grad_norm_(self._model.parameters(), 2.0, foreach=True)
            self._optimiser.step()
            met += losses.tolist()
        log.info("round %d of %d: %d rows, loss %.3f", number + 1, len(_ROUNDS), len(rows), np.mean(met))

    @torch.no_grad()
    def _logits(self, rows: Sequence[Row]) -> Floats:
        states = self._lower_states(rows)
        logits = torch.zeros(len(rows), self._model.head.out_features)
        for batch in batches_by_length([len(each) for each in states], _BATCH_TOKENS):
            logits[batch] = self._model.eval()(*network.padded([states[index] for index in batch]))
        return logits.numpy()

    def _lower_states(self, rows: Sequence[Row]) -> list[Tensor]:
        """The frozen layers run once over each distinct wording."""
        texts = [wording(row.text) for row in rows]
        new = [text for text in dict.fromkeys(texts) if text not in self._states]
        for index, states in self._lower.states([self._lower.ids(text) for text in new]):
            self._states[new[index]] = torch.tensor(states).bfloat16()
        return [self._states[text] for text in texts]


def _english(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if is_plain_english(wording(row.text))]


def _worst_first(rows: Sequence[Row], logits: Floats) -> list[Row]:
    return [rows[index] for index in np.argsort(-logits.max(axis=1), kind="stable")]
