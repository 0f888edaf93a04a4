"""Ask the chat server about the doubtful flags in scored transcripts, and attach what it says."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from moderation.analysis.local_models import get_local_models
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.stages.words import score_text
from moderation.categories import Source
from moderation.evidence import Pictures, SecondOpinion, Sentence, Transcript, highest
from moderation.policy.rules import Rules
from moderation.policy.second_opinions import SURE, doubtful_categories
from moderation.policy.terms import find_terms
from moderation.scorers.local.text.long_talk import SHORT_TALK
from moderation.scorers.remote.catalogue import RemoteJob
from moderation.scorers.remote.chat import Chat
from moderation.scorers.remote.second_opinion import Question, Said
from moderation.scorers.remote.transport import ServiceError
from moderation.transcripts.sentences import count_words

MOST_QUESTIONS = 40  # what is flagged more often than this needs a person anyway
_NEIGHBOURS = 2  # on each side
_LONGEST_NEIGHBOUR = 500  # characters

_Place = tuple[float, float, str]


class _Doubt(NamedTuple):
    transcript: int
    place: _Place
    question: Question


def with_second_opinions(
    transcripts: Sequence[Transcript], pictures: Pictures, rules: Rules, outside: RemoteSession
) -> list[Transcript]:
    """The transcripts, with an opinion on each doubtful sentence. Their scores are left as they are."""
    chat: Chat | None = outside.client(RemoteJob.SECOND_OPINION)
    if chat is None:
        return list(transcripts)
    spoken = [sentence for transcript in transcripts for sentence in transcript.sentences]
    outside.guard.close_on_terms([each.text for each in (*spoken, *pictures.screen_text)])
    outside.guard.see(spoken, Source.SPEECH)
    outside.guard.see(pictures.screen_text, Source.SCREEN_TEXT)
    outside.guard.see(pictures.frames, Source.FRAME)

    doubts = list(_doubts(transcripts, rules))
    questions = list(dict.fromkeys(doubt.question for doubt in doubts))[:MOST_QUESTIONS]
    answers = dict(zip(questions, chat.give_opinions(questions), strict=True))
    opinions: list[dict[_Place, list[SecondOpinion]]] = [defaultdict(list) for _ in transcripts]
    for number, place, question in doubts:
        if question in answers:
            opinions[number][place].append(_opinion(question, answers[question], chat.account.version))
    return [_attached(*pair) for pair in zip(transcripts, opinions, strict=True)]


def _doubts(transcripts: Sequence[Transcript], rules: Rules) -> Iterator[_Doubt]:
    """A sentence that holds a term is flagged whatever anyone says, so it is not asked about."""
    for number, transcript in enumerate(transcripts):
        sentences = transcript.sentences
        texts = tuple(sentence.text[:_LONGEST_NEIGHBOUR] for sentence in sentences)
        is_weighed = sum(count_words(sentence.text) for sentence in sentences) > SHORT_TALK
        for at, sentence in enumerate(sentences):
            categories = doubtful_categories(sentence, rules)
            if categories and is_weighed:  # or padding would turn a plain threat into a doubtful one
                alone = highest(each.scores for each in score_text(sentence.text, get_local_models().text))
                categories = [category for category in categories if alone.get(category, 0) < SURE]
            if not categories or any(find_terms(sentence.text, rules.terms, rules.exceptions)):
                continue
            before, after = texts[max(at - _NEIGHBOURS, 0) : at], texts[at + 1 : at + 1 + _NEIGHBOURS]
            for category in categories:
                guidance = rules.for_category(category).guidance
                question = Question(str(category), guidance, before, sentence.text, after)
                yield _Doubt(number, _place(sentence), question)


def _opinion(question: Question, answer: Said | ServiceError, model: str) -> SecondOpinion:
    if isinstance(answer, ServiceError):
        return SecondOpinion(question.category, model=model, error=str(answer))
    return SecondOpinion(question.category, answer.answer, answer.reason, model)


def _attached(transcript: Transcript, opinions: Mapping[_Place, list[SecondOpinion]]) -> Transcript:
    def attach(sentence: Sentence) -> Sentence:
        own = opinions.get(_place(sentence))
        return replace(sentence, second_opinions=tuple(own)) if own else sentence

    windows = (replace(each, sentences=tuple(map(attach, each.sentences))) for each in transcript.windows)
    return replace(transcript, windows=tuple(windows))


def _place(sentence: Sentence) -> _Place:
    return sentence.start, sentence.end, sentence.text
