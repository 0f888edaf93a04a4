"""Score frames with Hive's visual moderation."""

from collections.abc import Iterator
from typing import Any

from moderation.categories import Category
from moderation.evidence import Scores, highest
from moderation.scorers.remote.client import Request, share
from moderation.scorers.remote.frames import FrameClient, as_upload
from moderation.scorers.remote.transport import Fault, Reply, ServiceError

# The harmful classes of each of the model's heads. The others, such as no_gun, run high on clean frames.
_HEADS = {
    Category.SEXUAL: (
        "general_nsfw",
        "yes_sexual_activity",
        "yes_sex_toy",
        "yes_female_nudity",
        "yes_male_nudity",
    ),
    Category.VIOLENCE: (
        "very_bloody other_blood",
        "hanging noose",
        "human_corpse",
        "garm_death_injury_or_military_conflict",
    ),
    Category.WEAPONS: ("gun_in_hand gun_not_in_hand", "knife_in_hand knife_not_in_hand"),
    Category.SELF_HARM: ("yes_self_harm", "yes_emaciated_body"),
}
_FAULTS = {"401": Fault.FINAL, "402": Fault.FINAL, "403": Fault.FINAL, "429": Fault.PASSING}


class Hive(FrameClient):
    frame_categories = tuple(category.value for category in _HEADS)

    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Token {self.account.key}"}

    def frame_request(self, jpeg: bytes) -> Request[Scores]:
        return Request("/task/sync", {"files": as_upload(jpeg)}, _scores)

    def complaint(self, reply: Reply) -> tuple[str, Fault | None] | None:
        code = str(reply.find("return_code") or 0)
        if reply.status < 300 and code == "0":
            return None
        is_server_error = len(code) == 3 and code.startswith("5")
        return str(reply.find("message") or ""), Fault.PASSING if is_server_error else _FAULTS.get(code)


def _scores(reply: Reply) -> Scores:
    task = reply.find("status")[0]
    if str((outcome := task.get("status") or {}).get("code", 0)) != "0":
        raise ServiceError(str(outcome.get("message") or "the task failed"), Fault.INPUT)
    if scores := highest(head for output in task["response"]["output"] for head in _head_scores(output)):
        return scores
    raise ValueError("it has no class of the visual moderation model")


def _head_scores(output: dict[str, Any]) -> Iterator[Scores]:
    """Add up the harmful classes of each head. They exclude each other, so doubt between them splits the score."""
    given = {each["class"]: each["score"] for each in output["classes"]}
    for category, heads in _HEADS.items():
        for head in heads:
            if shares := [share(given[name]) for name in head.split() if name in given]:
                yield {category.value: min(round(sum(shares), 4), 1.0)}
