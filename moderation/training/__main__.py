"""Train the text model, print its figures on left-out data, and install the weights."""

import argparse
import logging
import os
import random
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, compress
from pathlib import Path

import numpy as np
import torch

from moderation.errors import InputError
from moderation.lib.model_cache import ModelOptions, default_cache_dir
from moderation.scorers.local.text import LocalTextScorer, english, heads, normalise
from moderation.scorers.local.text.encoder import CHECKPOINT, FOCUS, Encoder
from moderation.scorers.local.text.english_encoder import EnglishEncoder
from moderation.scorers.local.text.features import wording
from moderation.scorers.local.text.languages import is_plain_english
from moderation.scorers.local.text.long_talk import TalkScale
from moderation.scorers.local.text.reading import read
from moderation.training import data, export, figures, fitting, mixture, talk
from moderation.training.calibration import calibrate, calibrate_blend, fit_talk_scale, highest_readings
from moderation.training.english_network import EnglishNetwork
from moderation.training.english_tuning import tune_english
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

    original, larger = fetch_checkpoint(LocalTextScorer()), fetch_checkpoint(english.EnglishModel())
    network = tune_encoder(sources, original, workspace)
    changes = export.pack_changes(network.top.changes() | {FOCUS: network.focus.detach().numpy()})
    draft, weights = options.work / "draft.npz", options.work / "weights.npz"
    np.savez(draft, allow_pickle=False, **changes)  # the heads must meet the encoder as it ships
    key = heads.sha256_of(draft)[:12]
    encoder = workspace.encoder(key, original, heads.encoder_changes(draft))
    passages = fitting.embed(sources["openai-moderation"], encoder)
    dev = _dev_rows(sources)
    fitted, folds = _fit(sources, network, encoder, workspace, passages, dev)

    second = tune_english(sources, larger, workspace, partial(_logits, encoder, fitted), key)
    factors = export.pack_factors(second.factors())
    np.savez(draft, allow_pickle=False, **factors)
    reader = workspace.english_encoder(heads.sha256_of(draft)[:12], larger, english.encoder_changes(draft))
    blend = _fit_blend(second, reader, encoder, fitted, dev)
    blend.revise([item.reading for item in passages], fitted, reader)
    changes |= factors | export.pack_blend(blend, heads.sha256_of(larger / CHECKPOINT))

    def scorer_with(scale: TalkScale, path: Path) -> LocalTextScorer:
        export.write_weights(path, fitted, changes, heads.sha256_of(original / CHECKPOINT), scale)
        return LocalTextScorer(options=ModelOptions(options.work, options.threads), weights=path)

    unweighed = scorer_with(TalkScale(), draft)
    harmful = highest_readings([row.text for row in dev if row.is_harmful], unweighed.logits)
    scale = fit_talk_scale([talk.score_talk(path, unweighed) for path in calibrating], harmful)
    scorer = scorer_with(scale, weights)
    if options.install:
        export.replace_file(heads.WEIGHTS, weights.read_bytes())
    print(f"The weights are in {heads.WEIGHTS if options.install else weights}, with {scale}")
    print(f"Talk to measure with `reelcheck evaluate`: {' '.join(path.name for path in reporting)}")
    print(f"On the {options.split} split:")
    any_harm = _any_harm(passages, fitted, folds)
    for name, value in chain(any_harm, figures.Examination(scorer, sources, options.split).figures()):
        print(f"{name:<74} {value}", flush=True)


def _fit(
    sources: data.Sources,
    network: Network,
    encoder: Encoder,
    workspace: Workspace,
    passages: Sequence[fitting.Embedded],
    dev: Sequence[data.Row],
) -> tuple[heads.Heads, list[heads.Heads]]:
    """The calibrated heads, and for each fold of `passages`, heads whose passage head has not seen it."""
    rows = mixture.spelling_stage(sources)
    folder = workspace.stage("spelling", rows, lambda at: np.save(at / "all.npy", fitting.fit_spelling(rows)))
    seen = [item for item in passages if item.row.split != "test"]
    raw = fitting.blend(network, np.load(folder / "all.npy"), fitting.fit_passage(seen))
    logits = highest_readings([row.text for row in dev], partial(_logits, encoder, raw))
    folds = []
    for fold in range(_FOLDS):
        others = [item for index, item in enumerate(passages) if index % _FOLDS != fold]
        folds.append(calibrate(replace(raw, passage=fitting.fit_passage(others)), dev, logits))
    return calibrate(raw, dev, logits), folds


def _fit_blend(
    second: EnglishNetwork,
    reader: EnglishEncoder,
    encoder: Encoder,
    first: heads.Heads,
    dev: Sequence[data.Row],
) -> english.Blend:
    """The two models count alike: the first one's logits are stretched to the spread of the second's."""
    rows = [row for row in dev if is_plain_english(wording(row.text))]
    output, bias = (tensor.detach().numpy() for tensor in second.head.parameters())
    own = _logits(encoder, first, [row.text for row in rows])
    suspect = own.max(axis=1) >= english.SUSPECT
    theirs = reader.embed([wording(row.text) for row in compress(rows, suspect)]) @ output.T + bias
    stretch = theirs.max(axis=1).std() / own[suspect].max(axis=1).std()
    raw = english.Blend(output.T / 2, bias / 2, np.full_like(bias, stretch / 2))

    def logits_of(texts: Sequence[str]) -> heads.Floats:
        readings = read(encoder, texts)
        raw.revise(readings, first, reader)
        return np.stack([first.of_text(one) for one in readings])

    return calibrate_blend(raw, rows, highest_readings([row.text for row in rows], logits_of))


def _logits(encoder: Encoder, first: heads.Heads, texts: Sequence[str]) -> heads.Floats:
    return np.stack([first.of_text(one) for one in read(encoder, texts)])


def _any_harm(
    passages: Sequence[fitting.Embedded], final: heads.Heads, folds: Sequence[heads.Heads]
) -> Iterator[figures.Figure]:
    """The figures on openai-moderation, which only the passage head sees."""
    crossed = [folds[index % _FOLDS].of_text(item.reading) for index, item in enumerate(passages)]
    yield from figures.any_harm("cross-validated", [item.row for item in passages], np.stack(crossed))
    unseen = [item for item in passages if item.row.split == "test"]
    of_unseen = np.stack([final.of_text(item.reading) for item in unseen])
    yield from figures.any_harm("unseen rows", [item.row for item in unseen], of_unseen)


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
