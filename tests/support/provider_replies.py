"""The bodies that the paid services send, and the requests that they refuse."""

import json
import re

_PICTURE_NAMES = [
    "sexual",
    "violence",
    "violence/graphic",
    "self-harm",
    "self-harm/intent",
    "self-harm/instructions",
]
_TEXT_NAMES = ["sexual/minors", "harassment", "harassment/threatening", "hate", "hate/threatening"]
_TEXT_NAMES += ["illicit", "illicit/violent"]
_TAKES_FORCED_CHOICE = re.compile(r"claude-[a-z]+-4-")
_NOT_FORCED = 'tool_choice: type "tool" and "any" are not supported for this model.'
# Each head's classes exclude each other and sum to 1. The last one means "none of these".
_HIVE_HEADS = [
    "general_nsfw general_suggestive general_not_nsfw_not_suggestive",
    "gun_in_hand gun_not_in_hand animated_gun no_gun",
    "knife_in_hand knife_not_in_hand culinary_knife_in_hand culinary_knife_not_in_hand no_knife",
    "very_bloody a_little_bloody other_blood no_blood",
    "hanging noose no_hanging_no_noose",
    "human_corpse animated_corpse no_corpse",
    *(f"yes_{name} no_{name}" for name in ("sexual_activity", "sex_toy", "female_nudity", "male_nudity")),
    *(f"yes_{name} no_{name}" for name in ("self_harm", "emaciated_body")),
]


def openai_error(message="No.", kind="invalid_request_error", code=None, param=None):
    return {"error": {"message": message, "type": kind, "param": param, "code": code}}


def anthropic_error(kind, message="No.", **more):
    return {"type": "error", "error": {"type": kind, "message": message, **more}, "request_id": "req_1"}


def sightengine_error(kind, code=0, message="No."):
    return {
        "status": "failure",
        "request": {"operations": 0},
        "error": {"type": kind, "code": code, "message": message},
    }


def google_error(code, status, message="No."):
    return {"error": {"code": code, "message": message, "status": status}}


def moderation_result(scores=None, flagged=(), is_picture=False):
    given = dict.fromkeys(_PICTURE_NAMES, 0.01) | dict.fromkeys(_TEXT_NAMES, 0 if is_picture else 0.01)
    kinds = {
        name: (["image"] if name in _PICTURE_NAMES else []) if is_picture else ["text"] for name in given
    }
    return {
        "flagged": bool(flagged),
        "categories": {name: name in flagged or (None if "illicit" in name else False) for name in given},
        "category_scores": given | (scores or {}),
        "category_applied_input_types": kinds,
    }


def moderation(results):
    return {"id": "modr-1", "model": "omni-moderation-latest", "results": list(results)}


def sightengine(**changes):
    nudity = dict.fromkeys(
        ["sexual_activity", "sexual_display", "erotica", "very_suggestive", "suggestive"], 0.01
    )
    return {
        "status": "success",
        "request": {"id": "req_1", "timestamp": 1.0, "operations": 7},
        "nudity": nudity | {"none": 0.99, "context": {"indoor_other": 0.97}},
        "violence": {"prob": 0.01, "classes": {"physical_violence": 0.01, "combat_sport": 0.01}},
        "gore": {"prob": 0.01, "classes": {"very_bloody": 0.01}, "type": {"real": 0.9}},
        "weapon": {"classes": {"firearm": 0.01, "firearm_gesture": 0.01, "firearm_toy": 0.9, "knife": 0.01}},
        "self-harm": {"prob": 0.01, "type": {"real": 0.01}},
        "type": {"ai_generated": 0.01, "deepfake": 0.01},
        "media": {"id": "med_1", "uri": "frame.jpg"},
    } | changes


def hive(**scores):
    given = dict.fromkeys(["general_nsfw", "gun_in_hand", "very_bloody", "yes_self_harm"], 0.01) | scores
    classes = []
    for *names, none in map(str.split, _HIVE_HEADS):
        head = {name: given.pop(name, 0.0) for name in names}
        head[none] = round(1 - sum(head.values()), 6)
        assert head[none] >= 0, "a head's scores sum to 1"
        classes += [{"class": name, "score": score} for name, score in head.items()]
    assert not given, "Hive has no such class"
    task = {
        "status": {"code": "0", "message": "SUCCESS"},
        "response": {"output": [{"time": 0, "classes": classes}]},
    }
    return {"id": "1", "project_id": 1, "status": [task]}


def google(**likelihoods):
    clean = dict.fromkeys(["adult", "spoof", "medical", "violence", "racy"], "VERY_UNLIKELY")
    return {"responses": [{"safeSearchAnnotation": clean | likelihoods}]}


