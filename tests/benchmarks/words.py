"""The CPU that scoring words takes, against another checkout of Reelcheck on the same words.

python -m tests.benchmarks.words OTHER_CHECKOUT
"""

import csv
import gzip
import io
import json
import random

from tests.benchmarks.checkouts import compare
from tests.benchmarks.listings import feed
from tests.support.outside_data import OUTSIDE_DATA

TURNS, TEXTS_A_TURN = 12, 40
# Runs in each checkout, so it uses the names that every release has. It answers each job with its CPU time.
WORKER = """
import json, sys, time
from moderation.evidence import Transcript
from moderation.scorers.local.text import LocalTextScorer
from moderation.stages.words import score_many, score_transcript
from moderation.transcripts.captions.files import read_captions
from moderation.tuning import WindowRules

scorer = LocalTextScorer()
scorer.score_texts(["Load the models, you i d i o t.", "Wir fahren morgen zum Wochenmarkt."])
for job in map(json.loads, sys.stdin):
    began = time.process_time()
    if isinstance(job, str):
        cues = tuple(read_captions(job.encode(), "talk.vtt").cues)
        score_transcript(Transcript("captions", cues), scorer, duration=None, rules=WindowRules())
    else:
        score_many(job, scorer)
    print(time.process_time() - began, flush=True)
"""


def jobs():
    """For each kind of words, a job a turn: a caption file's text, or a list of texts."""
    chance, size = random.Random(0), TURNS * TEXTS_A_TURN
    talks = chance.sample(sorted((OUTSIDE_DATA / "ordinary" / "talk").glob("*.vtt")), TURNS)
    rows = csv.DictReader(io.StringIO(feed(size).decode()))
    listings = [f"{row['Title']}\n{row['Description']}" for row in rows]
    comments = []
    for name in ("conda", "told-br", "toxigen-seeds"):
        with gzip.open(OUTSIDE_DATA / "text" / "test-only" / f"{name}.jsonl.gz") as lines:
            comments += chance.sample([json.loads(line)["text"] for line in lines], size // 3)
    return {
        f"{TURNS} ten-minute talks": [path.read_text(encoding="utf-8") for path in talks],
        f"{size} listings": [listings[turn::TURNS] for turn in range(TURNS)],
        f"{size} comments, many of them abusive": [comments[turn::TURNS] for turn in range(TURNS)],
    }


if __name__ == "__main__":
    compare(__doc__, WORKER, jobs)
