"""The outside services, the jobs that each can do, and its settings."""

import re
from dataclasses import dataclass, field
from enum import StrEnum
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from moderation.errors import InputError
from moderation.lib.options import Settings


class RemoteJob(StrEnum):
    """A job that an admin can give to a service."""

    FRAMES = "frames"
    TEXT = "text"
    SPEECH = "speech"
    LISTINGS = "listings"
    ENRICHMENT = "enrichment"
    SECOND_OPINION = "second_opinion"

    @property
    def can_send_only_unsure(self) -> bool:
        """Listings and flags go out only when unsure, and there is nothing to be unsure of in a new title."""
        return self in (RemoteJob.FRAMES, RemoteJob.TEXT, RemoteJob.SPEECH)


class Options(Settings):
    """Prices are in US dollars, and only estimate the bill."""

    url: str = Field(max_length=500, title="Base URL")
    model: str = Field("", max_length=200, pattern=r"^[!-~]*$")
    user: str = Field("", max_length=200, title="API user")
    timeout: float = Field(30, gt=0, le=300, title="Timeout, in seconds")
    retries: int = Field(3, ge=0, le=8)
    concurrency: int = Field(4, ge=1, le=64, title="Requests at once")
    per_minute: float = Field(500, ge=1, title="Requests a minute")
    daily_budget: float | None = Field(None, ge=0, title="Daily budget, $")
    unit_price: float = Field(0, ge=0)
    input_price: float = Field(0, ge=0, title="$ a million input tokens")
    output_price: float = Field(0, ge=0, title="$ a million output tokens")

    @field_validator("url")
    @classmethod
    def _is_a_base_url(cls, url: str) -> str:
        parts = urlsplit(url)
        if (
            parts.scheme not in ("http", "https")
            or not parts.hostname
            or parts.port == 0
            or re.search(r"\s", url)
        ):
            raise ValueError("give an address that starts with https:// or http://")
        if parts.username or parts.password or parts.query or parts.fragment:
            raise ValueError("leave out any password or query; the key has a field of its own")
        return url.rstrip("/")


@dataclass(frozen=True)
class Service:
    name: str
    label: str
    duties: tuple[RemoteJob, ...]
    defaults: Options
    unit: str = ""  # what it bills by, where that is not tokens
    needs_user: bool = False
    needs_key: bool = True

    @property
    def option_names(self) -> list[str]:
        unused = {"input_price", "output_price"} if self.unit else {"unit_price"}
        unused |= {
            name for name, used in (("model", self.defaults.model), ("user", self.needs_user)) if not used
        }
        return [name for name in Options.model_fields if name not in unused]


@dataclass(frozen=True)
class Account:
    service: Service
    options: Options
    key: str = field(default="", repr=False)
    problem: str = ""  # why it cannot be used as it is set up

    @property
    def version(self) -> str:
        return ":".join(filter(None, (self.service.name, self.options.model)))


def checked_key(key: str) -> str:
    """A key goes into a header, and an HTTP library would quote a bad one in its error."""
    if not re.fullmatch(r"[!-~]{0,2000}", key.strip()):
        raise InputError("a key has only ASCII letters, digits and punctuation; copy it again")
    return key.strip()


_OPENAI = "https://api.openai.com/v1"
_SIGHTENGINE_MODELS = "nudity-2.1,violence,gore-2.0,weapon,self-harm,genai,deepfake"

SERVICES = {
    service.name: service
    for service in (
        Service(
            "openai_moderation",
            "OpenAI moderation",
            (RemoteJob.FRAMES, RemoteJob.TEXT),
            Options(url=_OPENAI, model="omni-moderation-latest"),
            unit="input",
        ),
        Service(
            "openai_transcription",
            "OpenAI transcription",
            (RemoteJob.SPEECH,),
            Options(url=_OPENAI, model="gpt-transcribe", timeout=120, unit_price=0.006),
            unit="minute",
        ),
        Service(
            "sightengine",
            "Sightengine",
            (RemoteJob.FRAMES,),
            Options(
                url="https://api.sightengine.com/1.0",
                model=_SIGHTENGINE_MODELS,
                per_minute=60,
                unit_price=0.002,
            ),
            unit="operation",
            needs_user=True,
        ),
        Service(
            "hive",
            "Hive",
            (RemoteJob.FRAMES,),
            Options(url="https://api.thehive.ai/api/v2", unit_price=0.003),
            unit="picture",
        ),
        Service(
            "google_vision",
            "Google Vision",
            (RemoteJob.FRAMES,),
            Options(url="https://vision.googleapis.com/v1", per_minute=1800, unit_price=0.0015),
            unit="picture",
        ),
        Service(
            "anthropic",
            "Anthropic",
            (RemoteJob.LISTINGS,),
            Options(
                url="https://api.anthropic.com/v1",
                model="claude-haiku-4-5",
                per_minute=50,
                input_price=1,
                output_price=5,
            ),
        ),
        Service(
            "chat",
            "OpenAI-compatible chat",
            (RemoteJob.ENRICHMENT, RemoteJob.SECOND_OPINION),
            Options(url=_OPENAI, model="gpt-5.4-mini", timeout=120, input_price=0.75, output_price=4.5),
            needs_key=False,  # a server of one's own often has none
        ),
    )
}
