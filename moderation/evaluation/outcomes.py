"""Run examples through the code that an upload runs, and keep what the figures need of each."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice

from moderation.categories import Category, Source
from moderation.errors import InputError, ModelUnavailableError
from moderation.evaluation.examples import Example
from moderation.evidence import Evidence, Scores, highest
from moderation.judgement.result_document import Document, rounded
from moderation.judgement.scan import Scanner
from moderation.policy.outcomes import Verdict
from moderation.policy.rules import Rules
from moderation.policy.second_opinions import standing_scores
from moderation.policy.verdict import Judgement, judge

UNREADABLE = "the file could not be assessed"
_BATCH = 512
_NO_THRESHOLDS: Document = {"review": None, "quarantine": None, "by_source": {}}
_TIMES = re.compile(r" at [\d:]+–[\d:]+( \(and \d+ more\))?")


@dataclass(frozen=True)
class Moment:
    """Where a category scored highest. A text has no time, and a picture no words."""

    category: str
    score: float
    source: Source
    time: float | None
    text: str = ""


@dataclass(frozen=True)
class Outcome:
    example: Example
    verdict: Verdict
    scores: Scores = field(default_factory=dict)  # of the categories that the policy acts on
    flagged: frozenset[str] = frozenset()
    reasons: tuple[str, ...] = ()
    causes: tuple[str, ...] = ()  # the reasons without their scores and times, so that they can be counted
    moments: dict[str, Moment] = field(default_factory=dict)
    is_held_at_any_threshold: bool = False  # by a gap, an error, a term or a rule
    models: dict[str, str] = field(default_factory=dict)
    error: str | None = None

    @property
    def is_held(self) -> bool:
        return self.verdict is not Verdict.SAFE

    @property
    def top_score(self) -> float:
        return max(self.scores.values(), default=0.0)

    def document(self) -> Document:
        example = self.example
        return {
            "file": example.name,
            **({"text": example.text} if example.text else {}),
            "group": example.group,
            "answer": str(example.answer),
            "labels": {category: int(applies) for category, applies in example.answer.labels.items()},
            "verdict": self.verdict.value,
            "max_scores": rounded(self.scores),
            "reasons": list(self.reasons),
            **({"error": self.error} if self.error else {}),
        }


def ignoring(rules: Rules, categories: Collection[Category]) -> Rules:
    """The rules, with no threshold for these categories."""
    off = {each: rules.for_category(each).model_copy(update=_NO_THRESHOLDS) for each in categories}
    return rules.model_copy(update={"categories": rules.categories | off})


def without_nudity_required(rules: Rules) -> Rules:
    """The rules, not holding pictures merely because no model looked for nudity or gore."""
    required = tuple(each for each in rules.required if each not in (Category.SEXUAL, Category.VIOLENCE))
    return rules.model_copy(update={"required": required})


def assess(examples: Sequence[Example], scanner: Scanner, report: Callable[[str], None]) -> Iterator[Outcome]:
    """An outcome for each example, in order. `report` is told what is being worked on."""
    unscored = ignoring(scanner.rules, list(Category))
    for (is_text, language), run in groupby(examples, lambda each: (each.path is None, each.language)):
        own = replace(scanner, language=language or scanner.language)
        while batch := list(islice(run, _BATCH if is_text else 1)):
            report(batch[0].name)
            if is_text:
                found = own.examine_lines([example.text for example in batch])
                for example, evidence in zip(batch, found, strict=True):
                    yield _outcome(example, evidence, scanner.rules, unscored)
            else:
                yield _assess_file(batch[0], own, unscored)


def _assess_file(example: Example, scanner: Scanner, unscored: Rules) -> Outcome:
    assert example.path
    try:
        evidence, _ = replace(scanner, title=example.text).examine(example.path, lambda stage, share: None)
    except ModelUnavailableError:
        raise  # every other file would fail alike, and the figures would mean nothing
    except Exception as error:  # one file that trips a decoder must not stop the rest
        kind = "" if isinstance(error, InputError | OSError) else f"{type(error).__name__}: "
        cause = kind + " ".join((getattr(error, "strerror", None) or str(error)).split())
        return Outcome(
            example,
            Verdict.REVIEW,
            reasons=(cause,),
            causes=(UNREADABLE,),
            is_held_at_any_threshold=True,
            error=cause,
        )
    return _outcome(example, evidence, scanner.rules, unscored)


def _outcome(example: Example, evidence: Evidence, rules: Rules, unscored: Rules) -> Outcome:
    judgement = judge(evidence, rules)
    is_held = judgement.verdict is not Verdict.SAFE
    anyway = judge(evidence, unscored) if is_held else judgement
    moments = _moments(evidence, judgement, rules)
    return Outcome(
        example,
        judgement.verdict,
        scores={category: moment.score for category, moment in moments.items()},
        flagged=frozenset(flag.category for flag in judgement.flags),
        reasons=judgement.reasons,
        causes=tuple(dict.fromkeys(_causes(judgement, anyway))) if is_held else (),
        moments=moments,
        is_held_at_any_threshold=anyway.verdict is not Verdict.SAFE,
        models=evidence.models,
    )


def _causes(judgement: Judgement, anyway: Judgement) -> Iterator[str]:
    for flag in judgement.flags:
        yield flag.rule or f"{flag.category}{' term' if flag.term else ''} in {flag.source.label}"
    of_flags = {flag.reason for flag in anyway.flags}
    for reason in anyway.reasons if anyway.verdict is not Verdict.SAFE else ():
        if reason not in of_flags:
            yield re.sub(r"\b\d[\d:.]*", "N", _TIMES.sub("", reason))


def _moments(evidence: Evidence, judgement: Judgement, rules: Rules) -> dict[str, Moment]:
    """For each category that has a threshold, the highest score that counts and where it comes from."""
    spoken = [sentence for transcript in evidence.transcripts for sentence in transcript.sentences]
    places: dict[Source, list[tuple[Scores, float | None, str]]] = {
        Source.FRAME: [(frame.scores, frame.time, "") for frame in evidence.pictures.frames],
        Source.SCREEN_TEXT: [(line.scores, line.start, line.text) for line in evidence.pictures.screen_text],
        Source.SPEECH: [(standing_scores(each, rules), each.start, each.text) for each in spoken],
        Source.HASH: [({match.category: match.score}, match.start, "") for match in evidence.matches],
        Source.LISTING: [(sentence.scores, None, sentence.text) for sentence in evidence.listing],
    }
    moments: dict[str, Moment] = {}
    for source, peaks in judgement.peaks.items():
        asked = {each.category for each in judgement.second_opinions if source is Source.SPEECH}
        standing = highest(place[0] for place in places[source]) if asked else {}
        for category, peak in peaks.items():
            score = standing.get(category, 0.0) if category in asked else peak
            thresholds = rules.thresholds(category, source)
            is_highest = category not in moments or score > moments[category].score
            if is_highest and (thresholds.review or thresholds.quarantine):
                _, time, text = max(places[source], key=lambda place: place[0].get(category, 0.0))
                cleared = [
                    each for each in judgement.second_opinions if each.cleared and each.category == category
                ]
                if category in asked and cleared and thresholds.verdict_for(score) is Verdict.SAFE:
                    worst = max(cleared, key=lambda each: each.score)
                    time, text = worst.start, f"[{worst.score:.2f}, cleared by a second opinion] {worst.text}"
                moments[category] = Moment(str(category), score, source, time, text)
    return moments
