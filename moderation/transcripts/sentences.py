"""Cut text into sentences, and long sentences into pieces short enough that one insult stands out."""

import re
from collections.abc import Iterator
from typing import NamedTuple

Span = tuple[int, int]

_PIECE_WORDS = 12
_SHORT_WORDS = 16  # up to here, a sentence without commas is scored only as a whole
_CLAUSE_WORDS = 3
_LONG_WORDS = 60  # beyond this, even a punctuated sentence is too long to point a reviewer to

_IDEOGRAPHS = "\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff"  # Thai, Lao, Burmese, Khmer
_WIDE_MARKS = "。！？，、；："
UNSPACED_LETTER = re.compile(f"[{_IDEOGRAPHS}{_UNSPACED}{_WIDE_MARKS}]")
_WORD = re.compile(
    rf"[{_IDEOGRAPHS}]{{1,2}}[{_WIDE_MARKS}]?|[{_UNSPACED}]{{1,4}}"
    r"|(?:\w\s{1,3}){2,40}\w(?!\w)[^\w\s]{0,3}"  # s p a c e d letters stay together
    rf"|[^\s{_IDEOGRAPHS}{_UNSPACED}]{{1,200}}"
)
_CLOSERS = "\"'”’»)\\]」』"
_END = re.compile(
    rf"[.!?…؟।۔]{{1,9}}[{_CLOSERS}]{{0,3}}(?=\s|$)|[。！？]{{1,9}}[{_CLOSERS}]{{0,3}}|\n(?=\s{{0,9}}\S)"
)
_ABBREVIATION = re.compile(r"(?<![\w'’])(?:[^\W\d]|mrs?|ms|dr|prof|st|vs|sr|sra|jr)$", re.IGNORECASE)
_NEXT_LETTER = re.compile(r"\s{0,9}(\S?)")
_CLAUSE_MARKS = tuple(",;:—–…،，、；：")


class Passage(NamedTuple):
    """What is reported as one sentence. Its score is the highest of its readings'."""

    span: Span
    readings: tuple[Span, ...]


def ends_sentence(text: str) -> bool:
    return any(end.end() == len(text) for end in _END.finditer(text, max(len(text) - 12, 0)))


def count_words(text: str) -> int:
    """Scripts without spaces count a word for every few letters."""
    return sum(1 for _ in _WORD.finditer(text))


def find_passages(text: str) -> Iterator[Passage]:
    for words in _sentences(text):
        whole = (words[0][0], words[-1][1])
        clauses = list(_clauses(text, words))
        pieces = [piece for clause in clauses for piece in _pieces(clause)]
        punctuated = len(clauses) > 1 or ends_sentence(text[whole[0] : whole[1]])
        if len(words) <= _PIECE_WORDS:
            yield Passage(whole, (whole,))
        elif len(words) <= (_LONG_WORDS if punctuated else _SHORT_WORDS):
            yield Passage(whole, tuple(dict.fromkeys([whole, *pieces])))
        else:
            yield from (Passage(piece, (piece,)) for piece in pieces)


def readings_of(text: str) -> list[str]:
    """Every stretch of `text` that is scored."""
    return [text[start:end] for passage in find_passages(text) for start, end in passage.readings]


def _sentences(text: str) -> Iterator[list[Span]]:
    """The words of each sentence. One-word sentences in a row are one: "I. Will. Find. You."."""
    start = 0
    staccato: list[Span] = []
    for end in (*(end.end() for end in _END.finditer(text) if _is_final(text, end)), len(text)):
        words = [word.span() for word in _WORD.finditer(text, start, end)]
        start = end
        if len(words) > 1 and not all(text[stop - 1] == "." for _, stop in words):
            yield from filter(None, (staccato, words))
            staccato = []
        else:
            staccato += words
    if staccato:
        yield staccato


def _is_final(text: str, end: re.Match[str]) -> bool:
    if end[0] == ".":
        return not _ABBREVIATION.search(text, max(end.start() - 5, 0), end.start())
    if end[0].startswith(("..", "…", "\n")):  # a pause, or a wrapped line, if the sentence goes on
        following = _NEXT_LETTER.match(text, end.end())
        return not (following and (following[1].islower() or following[1] in ".…"))
    return True


def _clauses(text: str, words: list[Span]) -> Iterator[list[Span]]:
    start = 0
    for count, (_, end) in enumerate(words, 1):
        if text[end - 1] in _CLAUSE_MARKS and count - start >= _CLAUSE_WORDS and len(words) - count >= 2:
            yield words[start:count]
            start = count
    yield words[start:]


def _pieces(words: list[Span]) -> list[Span]:
    """Pieces overlap by half, so any phrase of up to seven words is whole in one of them."""
    if len(words) <= _SHORT_WORDS:
        return [(words[0][0], words[-1][1])]
    last = len(words) - _PIECE_WORDS
    starts = [*range(0, last, _PIECE_WORDS // 2), last]
    return [(words[start][0], words[start + _PIECE_WORDS - 1][1]) for start in starts]
