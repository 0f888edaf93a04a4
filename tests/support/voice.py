"""Real speech for tests, from a Piper voice."""

import hashlib
import os
import shutil
import subprocess
from functools import cache
from importlib.metadata import version

import numpy as np
import pytest
from huggingface_hub import hf_hub_download
from piper import PiperVoice, SynthesisConfig

from moderation.lib.model_cache import default_cache_dir

RATE = 22050
VOICES = {
    "ljspeech": "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx",
    "john": "en/en_US/john/medium/en_US-john-medium.onnx",
}


@cache
def _voice(name):
    model, config = (hf_hub_download("rhasspy/piper-voices", VOICES[name] + end) for end in ("", ".json"))
    return PiperVoice.load(model, config)


@cache
def say(text, voice="ljspeech"):
    """Mono float32 samples at RATE. Without noise, the same text always sounds the same, so it is kept."""
    name = hashlib.sha256(f"{version('piper-tts')} {VOICES[voice]} {text}".encode()).hexdigest()
    kept = default_cache_dir() / "test-speech" / f"{name}.npy"
    if not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        np.save(draft := kept.with_suffix(f".{os.getpid()}.npy"), _synthesise(text, voice))
        draft.replace(kept)
    return np.load(kept)


def _synthesise(text, voice):
    steady = SynthesisConfig(noise_scale=0.0, noise_w_scale=0.0)
    return np.concatenate([chunk.audio_float_array for chunk in _voice(voice).synthesize(text, steady)])


needs_espeak = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")


def say_in(language, text):
    """Another language, in eSpeak's mechanical voice, which also runs at RATE."""
    wav = subprocess.check_output(["espeak-ng", "-v", language, "-s", "150", "--stdout", text])
    return np.frombuffer(wav[44:], np.int16).astype(np.float32) / 32768


def silence(seconds):
    return np.zeros(round(seconds * RATE), np.float32)
