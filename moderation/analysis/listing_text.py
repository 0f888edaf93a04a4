"""Gather the evidence on listings, many at a time. Workers, `scan` and `text` all come through here."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from moderation.analysis.local_models import get_local_models
from moderation.analysis.remote.second_opinions import with_second_opinions
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.stages.words import score_many, score_transcript
from moderation.categories import Category
from moderation.evidence import Evidence, Fallback, ListingText, Opinion, Sentence, Transcript
from moderation.policy.listing_funnel import judge_listing
from moderation.policy.rules import Rules
from moderation.scorers.local.text.normalise import open_run_together
from moderation.scorers.remote.anthropic import Claude
from moderation.scorers.remote.catalogue import RemoteJob
from moderation.scorers.remote.client import WITHHELD
from moderation.scorers.remote.transport import Fault, ServiceError
from moderation.transcripts.languages import language_hint

_WORDS_OF_A_NAME = 2


@dataclass(eq=False)
class ListingEntry:
    """One listing on its way through. `evidence` starts as what is known of it, and is filled in."""

    text: ListingText
    rules: Rules
    language: str = ""
    evidence: Evidence = Evidence()  # noqa: RUF009 (it is frozen)
    earlier: Opinion | None = None
    cost: float = 0

    @property
    def hint(self) -> str | None:
        words = f"{self.text.title} {self.text.description}"
        return language_hint(self.language, "" if words.isascii() else words)


def examine_listing(entry: ListingEntry, captions: Sequence[Transcript], outside: RemoteSession) -> Evidence:
    """Add what belongs to one listing alone to what `entry` knows: its own words, and its captions."""
    known, local = entry.evidence, get_local_models().text
    outside.guard.close_on_terms([*entry.text.scored, *(cue.text for each in captions for cue in each.cues)])
    duration = (known.media and known.media.duration) or None
    scored = [
        score_transcript(each, outside.text_scorer(local), duration=duration, rules=entry.rules.windows)
        for each in captions
    ]
    scored = with_second_opinions(scored, known.pictures, entry.rules, outside)
    entry.evidence = replace(
        known,
        transcripts=(*scored, *known.transcripts),
        models=known.models | outside.models | ({"text": local.version} if scored else {}),
        fallbacks=outside.fallbacks,
    )
    examine_listings([entry], outside.client(RemoteJob.LISTINGS))
    return entry.evidence


def examine_listings(
    entries: Sequence[ListingEntry],
    claude: Claude | None,
    withheld: Callable[[Sequence[ListingEntry]], Collection[ListingEntry]] = lambda entries: (),
) -> None:
    """Score the listings' words, and ask Claude about those that are unsure.

    The local model scores even what a rule rejects: it is free, and a later policy may drop the rule.
    """
    _score(entries)
    if claude:
        unsure = [entry for entry in entries if _is_unsure(entry)]
        _ask(claude, unsure, withheld(unsure) if unsure else ())


def _score(entries: Sequence[ListingEntry]) -> None:
    scorer = get_local_models().text
    models = {"text": scorer.version}
    by_hint = defaultdict(list)
    for entry in entries:
        by_hint[entry.hint].append(entry)
    for hint, group in by_hint.items():
        scored = iter(score_many([text for entry in group for text in entry.text.scored], scorer, hint))
        names = list(dict.fromkeys(words for entry in group for words in entry.text.readable_names))
        scored_names = dict(zip(names, score_many(list(map(open_run_together, names)), scorer), strict=True))
        for entry in group:
            sentences = tuple(each for text in islice(scored, len(entry.text.scored)) for each in text)
            sentences += _of_names(entry.text, scored_names)
            known = entry.evidence.models | (models if sentences else {})
            entry.evidence = replace(entry.evidence, listing=sentences, listing_text=entry.text, models=known)


def _of_names(text: ListingText, scored: Mapping[str, Sequence[Sentence]]) -> tuple[Sentence, ...]:
    """A handle, or a name of a word or two, is in no language. So it is no gap if the model cannot read it."""
    return tuple(
        sentence
        for words, name in text.readable_names.items()
        for sentence in scored[words]
        if not sentence.error or len(name.split()) > _WORDS_OF_A_NAME
    )


def _is_unsure(entry: ListingEntry) -> bool:
    judgement = judge_listing(entry.evidence, entry.rules)
    return bool(judgement and judgement.is_unsure)


def _ask(claude: Claude, entries: Sequence[ListingEntry], withheld: Collection[ListingEntry]) -> None:
    """Ask each distinct question once, and none that this listing has had answered before."""
    asking = defaultdict(list)
    for entry in entries:
        question = claude.question(entry.text, policy_text(entry.rules))
        if entry.earlier and entry.earlier.question == question and not entry.earlier.error:
            _take(entry, entry.earlier, claude)
        elif entry in withheld:
            _take(entry, ServiceError(WITHHELD, Fault.FINAL), claude)
        else:
            asking[question].append(entry)
    requests = [claude.listing_request(first.text, policy_text(first.rules)) for first, *_ in asking.values()]
    for (question, askers), request, answer in zip(
        asking.items(), requests, claude.call_all(requests), strict=True
    ):
        if isinstance(answer, Opinion):
            answer = replace(answer, model=claude.account.version, question=question)
        for entry in askers:
            entry.cost += request.cost / len(askers)
            _take(entry, answer, claude)


def _take(entry: ListingEntry, answer: Opinion | ServiceError, claude: Claude) -> None:
    """Put Claude's answer, or its failure, in the evidence.

    With no key, quota or budget there is no Claude, and the thresholds decide. Other failures need a person.
    """
    known = entry.evidence
    if isinstance(answer, Opinion):
        entry.evidence = replace(
            known, opinion=answer, models=known.models | {"listings_service": answer.model}
        )
    elif answer.fault is Fault.FINAL:
        fallback = Fallback(claude.account.service.label, RemoteJob.LISTINGS.value, str(answer))
        entry.evidence = replace(known, fallbacks=(*known.fallbacks, fallback))
    else:
        entry.evidence = replace(known, opinion=Opinion(error=str(answer)))


def policy_text(rules: Rules) -> str:
    """The admin's own words, then the guidance that reviewers see for each category."""
    guidance = (f"- {each}: {words}" for each in Category if (words := rules.for_category(each).guidance))
    return "\n".join([rules.listing.policy_text, "", *guidance]).strip()
