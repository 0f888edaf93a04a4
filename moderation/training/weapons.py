"""Train the weapons head on labelled photos, and measure it on each source with that source left out."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moderation.errors import InputError, ModelUnavailableError
from moderation.scorers.local.embeddings import PictureEmbedder
from moderation.scorers.local.weapons import WeaponsScorer
from moderation.scorers.local.weapons_head import HEAD, Head
from moderation.training.photos import Photo, find_photos

_REVIEW = 0.6
_FALSE_ALARMS = 0.006  # the share of harmless photos, each from a source left out, that may reach _REVIEW
_PENALTY = 0.001
_ROUNDS = 5
# Its guns are a few pixels wide, so a head would learn to flag whatever looks like a security camera.
_NEVER_TRAINED_ON = "weapons-cctv"


@dataclass(frozen=True)
class Example:
    patches: NDArray[np.float32]
    source: str
    shows_gun: bool


def fit_head(examples: Sequence[Example]) -> Head:
    """Learn which patches are guns from labels that say only whether a photo has one.

    Each round takes the patches that the head so far finds most gun-like: as guns from the photos that have one,
    and from the others as mistakes, which stay in for the later rounds.
    """
    guns = [each.patches for each in examples if each.shows_gun]
    others = [each.patches for each in examples if not each.shows_gun]
    if not (guns and others):
        raise InputError("there must be photos with guns, and photos without, from at least two sources each")
    head = _logistic([each.mean(axis=0) for each in guns], [each.mean(axis=0) for each in others])
    mistakes: list[NDArray[np.float32]] = []
    for _ in range(_ROUNDS):
        mistakes += map(head.likeliest, others)
        head = _logistic(list(map(head.likeliest, guns)), mistakes)
    return head


def fit_without_each_source(examples: Sequence[Example]) -> dict[str, Head]:
    """For each source, a head that saw nothing of it."""
    sources = {each.source for each in examples}
    return {source: fit_head([each for each in examples if each.source != source]) for source in sources}


def shift_for_review(harmless_logits: NDArray[np.float64]) -> float:
    """What to add to a logit so that the allowed share of harmless photos reaches the review threshold."""
    return float(np.log(_REVIEW / (1 - _REVIEW)) - np.quantile(harmless_logits, 1 - _FALSE_ALARMS))


def train(photos: Sequence[Photo], *, compare: bool) -> Head:
    """Fit the head, printing how each source fares when it is left out."""
    embedder = PictureEmbedder()
    measured = [Example(embedder.embed(each.read()).patches, each.source, each.shows_gun) for each in photos]
    training = [each for each in measured if each.source != _NEVER_TRAINED_ON]
    head, without = fit_head(training), fit_without_each_source(training)
    logits = np.array(
        [
            without.get(each.source, head).settled_logit(each.patches, photo.read, embedder)
            for each, photo in zip(measured, photos, strict=True)
        ]
    )
    shift = shift_for_review(logits[[not each.shows_gun for each in photos]])
    columns = {"the head": 1 / (1 + np.exp(-logits - shift))}
    if compare:
        resnet = WeaponsScorer()
        answers = (resnet.score_pictures([each.read()])[0] for each in photos)
        columns["ResNet-50"] = np.array([answer.scores["weapons"] for answer in answers])
    _report(photos, columns)
    return replace(head, shift=shift)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="holds photos/guns, photos/everyday, photos/sets/SOURCE/LABEL"
    )
    parser.add_argument("--measure-only", action="store_true", help="keep the shipped head as it is")
    parser.add_argument("--compare", action="store_true", help="also score every photo with the ResNet-50")
    arguments = parser.parse_args()
    try:
        if not (photos := find_photos(arguments.data / "photos")):
            raise InputError(f"{arguments.data / 'photos'} holds no labelled photos")
        head = train(photos, compare=arguments.compare)
        if not arguments.measure_only:
            head.write(HEAD)
            print(f"Wrote {HEAD}")
    except (InputError, ModelUnavailableError, OSError) as error:
        parser.exit(2, f"{error}\n")


def _logistic(yes: Sequence[NDArray[np.float32]], no: Sequence[NDArray[np.float32]]) -> Head:
    """Logistic regression by Newton's method, with the two classes weighing the same."""
    rows = np.column_stack([np.array([*yes, *no]), np.ones(len(yes) + len(no))])
    labels = np.arange(len(rows)) < len(yes)
    shares = np.where(labels, 0.5 / len(yes), 0.5 / len(no))
    penalty = np.append(np.full(rows.shape[1] - 1, _PENALTY), 0)
    weights = np.zeros(rows.shape[1])
    for _ in range(7):
        chances = 1 / (1 + np.exp(-rows @ weights))
        scaled = rows * np.sqrt(shares * chances * (1 - chances))[:, None]
        slope = rows.T @ (shares * (chances - labels)) + penalty * weights
        weights -= np.linalg.solve(scaled.T @ scaled + np.diag(penalty), slope)
    return Head(weights[:-1].astype(np.float32), float(weights[-1]))


def _report(photos: Sequence[Photo], columns: dict[str, NDArray[np.float64]]) -> None:
    print(f"| source left out | photos | {' | '.join(f'{name}: reach {_REVIEW}' for name in columns)} |")
    print("|---" * (2 + len(columns)) + "|")
    for is_harmless, source in sorted({(not each.shows_gun, each.source) for each in photos}):
        chosen = [each.source == source and each.shows_gun != is_harmless for each in photos]
        counts = " | ".join(str(np.sum(scores[chosen] >= _REVIEW)) for scores in columns.values())
        print(f"| {source}, {'no gun' if is_harmless else 'with a gun'} | {sum(chosen)} | {counts} |")


if __name__ == "__main__":
    main()
