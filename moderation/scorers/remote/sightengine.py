"""Score frames with the Sightengine models that an admin lists."""

from collections.abc import Sequence
from functools import reduce
from operator import getitem
from typing import Any

from moderation.categories import Category
from moderation.evidence import Scores, highest
from moderation.scorers.remote.client import Request, share
from moderation.scorers.remote.frames import FrameClient, as_upload
from moderation.scorers.remote.metering import Usage
from moderation.scorers.remote.transport import Fault, Reply

# For each model, without its version: the category, and where its scores are. Other leaves run high on clean frames.
_MODELS: dict[str, tuple[Category, Sequence[str]]] = {
    "nudity": (Category.SEXUAL, ("nudity.sexual_activity", "nudity.sexual_display", "nudity.erotica")),
    "violence": (Category.VIOLENCE, ("violence.prob",)),
    "gore": (Category.VIOLENCE, ("gore.prob",)),
    "weapon": (Category.WEAPONS, ("weapon.classes.firearm", "weapon.classes.knife")),
    "self-harm": (Category.SELF_HARM, ("self-harm.prob",)),
    "genai": (Category.AI_GENERATED, ("type.ai_generated",)),
    "deepfake": (Category.DEEPFAKE, ("type.deepfake",)),
}
_FAULTS = {
    "credentials_error": Fault.FINAL,
    "plan_error": Fault.FINAL,
    "usage_limit": Fault.FINAL,
    "argument_error": Fault.FINAL,  # the arguments are the same for every frame
    "rate_limit": Fault.PASSING,
    "media_error": Fault.INPUT,
}


class Sightengine(FrameClient):
    @property
    def _models(self) -> list[tuple[Category, Sequence[str]]]:
        names = (name.rstrip("-.0123456789") for name in self.options.model.split(","))
        return [_MODELS[name] for name in names if name in _MODELS]

    @property
    def frame_categories(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(dict.fromkeys(category.value for category, _ in self._models))

    def frame_request(self, jpeg: bytes) -> Request[Scores]:
        fields = {"models": self.options.model, "api_user": self.options.user, "api_secret": self.account.key}
        return Request("/check.json", {"data": fields, "files": as_upload(jpeg)}, self._scores)

    def complaint(self, reply: Reply) -> tuple[str, Fault | None] | None:
        if reply.find("status") == "success":
            return None
        return str(reply.find("error", "message") or ""), _FAULTS.get(str(reply.find("error", "type")))

    def usage(self, request: Request[Any], reply: Reply) -> Usage:
        return Usage(units=reply.count("request", "operations"))

    def _scores(self, reply: Reply) -> Scores:
        if not self._models:
            raise ValueError(f"name at least one of the models {', '.join(_MODELS)}")
        body: Any = reply.body
        return highest(
            {category.value: share(reduce(getitem, path.split("."), body))}
            for category, paths in self._models
            for path in paths
        )
