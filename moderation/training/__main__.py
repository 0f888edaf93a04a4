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
from moderation.scorers.local.text.long_talk import TalkScale
from moderation.scorers.local.text.reading import read
from moderation.training import data, export, figures, fitting, mixture, talk
from moderation.training.calibration import calibrate, fit_talk_scale, highest_readings
from moderation.training.lexicon import common_words
from moderation.training.network import Network
from moderation.training.tuning import tune_encoder
from moderation.training.workspace import Workspace, fetch_checkpoint

_FOLDS = 5
_DEV_COMMENTS = ("convabuse", "davidson", "diasafety-offending", "germeval2018", "surge", "chat", "clinc")
_DEV_SIZE = 250  # harmless rows from each


def main() -> None:
    options = _arguments()
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("moderation").setLevel(logging.INFO)
    torch.set_num_threads(options.threads)
    workspace = Workspace(options.work)
    sources = data.read_sources(options.data)
    calibrating, reporting = talk.halves(options.talk or options.data.parent / "ordinary" / "talk")
    if options.word_list:  # first, since the model must learn on text as the new list normalises it
        export.replace_file(normalise.WORDS, "\n".join([*common_words(sources), ""]).encode())

    original = fetch_checkpoint()
    network = tune_encoder(sources, original, workspace)
    changes = export.pack_changes(network.top.changes() | {FOCUS: network.focus.detach().numpy()})
    draft, weights = options.work / "draft.npz", options.work / "weights.npz"
    np.savez(draft, allow_pickle=False, **changes)  # the heads must meet the encoder as it ships
    encoder = workspace.encoder(heads.sha256_of(draft)[:12], original, heads.encoder_changes(draft))
    fitted, any_harm = _fit(sources, network, encoder, workspace)

    def scorer_with(scale: TalkScale, path: Path) -> LocalTextScorer:
        export.write_weights(path, fitted, changes, heads.sha256_of(original / CHECKPOINT), scale)
        return LocalTextScorer(options=ModelOptions(options.work, options.threads), weights=path)

    unweighed = scorer_with(TalkScale(), draft)
    scale = fit_talk_scale([talk.score_talk(path, unweighed) for path in calibrating])
    scorer = scorer_with(scale, weights)
    if options.install:
        export.replace_file(heads.WEIGHTS, weights.read_bytes())
    print(f"The weights are in {heads.WEIGHTS if options.install else weights}, with {scale}")
    print(f"Talk to measure with `reelcheck evaluate`: {' '.join(path.name for path in reporting)}")
    print(f"On the {options.split} split:")
    for name, value in chain(any_harm, figures.Examination(scorer, sources, options.split).figures()):
        print(f"{name:<74} {value}", flush=True)


def _fit(
    sources: data.Sources, network: Network, encoder: Encoder, workspace: Workspace
) -> tuple[heads.Heads, list[figures.Figure]]:
    """The calibrated heads, and their figures on openai-moderation, which only the passage head sees."""
    rows = mixture.spelling_stage(sources)
    folder = workspace.stage("spelling", rows, lambda at: np.save(at / "all.npy", fitting.fit_spelling(rows)))
    passages = fitting.embed(sources["openai-moderation"], encoder)
    unseen = [item for item in passages if item.row.split == "test"]
    seen = [item for item in passages if item.row.split != "test"]
    raw = fitting.blend(network, np.load(folder / "all.npy"), fitting.fit_passage(seen))
    dev = _dev_rows(sources)
    dev_logits = highest_readings(
        [row.text for row in dev], lambda texts: np.stack([raw.of_text(one) for one in read(encoder, texts)])
    )
    final = calibrate(raw, dev, dev_logits)

    crossed = np.zeros((len(passages), len(heads.CATEGORIES)), np.float32)
    for fold in range(_FOLDS):
        others = [item for index, item in enumerate(passages) if index % _FOLDS != fold]
        blind = calibrate(replace(raw, passage=fitting.fit_passage(others)), dev, dev_logits)
        crossed[fold::_FOLDS] = [blind.of_text(item.reading) for item in passages[fold::_FOLDS]]
    of_unseen = np.stack([final.of_text(item.reading) for item in unseen])
    return final, [
        *figures.any_harm("cross-validated", [item.row for item in passages], crossed),
        *figures.any_harm("unseen rows", [item.row for item in unseen], of_unseen),
    ]


def _dev_rows(sources: data.Sources) -> list[data.Row]:
    shuffler = random.Random(0)
    rows = [row for row in sources["corpus"] if row.split == "dev"]
    for name in _DEV_COMMENTS:
        harmless = (row for row in sources[name] if not any(row.labels.values()) and len(row.text) <= 150)
        rows += data.sample(harmless, "dev", _DEV_SIZE, shuffler)
    return rows


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/train-text", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the public sets, as NAME.jsonl.gz")
    parser.add_argument("--install", action="store_true", help="replace the shipped weights")
    parser.add_argument("--word-list", action="store_true", help="first count the shipped word list afresh")
    parser.add_argument("--talk", type=Path, help="captions of ordinary talk (DATA/../ordinary/talk)")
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
