"""Score frames with Google Vision's SafeSearch, whose five likelihoods become scores."""

from base64 import b64encode

from moderation.categories import Category
from moderation.evidence import Scores
from moderation.scorers.remote.client import Request
from moderation.scorers.remote.frames import FrameClient
from moderation.scorers.remote.transport import Fault, Reply, ServiceError

# The two that mean "no" stay under the review threshold of every preset.
_LIKELIHOODS = {"VERY_UNLIKELY": 0.05, "UNLIKELY": 0.2, "POSSIBLE": 0.6, "LIKELY": 0.8, "VERY_LIKELY": 1.0}
_CATEGORY_OF = {"adult": Category.SEXUAL.value, "violence": Category.VIOLENCE.value}
_PASSING_CODES = (4, 8, 13, 14)  # deadline, exhausted, internal, unavailable


class GoogleVision(FrameClient):
    frame_categories = tuple(_CATEGORY_OF.values())

    def headers(self) -> dict[str, str]:
        return {"X-goog-api-key": self.account.key}

    def frame_request(self, jpeg: bytes) -> Request[Scores]:
        wanted = {
            "image": {"content": b64encode(jpeg).decode()},
            "features": [{"type": "SAFE_SEARCH_DETECTION"}],
        }
        return Request("/images:annotate", {"json": {"requests": [wanted]}}, _scores)

    def complaint(self, reply: Reply) -> tuple[str, Fault | None] | None:
        if not reply.find("error"):
            return None
        # A bad picture is reported inside a 200, so a 400 for the whole call means a bad key.
        return str(reply.find("error", "message") or ""), Fault.FINAL if reply.status == 400 else None


def _scores(reply: Reply) -> Scores:
    response = reply.find("responses")[0]
    if error := response.get("error"):
        fault = Fault.PASSING if error.get("code") in _PASSING_CODES else Fault.INPUT
        raise ServiceError(str(error.get("message") or "it could not read the picture"), fault)
    said = response["safeSearchAnnotation"]
    known = {name: said[name] for name in _CATEGORY_OF if said.get(name, "UNKNOWN") != "UNKNOWN"}
    if not known:
        raise ServiceError("it could tell nothing about the picture", Fault.INPUT)
    return {_CATEGORY_OF[name]: _LIKELIHOODS[likelihood] for name, likelihood in known.items()}
