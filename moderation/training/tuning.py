"""The stages of fine-tuning: on the public sets, then on the spoken corpus and mined false alarms."""

import logging
import random
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import torch

from moderation.scorers.local.text.encoder import Encoder
from moderation.training import mining, mixture, network
from moderation.training.data import CORPUS, Row, Sources
from moderation.training.workspace import Workspace

Item = TypeVar("Item")

_RATE = 2e-4
_PUBLIC_PASSES = 2
_SAVED = "network.pt"
_MINED = 1500  # fragments learnt in a round

log = logging.getLogger(__name__)


class _Course(NamedTuple):
    """Rounds over the corpus. Each has the share that it repeats, and how much talk it searches for alarms."""

    seed: int
    doubt: float
    rounds: tuple[tuple[float, int], ...]


_COURSES = (
    _Course(2, 0, ((1.0, 0), (1.0, 25000), (0.6, 5000), (0.6, 5000), (0.6, 4000))),
    _Course(3, 0.1, ((1.0, 25000), (0.8, 5000), (0.8, 0), (0.8, 9000), (0.8, 0), (1.0, 0))),
)


def tune_encoder(sources: Sources, original: Path, workspace: Workspace) -> network.Network:
    lower = workspace.encoder("lower", original, {}, network.FROZEN_LAYERS)
    torch.manual_seed(1)
    model = network.Network(original)

    def stage(name: str, inputs: object, learn: Callable[[Path], None]) -> str:
        def build(target: Path) -> None:
            learn(target)
            torch.save(model.state_dict(), target / _SAVED)

        folder = workspace.stage(name, inputs, build)
        model.load_state_dict(torch.load(folder / _SAVED, weights_only=True))
        return folder.name

    comments = mixture.public_stage(sources)
    last = stage("public", (comments, _RATE, _PUBLIC_PASSES), lambda _: _learn_public(model, lower, comments))
    corpus = mixture.corpus_lines(sources), (CORPUS / "frames.txt").read_bytes()
    for course in _COURSES:
        inputs = (last, *corpus, course, _MINED)
        last = stage("spoken", inputs, partial(_learn_spoken, model, lower, sources, course))
    return model.eval()


def _learn_public(model: network.Network, lower: Encoder, comments: Sequence[Row]) -> None:
    tuner, examples = network.Tuner(model, _RATE, seed=1), network.examples(comments, lower)
    for number in range(_PUBLIC_PASSES):
        tuner.learn(examples, number / _PUBLIC_PASSES, (number + 1) / _PUBLIC_PASSES)


def _learn_spoken(
    model: network.Network, lower: Encoder, sources: Sources, course: _Course, target: Path
) -> None:
    """What each round mined is left in `target`, to be read."""
    shuffler, tuner = random.Random(course.seed), network.Tuner(model, _RATE, course.seed, course.doubt)
    lines = mixture.corpus_lines(sources)
    losses = dict.fromkeys(range(len(lines)), 0.0)
    talk = mining.candidates(sources, shuffler)
    suspects = list(zip(talk, network.examples(talk, lower), strict=True))
    for number, (share, searched) in enumerate(course.rounds):
        if searched:
            alarms = network.highest_logits(model.eval(), [example for _, example in suspects[:searched]])
            suspects = [*_worst_first(suspects[:searched], alarms), *suspects[searched:]]
            found = "\n".join(row.text for row, _ in suspects[:_MINED])
            (target / f"mined-{number}.txt").write_text(found, encoding="utf-8")
            log.info("round %d: %d false alarms", number + 1, sum(alarm > 0 for alarm in alarms))
        mined = suspects[:_MINED] if searched else shuffler.sample(suspects, min(_MINED, len(suspects)))
        repeated = _hard_and_some_easy(losses, share, shuffler)
        rows = mixture.spoken([lines[index] for index in repeated], sources, shuffler)
        rows += mixture.beside_the_corpus(sources, shuffler)
        examples = [*network.examples(rows, lower), *(example for _, example in mined)]
        met = tuner.learn(examples, number / len(course.rounds), (number + 1) / len(course.rounds))
        losses.update(zip(repeated, met, strict=False))


def _worst_first(items: Sequence[Item], badness: Sequence[float]) -> list[Item]:
    return [items[index] for index in sorted(range(len(items)), key=lambda index: -badness[index])]


def _hard_and_some_easy(losses: dict[int, float], share: float, shuffler: random.Random) -> list[int]:
    """Most lines are learnt at once, so two thirds of a round goes to those that were not."""
    ranked = _worst_first(list(losses), list(losses.values()))
    size = round(share * len(ranked))
    hard = size * 2 // 3
    return ranked[:hard] + shuffler.sample(ranked[hard:], size - hard)
