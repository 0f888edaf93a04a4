"""Score words a sentence at a time, since a threat inside a whole window of talk is averaged away."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from moderation.analysis.stages.fragments import whole_words
from moderation.analysis.stages.run_ons import parted, with_its_lines
from moderation.evidence import Sentence, TextScore, Transcript, Window, highest
from moderation.lib.options import WindowRules
from moderation.scorers.protocols import TextScorer, amid
from moderation.transcripts.running_text import Talk, join_cues
from moderation.transcripts.sentences import Passage, find_passages
from moderation.transcripts.surroundings import Surroundings
from moderation.transcripts.windows import lay_windows

_BATCH = 1024


def score_transcript(
    transcript: Transcript, scorer: TextScorer, *, duration: float | None, rules: WindowRules
) -> Transcript:
    """Return the transcript with its windows. Windows that overlap share their `Sentence` objects."""
    cues = sorted((cue for cue in transcript.cues if cue.text.strip()), key=lambda cue: cue.start)
    found = [
        (talk, with_its_lines(talk, each)) for talk in join_cues(cues) for each in find_passages(talk.text)
    ]
    passages = [(talk.text, passage) for talk, passage in found]
    answers = _ask(amid(scorer, Surroundings(passages)), passages, transcript.language)
    found = [(talk, part) for talk, passage in found for part in parted(talk, passage, answers)]
    sentences = [
        _sentence(talk.text, passage, answers, talk.times_of(passage.span)) for talk, passage in found
    ]
    sentences = _with_whole_words(sentences, found, scorer, transcript.language)
    held_by: list[list[int]] = [[] for _ in cues]
    for number, (talk, passage) in enumerate(found):
        for place in talk.cues_of(passage.span):
            held_by[place].append(number)
    windows = []
    for start, end, members in lay_windows(cues, duration, rules):
        held = tuple(sentences[n] for n in sorted({n for place in members for n in held_by[place]}))
        scores = highest(sentence.scores for sentence in held)
        windows.append(Window(round(start, 3), round(end, 3), held, scores, _first_error(held)))
    return replace(transcript, windows=tuple(windows))


def score_text(text: str, scorer: TextScorer, language: str | None = None) -> tuple[Sentence, ...]:
    """Score untimed text, such as a title. Its sentences start and end at 0."""
    return score_many([text], scorer, language)[0]


def score_many(
    texts: Iterable[str], scorer: TextScorer, language: str | None = None
) -> list[tuple[Sentence, ...]]:
    """`score_text` for each text, in as few calls to the scorer as possible."""
    found = [(text, list(find_passages(text))) for text in texts]
    answers = _ask(scorer, [(text, passage) for text, passages in found for passage in passages], language)
    return [
        tuple(_sentence(text, each, answers, (0.0, 0.0)) for each in passages) for text, passages in found
    ]


def _with_whole_words(
    sentences: list[Sentence], found: list[tuple[Talk, Passage]], scorer: TextScorer, language: str | None
) -> list[Sentence]:
    """A sentence that comes a piece to a cue is also scored with its syllables closed up."""
    closed = {
        number: words
        for number, (sentence, (talk, passage)) in enumerate(zip(sentences, found, strict=True))
        if len(talk.cues_of(passage.span)) >= max(len(sentence.text.split()), 2)
        and (words := whole_words(sentence.text)) != sentence.text
    }
    for number, readings in zip(closed, score_many(closed.values(), scorer, language), strict=True):
        if not sentences[number].error:
            scores = highest(each.scores for each in (sentences[number], *readings))
            sentences[number] = replace(sentences[number], scores=scores)
    return sentences


def _ask(scorer: TextScorer, found: list[tuple[str, Passage]], language: str | None) -> dict[str, TextScore]:
    distinct = list(dict.fromkeys(text[a:b] for text, passage in found for a, b in passage.readings))
    answers: dict[str, TextScore] = {}
    for first in range(0, len(distinct), _BATCH):
        batch = distinct[first : first + _BATCH]
        answers.update(zip(batch, scorer.score_texts(batch, language), strict=True))
    return answers


def _sentence(
    text: str, passage: Passage, answers: dict[str, TextScore], times: tuple[float, float]
) -> Sentence:
    start, end = passage.span
    readings = [answers[text[a:b]] for a, b in passage.readings]
    marks = [
        (offset - start + a, offset - start + b)
        for (offset, _), reading in zip(passage.readings, readings, strict=True)
        for a, b in reading.highlights
        if start <= offset + a and offset + b <= end
    ]
    scores = highest(reading.scores for reading in readings)
    return Sentence(*times, text[start:end], scores, _first_error(readings), _merged(marks))


def _first_error(scored: Sequence[Sentence | TextScore]) -> str | None:
    return next((item.error for item in scored if item.error), None)


def _merged(marks: list[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    merged: list[tuple[int, int]] = []
    for start, end in sorted(marks):
        if merged and start < merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return tuple(merged)
