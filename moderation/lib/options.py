"""Settings that shape how evidence is gathered. The policy holds all of them but `Limits`."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Limits(Settings):
    max_bytes: int = Field(4 * 1024**3, gt=0)
    max_seconds: float = Field(6 * 3600, gt=0)
    max_pixels: int = Field(8192 * 4320, gt=0)
    max_caption_bytes: int = Field(20 * 1024**2, gt=0)
    max_cues: int = Field(100_000, gt=0)
    max_segments: int = Field(50_000, gt=0)


class SamplingRules(Settings):
    mode: Literal["shots", "interval"] = "shots"
    interval: float = Field(
        10, gt=0, description="The longest wait between frames; in interval mode, the step"
    )
    min_frames: int = Field(4, ge=1)
    frame_budget: int = Field(3000, ge=1, description="The most frames of one video that a model scores")
    read_screen_text: bool = True


class WindowRules(Settings):
    per_video: float = Field(40, gt=0, description="window = duration / per_video, within the two bounds")
    min_seconds: float = Field(20, gt=0)
    max_seconds: float = Field(120, gt=0)
    min_overlap: float = Field(5, ge=0)
    overlap_share: float = Field(0.15, ge=0, lt=1)


class SpeechRules(Settings):
    trust_captions: bool = False
    normalise_loudness: bool = False
