"""Recognise the speech in every sound track with a local Whisper model."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from moderation.errors import ModelUnavailableError
from moderation.evidence import Cue, Gap, MediaInfo, Progress, Transcript
from moderation.lib.model_cache import LocalModel, ModelOptions, first_line
from moderation.media.audio import BLOCK, RATE, AudioReader, AudioTrack, Samples, audio_tracks, even_loudness
from moderation.transcripts.languages import language_code
from moderation.transcripts.recognition.stereo import mixed, plan_mixes
from moderation.transcripts.recognition.voice_detection import find_utterances, pack_takes
from moderation.transcripts.running_text import CLAUSE_PAUSE
from moderation.transcripts.sentences import ends_sentence

if TYPE_CHECKING:
    from moderation.transcripts.recognition.whisper import Whisper, Word

NOT_COVERED = "the text model does not cover the spoken language"

_SIZE = re.compile(r"(?:tiny|base|small|medium)(?:\.en)?|large-v[23]|large-v3-turbo")
_MAX_TRACKS = 8  # each costs as much as the first, and a small file can declare hundreds
_MAX_GROUPS = 9
_TOO_WIDE = "only the first 17 channels of a sound track are listened to"
_TAKE_SECONDS = 29.0
_TAKES_AT_ONCE = 3  # each costs about 60 MB
_CUE_PAUSE_SECONDS = 1.0
_CUE_SECONDS = 4.0  # from here a comma ends a cue, and from twice this any word does


class WhisperRecogniser(LocalModel):
    """`source` may also be a size, or a folder in Hugging Face's or CTranslate2's format."""

    job = "speech"
    default_source = "openai/whisper-base"
    pinned_revisions = {
        "openai/whisper-tiny": "169d4a4341b33bc18d8881c4b69c2e104e1cc0af",
        "openai/whisper-base": "e37978b90ca9030d5170a5c07aadb050351a65bb",
        "openai/whisper-small": "973afd24965f72e36ca33b3055d56a652f456b4d",
    }
    recipe = 2

    def __init__(
        self,
        source: str | None = None,
        options: ModelOptions | None = None,
        is_covered: Callable[[str], bool] | None = None,
    ) -> None:
        """`is_covered` says whether the text scorer reads a language."""
        self._is_covered = is_covered
        size = (source or "").strip().lower()
        super().__init__(f"openai/whisper-{size}" if _SIZE.fullmatch(size) else source, options)

    def files(self) -> tuple[str, ...]:
        return ("config.json", "generation_config.json", "tokenizer.json", "model.safetensors")

    def convert(self, original: Path, target: Path) -> None:
        from moderation.transcripts.recognition.whisper_conversion import convert_checkpoint  # slow to import

        convert_checkpoint(original, target)

    def transcribe(
        self,
        path: Path,
        info: MediaInfo,
        *,
        language_hint: str | None = None,
        normalise_loudness: bool = False,
        progress: Progress | None = None,
    ) -> list[Transcript]:
        """One transcript for each sound track. The model is loaded only once a voice is heard."""
        tracks = audio_tracks(path) if info.has_audio else []
        tracks, unheard = tracks[:_MAX_TRACKS], tracks[_MAX_TRACKS:]
        meter = _Meter(progress or (lambda share: None), info.duration)
        transcripts = []
        for number, track in enumerate(tracks):
            hint = language_code(language_hint or "") or language_code(track.language)
            reader = AudioReader(path, info, track, 0)
            mixes = plan_mixes(reader)
            turns = [(reader, mix) for mix in mixes]
            for group in range(1, min(reader.groups, _MAX_GROUPS)):  # in a mix, music would bury the dialogue
                others = AudioReader(path, info, track, group)
                turns += [(others, mix) for mix in plan_mixes(others)]
            heard = []
            for turn, (source, mix) in enumerate(turns):
                share = 1 / len(tracks) / len(turns)
                blocks = meter.watch(mixed(source, mix), (number * len(turns) + turn) * share, share)
                heard.append(self.hear(even_loudness(blocks) if normalise_loudness else blocks, hint))
            lost = reader.gaps + [Gap(0.0, info.duration, _TOO_WIDE)] * (reader.groups > _MAX_GROUPS)
            transcripts.append(_transcript(track, heard, lost + self._asides(heard), info.duration))
        meter.report(1.0)
        too_many = Gap(0.0, info.duration, f"only the first {_MAX_TRACKS} sound tracks are listened to")
        return transcripts + [Transcript("speech", (), None, track.label, (too_many,)) for track in unheard]

    def hear(self, blocks: Iterable[Samples], hint: str | None) -> tuple[list["Word"], list[Gap]]:
        from moderation.transcripts.recognition.word_recovery import TrackTranscriber  # slow to import

        listener, words = None, []
        takes = pack_takes(find_utterances(blocks), _TAKE_SECONDS)
        while batch := list(islice(takes, _TAKES_AT_ONCE)):
            listener = listener or TrackTranscriber(self.whisper, hint)
            words += listener.hear(batch)
        return words, listener.gaps if listener else []

    def _asides(self, heard: list[tuple[list["Word"], list[Gap]]]) -> list[Gap]:
        """Words in an uncovered language that the transcript does not name are too few for the scorer to notice."""
        main = _main_language(heard)
        return [
            Gap(word.start, word.end, f"{NOT_COVERED} ({code})")
            for words, _ in heard
            for word in words
            if (code := language_code(word.language)) and code != main
            if self._is_covered and not self._is_covered(code)
        ]

    @cached_property
    def whisper(self) -> "Whisper":
        from moderation.transcripts.recognition.whisper import load_whisper  # slow to import

        folder = self.prepare()
        try:
            return load_whisper(folder, self.options.threads)
        except Exception as error:  # onnxruntime and tokenizers have no narrower base
            raise ModelUnavailableError(
                f"the speech model {self.source} does not load: {first_line(error)}"
            ) from error


class _Meter:
    def __init__(self, report: Progress, duration: float) -> None:
        self.report = report
        self._blocks = 1 + duration * RATE / BLOCK

    def watch(self, blocks: Iterable[Samples], done: float, share: float) -> Iterator[Samples]:
        for count, block in enumerate(blocks):
            self.report(done + share * min(count / self._blocks, 0.99))
            yield block


def _transcript(
    track: AudioTrack, heard: list[tuple[list["Word"], list[Gap]]], lost: list[Gap], duration: float
) -> Transcript:
    cues: list[Cue] = []
    for words, _ in heard:
        cues += _new_cues(list(_cues(words, duration)), cues)
    language = _main_language(heard)
    gaps = _joined([*lost, *(gap for _, gaps in heard for gap in gaps)], duration)
    return Transcript("speech", tuple(sorted(cues, key=lambda cue: cue.start)), language, track.label, gaps)


def _main_language(heard: list[tuple[list["Word"], list[Gap]]]) -> str | None:
    seconds: dict[str, float] = defaultdict(float)
    for word in (word for words, _ in heard for word in words):
        seconds[word.language] += word.end - word.start
    return language_code(max(seconds, key=seconds.__getitem__)) if seconds else None


def _cues(words: list["Word"], duration: float) -> Iterator[Cue]:
    first = 0
    for place, word in enumerate(words, 1):
        length, ends_clause = word.end - words[first].start, word.text.endswith((",", "，"))
        if (
            place == len(words)
            or ends_sentence(word.text)
            or words[place].start - word.end > (CLAUSE_PAUSE if ends_clause else _CUE_PAUSE_SECONDS)
            or length > _CUE_SECONDS * (1 if ends_clause else 2)
        ):
            text = "".join(each.text for each in words[first:place]).strip()
            start, following = words[first].start, words[place].start if place < len(words) else duration
            yield Cue(start, round(max(min(word.end, following), start + 0.05), 2), text)
            first = place


def _new_cues(cues: list[Cue], known: list[Cue]) -> list[Cue]:
    """Leave out what the other channel said at the same moment, word for word."""
    starts: dict[tuple[str, ...], list[float]] = defaultdict(list)
    for cue in known:
        starts[_wording(cue)].append(cue.start)
    return [cue for cue in cues if all(abs(cue.start - start) > 1 for start in starts[_wording(cue)])]


def _wording(cue: Cue) -> tuple[str, ...]:
    return tuple(re.findall(r"\w+", cue.text.casefold()))


def _joined(gaps: list[Gap], duration: float) -> tuple[Gap, ...]:
    joined: list[Gap] = []
    for gap in sorted(gaps, key=lambda gap: gap.start):
        start, end = gap.start, gap.end
        if joined and joined[-1].reason == gap.reason and start - joined[-1].end < _CUE_PAUSE_SECONDS:
            earlier = joined.pop()
            start, end = earlier.start, max(end, earlier.end)
        joined.append(Gap(min(start, duration), min(end, duration), gap.reason))
    return tuple(joined)
