"""Caption files of ordinary talk, in two fixed halves: one to calibrate on, and one to report on."""

import hashlib
from pathlib import Path

from moderation.errors import InputError
from moderation.scorers.local.text import LocalTextScorer
from moderation.training.calibration import ScoredTalk
from moderation.transcripts.captions.files import read_captions
from moderation.transcripts.running_text import join_cues
from moderation.transcripts.sentences import find_passages
from moderation.transcripts.surroundings import Surroundings


def halves(folder: Path) -> tuple[list[Path], list[Path]]:
    """Files are named GENRE-ANYTHING.vtt. Each genre's are dealt out in the order of their names' hashes."""
    paths = sorted(folder.glob("*.vtt"), key=lambda path: (genre(path), _hash(path)))
    if len(paths) < 2:
        raise InputError(f"{folder} must hold caption files of ordinary talk, named GENRE-NAME.vtt")
    return paths[::2], paths[1::2]


def genre(path: Path) -> str:
    return path.stem.partition("-")[0]


def _hash(path: Path) -> str:
    return hashlib.sha256(path.name.encode()).hexdigest()


def score_talk(path: Path, scorer: LocalTextScorer) -> ScoredTalk:
    """Reads the file as an upload's captions are read."""
    cues = read_captions(path.read_bytes(), path.name).cues
    passages = [(talk.text, passage) for talk in join_cues(cues) for passage in find_passages(talk.text)]
    lines = list(dict.fromkeys(text[a:b] for text, passage in passages for a, b in passage.readings))
    surroundings = Surroundings(passages)
    return ScoredTalk(*scorer.logits_amid(lines, surroundings), surroundings.words)
