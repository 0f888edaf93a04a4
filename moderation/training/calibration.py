"""Put the heads' output on the scale that policies assume: 0.6 is worth a look, 0.8 is rarely wrong."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from moderation.scorers.local.text.english import Blend
from moderation.scorers.local.text.heads import CLEAR, QUARANTINE, REVIEW, Floats, Heads, to_logit
from moderation.scorers.local.text.long_talk import GRAVE, SHORT_TALK, TalkScale
from moderation.training.data import Row
from moderation.transcripts.sentences import readings_of

# For each threshold: the shares of look-alikes, and of other harmless lines and comments, that may reach it.
_ALLOWED = {REVIEW: (0.06, 0.08), QUARANTINE: (0.01, 0.01)}
_LEAST_GAP = 1.0
_TALKS_HELD = 0.08  # in the categories that are not grave
_MOST_LOST = 0.04  # of the harmful lines that are found alone, in talk of any length
_QUARANTINE_MARGIN = 0.5  # logits, above the worst line of ordinary talk
_STEPS = np.arange(0, 1, 0.01)


@dataclass(frozen=True)
class ScoredTalk:
    """The logits of everything that the product reads of one transcript, before it is weighed."""

    alone: Floats
    in_context: Floats
    words: int

    def highest(self, scale: TalkScale) -> Floats:
        """For each category."""
        return scale.weigh(self.alone, self.in_context, self.words).max(axis=0, initial=-math.inf)


def highest_readings(texts: Sequence[str], logits_of: Callable[[Sequence[str]], Floats]) -> Floats:
    """A row per text, as the product scores it: the highest of its sentences, clauses and fragments."""
    cut = [readings_of(text) or [text] for text in texts]
    starts = np.cumsum([0, *map(len, cut[:-1])])
    return np.maximum.reduceat(logits_of([reading for readings in cut for reading in readings]), starts)


def _stretch(rows: Sequence[Row], logits: Floats) -> tuple[float, float]:
    """The slope and shift with which the dev `rows`, given these `logits`, meet both allowances."""
    highest = logits.max(axis=1)
    lookalikes = highest[[row.is_lookalike for row in rows]]
    others = highest[[not row.is_lookalike and not any(row.labels.values()) for row in rows]]
    review, quarantine = (
        max(np.quantile(lookalikes, 1 - of_lookalikes), np.quantile(others, 1 - of_others))
        for of_lookalikes, of_others in _ALLOWED.values()
    )
    slope = float((to_logit(QUARANTINE) - to_logit(REVIEW)) / max(quarantine - review, _LEAST_GAP))
    return slope, to_logit(REVIEW) - float(review) * slope


def calibrate(heads: Heads, rows: Sequence[Row], logits: Floats) -> Heads:
    """Stretch and shift the `logits` that `heads` gave the dev `rows` to meet both allowances."""
    slope, shift = _stretch(rows, logits)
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


def calibrate_blend(blend: Blend, rows: Sequence[Row], logits: Floats) -> Blend:
    """`calibrate`, for the two models together."""
    slope, shift = _stretch(rows, logits)
    return Blend(blend.output * slope, blend.bias * slope + shift, blend.share * slope)


def fit_talk_scale(talks: Sequence[ScoredTalk], harmful: Floats) -> TalkScale:
    """The gentlest scale that holds few of these ordinary talks, and quarantines none.

    Recall comes first: however many talks that holds, it keeps nearly all that are found alone of the
    `harmful` lines, given as their logits.
    """
    found = harmful[harmful.max(axis=1) >= to_logit(REVIEW)]
    highest = np.where(GRAVE & (found >= to_logit(REVIEW)), np.inf, found).max(axis=1)
    clear = min(float(np.sort(highest)[int(_MOST_LOST * len(highest))]), to_logit(CLEAR))
    long = [talk for talk in talks if talk.words > 2 * SHORT_TALK]
    needed = (
        (talk.alone.max() + _QUARANTINE_MARGIN - to_logit(QUARANTINE)) / math.log2(talk.words / SHORT_TALK)
        for talk in long
    )
    quarantine_step = float(max([0, *needed]))

    def excess(scale: TalkScale) -> float:
        held = sum(talk.highest(scale)[~GRAVE].max() >= to_logit(REVIEW) for talk in long)
        return max(held - _TALKS_HELD * len(long), 0)

    return min((TalkScale(float(step), quarantine_step, clear) for step in _STEPS), key=excess)
