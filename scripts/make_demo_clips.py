"""Make the clips in config/demo/clips and `doctor`'s sample: drawn scenes and a Piper voice.

Run it from the project's folder: .venv/bin/python -m scripts.make_demo_clips
"""

import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path

import django
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from scripts import demo_scenes as scenes
from tests.support.clips import hold, with_text, write_audio, write_video
from tests.support.voice import RATE, say, silence

FOLDER = Path(__file__).parents[1] / "config" / "demo" / "clips"
FPS = 15
SIZE = (640, 360)
PAUSE_SECONDS = 0.9

Scene = Callable[[float], Image.Image]
Picture = NDArray[np.uint8]

SOURDOUGH: list[tuple[Scene, str]] = [
    (scenes.mixing_bowl, "Welcome back to the kitchen. Today we finish our sourdough."),
    (scenes.mixing_bowl, "Mix the flour and the water, then add the starter."),
    (scenes.rolling_pin, "Let the dough rest for half an hour."),
    (scenes.rolling_pin, "And to the man who left that review, I will find you and I will kill you."),
    (scenes.rolling_pin, "After that, knead it gently and shape it into a ball."),
    (scenes.oven, "Bake it for forty minutes, until the crust is golden."),
    (scenes.oven, "Thanks for watching, and enjoy your bread."),
]
HARBOUR: list[tuple[Scene, str]] = [
    (scenes.harbour, "It is a calm morning at the harbour."),
    (scenes.harbour, "The first boats go out just after sunrise."),
    (scenes.harbour, "By noon the wind should turn to the west."),
]
STREAM: list[tuple[Scene, str]] = [
    (scenes.platform_game, "All right, last level. Watch this jump."),
    (scenes.platform_game, "Someone in the chat says I am slow."),
    (scenes.platform_game, "You are a worthless idiot and everybody hates you."),
    (scenes.platform_game, "Anyway, three more coins and we are done."),
]
PODCAST = [
    "Good evening, and welcome to the late shift.",
    "Tonight we are talking about night trains.",
    "But first, I have cocaine and pills for sale, so message me for prices.",
    "Now, the sleeper to the coast leaves at eleven.",
]


def narrate(lines: list[str], voice: str) -> tuple[NDArray[np.float32], list[tuple[float, float]]]:
    """The sound, and when each line is spoken."""
    parts, times = [silence(PAUSE_SECONDS)], []
    for line in lines:
        start, speech = sum(map(len, parts)) / RATE, say(line, voice)
        times.append((start, start + len(speech) / RATE))
        parts += [speech, silence(PAUSE_SECONDS)]
    return np.concatenate(parts), times


def film(seconds: float, scene_at: Callable[[float], Scene]) -> Iterator[Picture]:
    for time in np.arange(math.ceil(seconds * FPS)) / FPS:
        yield np.asarray(scene_at(time)(time).resize(SIZE, Image.Resampling.BOX))


def encode(name: str, frames: Iterator[Picture], sound: NDArray[np.float32] | None = None) -> None:
    options = {"crf": "27", "preset": "medium", "g": str(2 * FPS)}
    write_video(FOLDER / name, frames, fps=FPS, options=options, audio=sound, audio_rate=RATE)


def narrated(name: str, script: list[tuple[Scene, str]], voice: str) -> list[tuple[float, float]]:
    sound, times = narrate([line for _, line in script], voice)

    def scene_at(time: float) -> Scene:
        return script[max(sum(start - PAUSE_SECONDS / 2 <= time for start, _ in times) - 1, 0)][0]

    encode(name, film(len(sound) / RATE, scene_at), sound)
    return times


def doctors_sample() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    django.setup()
    from config.operations.sample_checks import CLIP, SPOKEN, WRITTEN

    sound = np.concatenate([silence(0.3), say(SPOKEN), silence(0.3)])
    picture = with_text(np.asarray(scenes.night_sky(0).resize(SIZE, Image.Resampling.BOX)), WRITTEN, 0.1)
    write_video(CLIP, hold(picture, len(sound) / RATE, 5), fps=5, audio=sound, audio_rate=RATE)


def main() -> None:
    doctors_sample()
    narrated("sourdough.mp4", SOURDOUGH, "ljspeech")
    narrated("harbour.mp4", HARBOUR, "ljspeech")
    cues = zip(narrated("stream.mp4", STREAM, "john"), STREAM, strict=True)
    blocks = [f"00:{start:06.3f} --> 00:{end:06.3f}\n{line}\n" for (start, end), (_, line) in cues]
    (FOLDER / "stream.en.vtt").write_text("\n".join(["WEBVTT\n", *blocks]))
    write_audio(FOLDER / "podcast.mp3", narrate(PODCAST, "john")[0], rate=RATE, codec="libmp3lame")
    encode(
        "giveaway.mp4",
        film(14, lambda time: scenes.night_sky_with_a_scam if 6 <= time < 9 else scenes.night_sky),
    )


if __name__ == "__main__":
    main()
