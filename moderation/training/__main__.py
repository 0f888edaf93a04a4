"""Train the text model, print its figures on left-out data, and install the weights."""

import argparse
import logging
import os
import random
import sys
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import torch

from moderation.errors import InputError
from moderation.lib.model_cache import ModelOptions, default_cache_dir
from moderation.scorers.local.text import LocalTextScorer, heads, normalise
from moderation.scorers.local.text.encoder import CHECKPOINT, FOCUS, Encoder
from moderation.training import data, export, figures, fitting, mixture
from moderation.training.calibration import calibrate
from moderation.training.lexicon import common_words
from moderation.training.tuning import tune_encoder
from moderation.training.workspace import Workspace, fetch_checkpoint

_FOLDS = 5
_DEV_SIZES = {"corpus": 10_000, "chat": 6000, "speeches": 1000}


def main() -> None:
    options = _arguments()
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("moderation").setLevel(logging.INFO)
    torch.set_num_threads(options.threads)
    workspace = Workspace(options.work)
    sources = data.read_sources(options.data)
    if options.install:  # first, since the model must learn on text as the new list normalises it
        export.replace_file(normalise.WORDS, "\n".join([*common_words(sources), ""]).encode())

    original = fetch_checkpoint()
    changes = tune_encoder(sources, original, workspace)
    unpacked = heads.encoder_changes(changes)
    encoder = workspace.encoder(changes.parent.name, original, unpacked)
    fitted, cross_validated = _fit(sources, encoder, unpacked[FOCUS])
    weights = options.work / "weights.npz"
    with np.load(changes) as packed:
        export.write_weights(weights, fitted, packed, heads.sha256_of(original / CHECKPOINT))

    scorer = LocalTextScorer(options=ModelOptions(options.work, options.threads), weights=weights)
    print(f"{scorer.version}, on the {options.split} split")
    for name, value in chain(
        figures.any_harm(sources["openai-moderation"], cross_validated),
        figures.Examination(scorer, sources, options.split).figures(),
    ):
        print(f"{name:<74} {value}", flush=True)
    if options.install:
        export.replace_file(heads.WEIGHTS, weights.read_bytes())
    print(f"The weights are in {heads.WEIGHTS if options.install else weights}")


def _fit(sources: data.Sources, encoder: Encoder, focus: heads.Floats) -> tuple[heads.Heads, heads.Floats]:
    """The final heads, and cross-validated scores for openai-moderation. Only the passage head sees it."""
    shuffler = random.Random(0)
    dev = [
        row for name, size in _DEV_SIZES.items() for row in data.sample(sources[name], "dev", size, shuffler)
    ]
    passages = fitting.embed(sources["openai-moderation"], encoder)
    raw = fitting.fit_heads(fitting.embed(mixture.head_stage(sources), encoder), focus, passages)
    dev_logits = np.stack(
        [raw.logits(item.reading.pieces).max(axis=0) for item in fitting.embed(dev, encoder)]
    )

    logits = np.zeros((len(passages), len(heads.CATEGORIES)), np.float32)
    for fold in range(_FOLDS):
        others = [item for index, item in enumerate(passages) if index % _FOLDS != fold]
        blind = calibrate(replace(raw, passage=fitting.fit_passage(others)), dev, dev_logits)
        logits[fold::_FOLDS] = [blind.of_text(item.reading) for item in passages[fold::_FOLDS]]
    return calibrate(raw, dev, dev_logits), heads.to_scores(logits)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/train-text", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the public sets, as NAME.jsonl.gz")
    parser.add_argument("--install", action="store_true", help="replace the shipped weights and word list")
    parser.add_argument("--split", choices=("dev", "test"), default="test", help="use dev while tuning")
    parser.add_argument(
        "--work",
        type=Path,
        default=default_cache_dir() / "training",
        help="where finished stages are kept; empty it after changing how text is worded or the network",
    )
    parser.add_argument("--threads", type=int, default=os.cpu_count() or 1)
    return parser.parse_args()


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        print(f"train-text: {error}", file=sys.stderr)
        sys.exit(2)