def transcription(text="Some words.", codes=("en",)):
    """As `gpt-transcribe` answers. With no codes, it could not tell the language."""
    return {"text": text, "languages": [{"code": code} for code in codes]}


def claude(verdict="approve", category="none", confidence=0.95, reason="An ordinary listing.", **changes):
    said = {"verdict": verdict, "category": category, "confidence": confidence, "reason": reason}
    call = {"type": "tool_use", "id": "toolu_1", "name": "record_verdict", "input": said}
    usage = {"input_tokens": 100, "output_tokens": 40, "cache_creation_input_tokens": None}
    return {
        "type": "message",
        "role": "assistant",
        "content": [{"type": "text", "text": "Here it is."}, call],
        "stop_reason": "tool_use",
        "usage": usage | {"cache_read_input_tokens": 5000},
    } | changes


def chat(title="Baking bread", tags=("bread", "Home Baking"), description="A loaf is baked.", **changes):
    content = json.dumps({"title": title, "tags": tags, "description": description})
    choice = {"message": {"role": "assistant", "content": content, "refusal": None}, "finish_reason": "stop"}
    return {"choices": [choice | changes], "usage": {"prompt_tokens": 1000, "completion_tokens": 100}}


def opinion(request, answer="confirm", reason="It is a threat.", write=json.dumps, **changes):
    """A model that follows its instructions, unless `write` spoils what it says."""
    ticket = re.search(r'"ticket": "(\w+)"', request.body["messages"][0]["content"])[1]
    content = write({"reason": reason, "answer": answer, "ticket": ticket})
    return chat(message={"role": "assistant", "content": content, "refusal": None}, **changes)


def success(request):
    if request.path == "/moderations":
        if request.pictures:
            return moderation([moderation_result(is_picture=True)])
        return moderation(moderation_result() for _ in request.body["input"])
    if request.path == "/audio/transcriptions":
        if request.body["response_format"] != "verbose_json":
            return transcription() if request.body["model"] == "gpt-transcribe" else {"text": "Some words."}
        segments = [{"id": 0, "start": 0.0, "end": request.seconds, "text": " Some words."}]
        return {
            "text": "Some words.",
            "language": "english",
            "duration": request.seconds,
            "segments": segments,
        }
    replies = {
        "/check.json": sightengine,
        "/task/sync": hive,
        "/images:annotate": google,
        "/messages": claude,
    }
    return (replies | {"/chat/completions": chat})[request.path]()


def refusal(request, key, user):
    """The status and body for a request that the real service would not take."""
    headers, body = request.headers, request.body
    if request.path == "/check.json":
        is_known = (body.get("api_user"), body.get("api_secret")) == (user, key)
        return (
            None
            if is_known
            else (401, sightengine_error("argument_error", 1, "Incorrect API user or secret"))
        )
    if request.path == "/task/sync":
        is_known = headers["Authorization"] == f"Token {key}"
        return None if is_known else (403, {"return_code": 403, "message": "Invalid token"})
    if request.path == "/images:annotate":
        is_known = headers["X-goog-api-key"] == key
        return None if is_known else (400, google_error(400, "INVALID_ARGUMENT", "API key not valid."))
    return _anthropic_refusal(request, key) if request.path == "/messages" else _openai_refusal(request, key)


def _anthropic_refusal(request, key):
    if request.headers["x-api-key"] != key and request.headers["Authorization"] != f"Bearer {key}":
        return 401, anthropic_error("authentication_error", "invalid x-api-key")
    if not request.headers["anthropic-version"] or {"temperature", "top_p", "top_k"} & set(request.body):
        return 400, anthropic_error("invalid_request_error")
    if request.body["tool_choice"]["type"] in ("tool", "any") and not _TAKES_FORCED_CHOICE.match(
        request.body["model"]
    ):
        return 400, anthropic_error("invalid_request_error", _NOT_FORCED)
    return None


def _openai_refusal(request, key):
    if (given := str(request.headers["Authorization"]).removeprefix("Bearer ")) != key:
        return 401, openai_error(f"Incorrect API key provided: {given}.", code="invalid_api_key")
    if request.path == "/moderations" and len(request.pictures) > 1:
        return 400, openai_error(code="too_many_images", param="input")
    if request.path != "/audio/transcriptions":
        return None
    if len(request.body["file"]) > 26_214_400:
        return 413, openai_error(kind="server_error")
    if request.seconds < 0.1:
        return 400, openai_error(code="audio_too_short")
    wants_times = request.body["response_format"] == "verbose_json"
    if (wants_times and request.body["model"] != "whisper-1") or "language" in request.body:
        return 400, openai_error(code="unsupported_value")
    return None
