"""Put the heads' output on the scale that policies assume: 0.6 is worth a look, 0.8 is rarely wrong."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from moderation.scorers.local.text.heads import QUARANTINE, REVIEW, Floats, Heads, to_logit
from moderation.training.data import Row

WORDS_AN_HOUR = 9000

# For each threshold: the share of look-alikes, and the sentences an hour of ordinary talk, that may reach it.
_ALLOWED = {REVIEW: (0.08, 2.0), QUARANTINE: (0.015, 0.4)}
_TALK = ("chat", "speeches")
_LEAST_GAP = 1.0


def calibrate(heads: Heads, rows: Sequence[Row], logits: Floats) -> Heads:
    """Stretch and shift the `logits` that `heads` gave the dev `rows` to meet both allowances."""
    highest = logits.max(axis=1)
    lookalikes = highest[[row.is_lookalike for row in rows]]
    talk = highest[[row.source in _TALK for row in rows]]
    hours = sum(len(row.text.split()) for row in rows if row.source in _TALK) / WORDS_AN_HOUR
    review, quarantine = (
        max(np.quantile(lookalikes, 1 - share), np.quantile(talk, 1 - hourly * hours / len(talk)))
        for share, hourly in _ALLOWED.values()
    )
    slope = float((to_logit(QUARANTINE) - to_logit(REVIEW)) / max(quarantine - review, _LEAST_GAP))
    shift = to_logit(REVIEW) - float(review) * slope
    passage = heads.passage * slope
    passage[-1] += shift
    return replace(
        heads,
        output=heads.output * slope,
        direct=heads.direct * slope,
        spelling=heads.spelling * slope,
        bias=heads.bias * slope + shift,
        passage=passage,
    )
