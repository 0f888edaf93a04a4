"""OpenAI's errors, and its moderation of frames and text."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from moderation.categories import Category
from moderation.evidence import Scores
from moderation.scorers.remote.client import Client, Request, share
from moderation.scorers.remote.frames import FrameClient, as_image_part
from moderation.scorers.remote.transport import Fault, Reply, ServiceError

MOST_TEXTS = 100
MOST_UTF16_UNITS = 100_000
FLAGGED_SCORE = 0.9

_OUT_OF_MONEY = (
    "insufficient_quota",
    "credit_balance_exhausted",
    "organization_spend_limit_exceeded",
    "project_spend_limit_exceeded",
    "organization_usage_limit_exceeded",
)
# A lone picture gets 0 for every other category, which means "not assessed".
_IN_PICTURES: dict[str, tuple[str, ...]] = {
    Category.SEXUAL.value: ("sexual",),
    Category.VIOLENCE.value: ("violence", "violence/graphic"),
    Category.SELF_HARM.value: ("self-harm", "self-harm/intent", "self-harm/instructions"),
}
_IN_TEXT = _IN_PICTURES | {
    Category.HATE.value: ("hate", "hate/threatening"),
    Category.HARASSMENT.value: ("harassment", "harassment/threatening"),
    Category.ILLEGAL.value: ("illicit", "illicit/violent"),
    Category.CHILD_SAFETY.value: ("sexual/minors",),
}


class OpenAIClient(Client):
    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.account.key}"} if self.account.key else {}

    def complaint(self, reply: Reply) -> tuple[str, Fault | None] | None:
        if not (error := reply.find("error")):
            return None
        kind, code, subject = (reply.find("error", name) for name in ("type", "code", "param"))
        is_final = kind in _OUT_OF_MONEY or code in (*_OUT_OF_MONEY, "model_not_found") or subject == "model"
        words = error if isinstance(error, str) else reply.find("error", "message") or code or kind
        return str(words or ""), Fault.FINAL if is_final else None


class OpenAIModeration(OpenAIClient, FrameClient):
    frame_categories = tuple(_IN_PICTURES)
    text_categories = tuple(_IN_TEXT)
    beyond_local_text = (Category.CHILD_SAFETY.value,)

    def frame_request(self, jpeg: bytes) -> Request[Scores]:
        body = {"model": self.options.model, "input": [as_image_part(jpeg)]}
        return Request("/moderations", {"json": body}, lambda reply: _results(1, _IN_PICTURES, reply)[0])

    def assess_texts(self, texts: Sequence[str]) -> list[Scores | ServiceError]:
        """A batch that is refused is halved, down to one text, so that only the text at fault fails."""
        answers: dict[int, Scores | ServiceError] = {}
        batches = list(_batches(texts))
        while batches:
            replies = self.call_all([self._text_request([texts[n] for n in batch]) for batch in batches])
            halves = []
            for batch, reply in zip(batches, replies, strict=True):
                if not isinstance(reply, ServiceError):
                    answers.update(zip(batch, reply, strict=True))
                elif reply.fault is Fault.INPUT and reply.status in (200, 400, 413) and len(batch) > 1:
                    halves += [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
                else:
                    answers.update(dict.fromkeys(batch, reply))
            batches = halves
        return [answers[number] for number in range(len(texts))]

    def _text_request(self, texts: list[str]) -> Request[list[Scores]]:
        sendable = [text.encode(errors="replace").decode() for text in texts]
        body = {"model": self.options.model, "input": sendable}
        return Request("/moderations", {"json": body}, partial(_results, len(texts), _IN_TEXT), len(texts))


def _batches(texts: Sequence[str]) -> Iterator[range]:
    first = units = 0
    for number, text in enumerate(texts):
        length = len(text.encode("utf-16-le", "replace")) // 2
        if number > first and (number - first == MOST_TEXTS or units + length > MOST_UTF16_UNITS):
            yield range(first, number)
            first, units = number, 0
        units += length
    if texts:
        yield range(first, len(texts))


def _results(expected: int, categories: Mapping[str, Sequence[str]], reply: Reply) -> list[Scores]:
    results = reply.find("results") or []
    if len(results) != expected:
        raise ServiceError(
            f"{len(results)} results came for {expected} inputs", Fault.INPUT, status=reply.status
        )
    return [_scores(result, categories) for result in results]


def _scores(result: dict[str, Any], categories: Mapping[str, Sequence[str]]) -> Scores:
    given, flagged, scores = result["category_scores"], result["categories"], {}
    for category, names in categories.items():
        if category == Category.ILLEGAL and given.get(names[0]) is None:
            continue  # older models do not assess it
        top = max(share(given[name]) for name in names)
        scores[category] = max(top, FLAGGED_SCORE) if any(flagged.get(name) for name in names) else top
    return scores
