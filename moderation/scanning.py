"""Assess files and lines of text on the spot, storing nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from django.conf import settings

from moderation import bank
from moderation.errors import InputError
from moderation.evidence import Evidence, Transcript
from moderation.intake.captions import NamedBytes, captions_replace_speech, read_caption_files
from moderation.intake.uploads import digests, file_digests
from moderation.media.probe import probe
from moderation.pipeline import MediaRun, examine_listing, examine_media
from moderation.policy.rules import Rules
from moderation.policy.verdict import judge
from moderation.results import Document, result_document, rounded
from moderation.stages.words import score_many
from moderation.toolkit import get_toolkit
from moderation.transcripts.captions import find_sidecars, is_caption_file, read_captions
from moderation.transcripts.languages import language_hint


@dataclass(frozen=True)
class Scanner:
    rules: Rules
    policy_version: int
    uses_bank: bool = False
    title: str = ""
    description: str = ""
    language: str = ""
    caption_paths: Sequence[Path] = ()

    def scan(self, name: str, report: Callable[[str, float], None]) -> Document:
        """Raises `InputError` or `OSError` for a file that cannot be assessed."""
        path = Path(name)
        if not path.is_file():
            raise InputError("this is not a file" if path.exists() else "there is no such file")
        evidence, sha256 = (
            self._scan_captions(path) if is_caption_file(path) else self._scan_media(path, report)
        )
        judgement = judge(evidence, self.rules)
        return result_document(
            evidence, judgement, file=name, sha256=sha256, policy_version=self.policy_version
        )

    def scan_lines(self, lines: Sequence[str]) -> list[Document]:
        results = []
        for line, sentences in zip(lines, score_many(lines, get_toolkit().text, self._hint), strict=True):
            judgement = judge(Evidence(listing=sentences), self.rules)
            scores, reasons = rounded(judgement.max_scores), list(judgement.reasons)
            results.append(
                {"text": line, "verdict": judgement.verdict.value, "max_scores": scores, "reasons": reasons}
            )
        return results

    @property
    def _hint(self) -> str | None:
        return language_hint(self.language, f"{self.title} {self.description}")

    def _examine_listing(self, captions: Sequence[Transcript], duration: float | None) -> Evidence:
        texts = [self.title, self.description]
        return examine_listing(
            texts, captions, language=self._hint, duration=duration, rules=self.rules, toolkit=get_toolkit()
        )

    def _scan_captions(self, path: Path) -> tuple[Evidence, str]:
        name, content = _read_caption_file(path)
        transcript = read_captions(content, name, language=self._hint, limits=settings.REELCHECK_LIMITS)
        others, problems = read_caption_files(map(_read_caption_file, self.caption_paths), self._hint)
        evidence = self._examine_listing([transcript, *others], None)
        return replace(evidence, problems=tuple(problems)), digests([content])[0]

    def _scan_media(self, path: Path, report: Callable[[str, float], None]) -> tuple[Evidence, str]:
        info = probe(path, settings.REELCHECK_LIMITS)
        caption_paths = {
            each.resolve(): each for each in (*self.caption_paths, *find_sidecars(path))
        }.values()
        captions, problems = read_caption_files(map(_read_caption_file, caption_paths), self._hint)
        hears_speech = not captions_replace_speech(captions, self.rules)
        run = MediaRun(path, info, self.rules, get_toolkit(), self._hint, hears_speech)
        examine_media(run, report)
        own = self._examine_listing(captions, info.duration or None)
        sha256, md5 = file_digests(path)
        evidence = Evidence(
            media=info,
            pictures=run.pictures,
            transcripts=(*own.transcripts, *run.transcripts),
            listing=own.listing,
            matches=tuple(bank.find_matches(sha256, md5, info.duration, run.fingerprint))
            if self.uses_bank
            else (),
            problems=tuple(problems),
            models=run.models | own.models,
        )
        return evidence, sha256


def _read_caption_file(path: Path) -> NamedBytes:
    with path.open("rb") as file:
        return path.name, file.read(settings.REELCHECK_LIMITS.max_caption_bytes + 1)
