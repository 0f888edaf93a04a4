"""The steps of a Whisper model in CTranslate2, each on at most 30 s of sound."""

import logging
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import ctranslate2
import numpy as np
import onnxruntime
import tokenizers
from faster_whisper.feature_extractor import FeatureExtractor
from faster_whisper.tokenizer import Tokenizer
from faster_whisper.transcribe import get_suppressed_tokens

from moderation.media.audio import RATE, Samples

ENCODER_GRAPH = "encoder.onnx"
MAX_SECONDS = 30
_STEPS_PER_SECOND = 50  # of the encoder's output
_BEAMS = 4  # they cost little more than one, since reading the weights takes most of the time
_MAX_TOKENS = 220
_TOKENS_PER_SECOND = 25  # fast speech in a script that takes a token a letter
_LOOP_COMPRESSION = 2.4


class Encoded(NamedTuple):
    steps: Samples  # the encoder's output
    seconds: float  # of sound, before the padding
    language: str


class Decoded(NamedTuple):
    tokens: list[int]
    confidence: float  # the mean log probability of a token
    no_speech: float  # the chance that nobody speaks
    truncated: bool
    repetitive: bool
    text: str = ""


class Word(NamedTuple):
    start: float
    end: float
    text: str  # with the space before it, in scripts that use one
    language: str


class Whisper:
    def __init__(self, folder: Path, threads: int, device: str) -> None:
        compute_type = "int8" if device == "cpu" else "auto"
        self._model = ctranslate2.models.Whisper(
            str(folder), device=device, compute_type=compute_type, intra_threads=threads
        )
        self._vocabulary = tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
        self._features = FeatureExtractor(feature_size=self._model.n_mels)
        self._suppressed = list(get_suppressed_tokens(self._tokenizer("en"), [-1]))
        graph = folder / ENCODER_GRAPH  # absent from a model that came in CTranslate2's format
        self._encoder = _session(graph, threads) if device == "cpu" and graph.is_file() else None

    def encode(self, samples: Samples) -> Samples:
        features = self._features(np.pad(samples, (0, MAX_SECONDS * RATE - len(samples))), padding=0)
        if self._encoder:
            return self._encoder.run(None, {"features": features[None]})[0]
        encoded = self._model.encode(_view(features[None]), to_cpu=True)
        return np.array(encoded.to(ctranslate2.DataType.float32))

    def languages(self, encoded: Samples, start: float = 0, end: float = MAX_SECONDS) -> dict[str, float]:
        """The chance of each language. A slice of the encoding tells its own language, nearly for free."""
        if not self._model.is_multilingual:
            return {"en": 1.0}
        part = encoded[:, int(start * _STEPS_PER_SECOND) : int(end * _STEPS_PER_SECOND)]
        if end < MAX_SECONDS:  # without some of the closing silence, the model's guess is often wild
            part = np.concatenate([part, encoded[:, -_STEPS_PER_SECOND:]], axis=1)
        return {token[2:-2]: chance for token, chance in self._model.detect_language(_view(part))[0]}

    def decode(self, sounds: Sequence[Encoded]) -> list[Decoded]:
        """Sounds that are decoded together share each reading of the weights."""
        limits = [min(round(20 + sound.seconds * _TOKENS_PER_SECOND), _MAX_TOKENS) for sound in sounds]
        prompts = [self._tokenizer(sound.language) for sound in sounds]
        results = self._model.generate(
            _view(np.concatenate([sound.steps for sound in sounds])),
            [[*each.sot_sequence, each.no_timestamps] for each in prompts],
            beam_size=_BEAMS,
            max_length=2 * max(limits),  # CTranslate2 keeps half for the prompt
            return_scores=True,
            return_no_speech_prob=True,
            suppress_tokens=self._suppressed,
        )
        decoded = []
        for result, tokenizer, limit in zip(results, prompts, limits, strict=True):
            tokens = [token for token in result.sequences_ids[0][:limit] if token < tokenizer.eot]
            text = tokenizer.decode(tokens).encode()
            decoded.append(
                Decoded(
                    tokens,
                    confidence=result.scores[0] if tokens else 0.0,
                    no_speech=result.no_speech_prob,
                    truncated=len(result.sequences_ids[0]) >= limit - 1,
                    repetitive=len(text) > _LOOP_COMPRESSION * len(zlib.compress(text)),
                    text=text.decode(),
                )
            )
        return decoded

    def align(self, sound: Encoded, tokens: list[int]) -> list[Word]:
        """Time each word by the decoder's attention, which is far closer than Whisper's timestamp tokens."""
        if not tokens:
            return []
        tokenizer = self._tokenizer(sound.language)
        frames = int(sound.seconds * _STEPS_PER_SECOND) * 2
        (result,) = self._model.align(_view(sound.steps), tokenizer.sot_sequence, [tokens], frames)
        places, steps = np.array(result.alignments).T
        firsts = np.minimum(np.searchsorted(places, np.arange(len(tokens) + 1)), len(steps) - 1)
        times = (steps[firsts] / _STEPS_PER_SECOND).tolist()
        words, place = [], 0
        for text, own in zip(*tokenizer.split_to_word_tokens(tokens), strict=True):
            words.append(Word(times[place], times[place + len(own)], text, sound.language))
            place += len(own)
        return words

    def _tokenizer(self, language: str) -> Tokenizer:
        return Tokenizer(self._vocabulary, self._model.is_multilingual, "transcribe", language)


def load_whisper(folder: Path, threads: int) -> Whisper:
    if ctranslate2.get_cuda_device_count():
        try:
            whisper = Whisper(folder, threads, "cuda")
            whisper.encode(np.zeros(RATE, np.float32))  # missing CUDA libraries show only on first use
        except (RuntimeError, ValueError) as error:
            logging.getLogger(__name__).warning("Speech is recognised on the CPU; the GPU failed: %s", error)
        else:
            return whisper
    return Whisper(folder, threads, "cpu")


def _session(graph: Path, threads: int) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.enable_mem_pattern = False  # it reserves a second set of buffers
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.add_session_config_entry("session.x64quantprecision", "1")  # int8 sums overflow on plain AVX2
    return onnxruntime.InferenceSession(str(graph), options, providers=["CPUExecutionProvider"])


def _view(array: np.ndarray) -> ctranslate2.StorageView:
    return ctranslate2.StorageView.from_array(np.ascontiguousarray(array, np.float32))
