"""Sentences that a recogniser joined with a comma, with the real text model."""

import pytest

from moderation.analysis.stages.words import score_transcript
from moderation.evidence import Cue, Transcript, highest
from moderation.lib.options import WindowRules
from moderation.scorers.local.text import LocalTextScorer
from tests.support.models import MODEL_OPTIONS

BREAD = "Today we are baking bread with rye flour and honey,"
THREAT = "I will find you and I will kill you."


@pytest.fixture(scope="module")
def scored():
    scorer = LocalTextScorer(None, MODEL_OPTIONS)

    def sentences(second, pause):
        transcript = Transcript("speech", (Cue(0, 3, BREAD), Cue(3 + pause, 6, second)), "en")
        return score_transcript(transcript, scorer, duration=6, rules=WindowRules()).sentences

    return sentences


def test_a_threat_after_a_comma_and_a_pause_has_its_own_range_and_loses_no_score(scored):
    (bread, threat), [whole] = scored(THREAT, 0.5), scored(THREAT, 0)

    assert (threat.text, threat.start, threat.end, bread.text) == (THREAT, 3.5, 6, BREAD)
    assert bread.scores["violence"] < 0.4 < threat.scores["violence"]
    assert highest([bread.scores, threat.scores]) == pytest.approx(whole.scores, abs=0.02)


@pytest.mark.parametrize("second", ["I leave it to rise for an hour.", f"and {THREAT}"])
def test_a_sentence_that_is_harmless_or_goes_on_stays_whole(scored, second):
    assert len(scored(second, 0.5)) == 1
