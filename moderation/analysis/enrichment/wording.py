"""Keep generated titles, tags and descriptions within their limits, and derive them where no service does."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import regex

from moderation.scorers.remote.chat import Draft
from moderation.scorers.remote.client import plain_line

LONGEST_TITLE = 80
LONGEST_DESCRIPTION = 1500
_SHORTEST_TAG, _LONGEST_TAG = 2, 24
_LITTLE_TEXT_WORDS = 30
_TAGS_FROM_LITTLE_TEXT = 3
_LOCAL_DESCRIPTION = 500
_TITLE_WEIGHT, _LABEL_WEIGHT = 3, 4

_PLACEHOLDER = regex.compile(
    r"(?:untitled|unnamed|unknown|no title|title|none|null|n/?a|tbd|sin t[ií]tulo|sem t[ií]tulo"
    r"|sans titre|ohne titel|senza titolo|без названия|無題|无标题|未命名|제목 없음"
    r"|(?:new |my )?(?:video|clip|movie|recording|project|upload)"
    r"|img|vid|dsc|mov|pxl)?(?: (?:video|clip|project))?[\W\d_]*(?:\.\w{2,4})?",
    regex.IGNORECASE,
)
_NOT_IN_TAGS = regex.compile(r"[^\p{L}\p{M}\p{Nd}_-]")
_LINKS = regex.compile(r"(?<!\S)\S*(?:://|@|\w\.\w+/)\S*")
# Without spaces there are no words to count, so a run of one script stands in for one.
_WORDS = regex.compile(
    r"\p{Han}+|[\p{Katakana}ー]+|(?:(?![\p{Han}\p{Hiragana}\p{Katakana}])[\p{L}\p{M}\p{Nd}'’])+"
)


def tidied(draft: Draft, most_tags: int) -> Draft:
    tags = list(dict.fromkeys(filter(None, map(tidy_tag, draft.tags))))
    return Draft(tidy_title(draft.title), tags[:most_tags], shortened(draft.description, LONGEST_DESCRIPTION))


def tidy_title(title: str) -> str:
    """Unquote and shorten a title. Empty for a placeholder such as "Untitled" or a camera's file name."""
    title = plain_line(title)
    if len(title) > 1 and title[0] + title[-1] in ('""', "“”", "''"):
        title = title[1:-1].strip()
    is_number = title.isdecimal() and len(title) <= 4  # "1917" is a title
    return (
        ""
        if _PLACEHOLDER.fullmatch(title.strip("[(<")) and not is_number
        else shortened(title, LONGEST_TITLE)
    )


def tidy_tag(tag: str) -> str:
    """Make a lower-case tag without spaces.

    Empty for what cannot be made a tag. A long one is dropped, since half a word would mislead.
    """
    spaced = "_".join(unicodedata.normalize("NFKC", tag).lower().split())
    kept = regex.sub("_+", "_", _NOT_IN_TAGS.sub("", spaced)).strip("_-")
    return kept if _SHORTEST_TAG <= len(kept) <= _LONGEST_TAG and any(map(str.isalnum, kept)) else ""


def shortened(text: str, limit: int) -> str:
    """Cut after a sentence, or else a word, where there is one in the second half."""
    text = plain_line(text)
    if len(text) <= limit:
        return text
    if sentences := regex.match(rf".{{{limit // 2},{limit - 1}}}(?:[.!?](?= )|[。！？])", text):
        return sentences[0]
    words = regex.match(rf".{{{limit // 2},{limit - 1}}}(?= )", text)
    return f"{words[0] if words else text[: limit - 1]}…"


def derived(
    title: str, labels: Sequence[str], transcript: str, language: str | None, most_tags: int
) -> Draft:
    """Draft a title, tags and a description with no service.

    Tags are the labels and the commonest telling words, those of the title counting for more.
    """
    title = tidy_title(title)
    in_title, spoken = list(_words(title)), list(_words(transcript))
    dull = _stop_words(language)
    counts = Counter({tag: _LABEL_WEIGHT for tag in map(tidy_tag, labels) if tag})
    for words, weight in ((in_title, _TITLE_WEIGHT), (spoken, 1)):
        for tag in _telling(words, dull):
            counts[tag] += weight
    if len(in_title) + len(spoken) < _LITTLE_TEXT_WORDS:
        most_tags = min(most_tags, _TAGS_FROM_LITTLE_TEXT)
    tags = [tag for tag, _ in counts.most_common() if not (tag.endswith("s") and tag[:-1] in counts)]
    return Draft(title, tags[:most_tags], shortened(transcript, _LOCAL_DESCRIPTION))


def _words(text: str) -> Iterator[str]:
    return (word.lower().replace("’", "'").strip("'") for word in _WORDS.findall(_LINKS.sub(" ", text)))


def _telling(words: Iterable[str], dull: set[str]) -> Iterator[str]:
    for word in words:
        stem = max(word.split("'"), key=len)  # of "baker's" or "l'océan"
        is_long_enough = len(stem) > 2 or not stem.isascii()
        if is_long_enough and not stem.isdecimal() and not {word, stem} & dull and (tag := tidy_tag(stem)):
            yield tag


def _stop_words(language: str | None) -> set[str]:
    from stopwordsiso import stopwords  # reads every language's list on import

    return stopwords(["en", language or "en"])
