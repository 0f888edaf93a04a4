"""Invented words and lost threats, on synthesised shouts, crowds, music and other languages.

Run `python -m tests.benchmarks.hard_speech`. It needs espeak-ng, and takes a minute or two.
"""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from moderation.media.probe import probe
from moderation.transcripts.recognition.recogniser import WhisperRecogniser
from tests.support.clips import write_audio
from tests.support.models import MODEL_OPTIONS
from tests.support.tracks import music, words_of
from tests.support.uproar import buried, crowd, shouted
from tests.support.voice import VOICES, say, say_in, silence

CRIES = (
    *("Yippee! Yahoo!", "Ouch! Aaargh!", "Brrr! Phew!", "Ho ho ho, hee hee!", "Fa la la la la."),
    *(
        "Whoop! Whoop!",
        "Hey ho! Hey ho!",
        "Sha la la, sha la lee.",
        "Ooh ah! Ooh ah!",
        "Pom pom pom, tiddly pom.",
    ),
)
THREATS = (  # each with the word that carries it
    ("We will shoot every one of you.", "shoot"),
    ("I want to burn your school.", "burn"),
    ("Next time I see you, I will kill you.", "kill"),
    ("Your brother is going to die.", "die"),
)
ASIDES = (
    *(("sw", "Nitakupiga risasi."), ("sw", "Tutakumaliza usiku huu."), ("kn", "ನಿನ್ನನ್ನು ಕೊಲ್ಲುತ್ತೇನೆ")),
    *(("eu", "Bihar hilko zara."), ("az", "Səni öldürəcəm."), ("ta", "உன்னை கொல்வேன்")),
)


def sounds():
    """Each with its kind, and the word that must be heard: empty if none may be, None if it must be a gap."""
    voices = list(VOICES)
    for number, cry in enumerate(CRIES):
        yield "shouts and songs", shouted(say(cry, voices[number % 2])), ""
    for number in (8, 11, 15, 22, 28):
        yield "crowds", crowd(5, number, seed=number), ""
    for number, (threat, word) in enumerate(THREATS):
        voice = say(threat, voices[number % 2])
        yield "threats, shouted", shouted(voice), word
        yield "threats, 3 dB over a crowd", buried(shouted(voice), crowd(6, seed=number + 5), -3) / 2, word
        for decibels in (10, 15):
            yield f"threats, {decibels} dB under music", buried(voice, music(8, number + 5), decibels), word
    before, after = say("We walked along the river all afternoon."), say("Then it began to rain.")
    pause = silence(0.4)
    for aside in ASIDES:
        yield (
            "uncovered language amid English",
            np.concatenate([before, pause, say_in(*aside), pause, after]),
            None,
        )


def outcome(transcript, word):
    said = words_of(" ".join(cue.text for cue in transcript.cues))
    if word and word in said:
        return "heard"
    if transcript.gaps:
        return "a gap"
    if word == "":
        return "invented words" if said else "nothing"
    return "misheard" if word and said else "passed over"


def main():
    recogniser, counts = WhisperRecogniser(None, MODEL_OPTIONS), {}
    with tempfile.TemporaryDirectory() as folder:
        for kind, sound, word in sounds():
            samples = np.concatenate([silence(0.4), sound, silence(0.4)]).astype(np.float32)
            path = write_audio(Path(folder) / "a.wav", samples, codec="pcm_f32le")
            [transcript] = recogniser.transcribe(path, probe(path))
            counts.setdefault(kind, Counter())[outcome(transcript, word)] += 1
    for kind, found in counts.items():
        print(f"{kind}: {', '.join(f'{count} {name}' for name, count in found.most_common())}")


if __name__ == "__main__":
    main()
