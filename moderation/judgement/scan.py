"""Assess files and lines of text on the spot, storing nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings

from moderation.analysis.listing_text import ListingEntry, examine_listing, examine_listings
from moderation.analysis.local_models import get_local_models
from moderation.analysis.pipeline import MediaRun, examine_media
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.remote.with_fallback import SendingGuard
from moderation.analysis.remote.withholding import is_known_abuse, is_media_withheld
from moderation.analysis.thumbnails import captions_and_thumbnails, with_thumbnails
from moderation.errors import InputError
from moderation.evidence import Evidence, ListingText
from moderation.intake.captions import NamedBytes, captions_replace_speech, read_caption_files
from moderation.intake.companions import files_sent_with, listing_beside
from moderation.intake.listing import Listing
from moderation.intake.uploads import digests, file_digests
from moderation.judgement.result_document import Document, listing_document, result_document, rounded
from moderation.media.probe import probe
from moderation.policy.rules import Rules
from moderation.policy.verdict import judge
from moderation.scorers.remote.catalogue import RemoteJob
from moderation.store import bank
from moderation.transcripts.captions import is_caption_file, read_captions


@dataclass(frozen=True)
class Scanner:
    rules: Rules
    policy_version: int
    has_database: bool = False
    title: str = ""
    description: str = ""
    language: str = ""
    caption_paths: Sequence[Path] = ()

    def scan(self, name: str, report: Callable[[str, float], None]) -> Document:
        """Raises `InputError` or `OSError` for a file that cannot be assessed."""
        evidence, sha256 = self.examine(Path(name), report)
        judgement = judge(evidence, self.rules)
        return result_document(
            evidence, judgement, file=name, sha256=sha256, policy_version=self.policy_version
        )

    def scan_lines(self, lines: Sequence[str]) -> list[Document]:
        """Each line is judged as the title of a listing."""
        judgements = (judge(evidence, self.rules) for evidence in self.examine_lines(lines))
        return [
            {
                "text": line,
                "verdict": judgement.verdict.value,
                "max_scores": rounded(judgement.max_scores),
                "reasons": list(judgement.reasons),
                "listing": listing_document(judgement.listing),
            }
            for line, judgement in zip(lines, judgements, strict=True)
        ]

    def examine(self, path: Path, report: Callable[[str, float], None]) -> tuple[Evidence, str]:
        """The evidence on a file, and its SHA-256."""
        if not path.is_file():
            raise InputError("this is not a file" if path.exists() else "there is no such file")
        return self._scan_captions(path) if is_caption_file(path) else self._scan_media(path, report)

    def examine_lines(self, lines: Sequence[str]) -> list[Evidence]:
        entries = [ListingEntry(ListingText(line), self.rules, self.language) for line in lines]
        examine_listings(
            entries, RemoteSession(self.rules, stored=self.has_database).client(RemoteJob.LISTINGS)
        )
        return [entry.evidence for entry in entries]

    def _entry(self, beside: Listing | None = None) -> ListingEntry:
        known = beside or Listing.parse()
        words = (self.title or known.title, self.description or known.description)
        text = ListingText(*words, known.channel, known.category, tuple(known.tags), known.uploader)
        return ListingEntry(text, self.rules, self.language or known.language)

    def _scan_captions(self, path: Path) -> tuple[Evidence, str]:
        entry, (name, content) = self._entry(), _read_caption_file(path)
        transcript = read_captions(content, name, language=entry.hint, limits=settings.REELCHECK_LIMITS)
        others, problems = read_caption_files(map(_read_caption_file, self.caption_paths), entry.hint)
        entry.evidence = Evidence(problems=tuple(problems))
        outside = RemoteSession(self.rules, stored=self.has_database)
        return examine_listing(entry, [transcript, *others], outside), digests([content])[0]

    def _scan_media(self, path: Path, report: Callable[[str, float], None]) -> tuple[Evidence, str]:
        info = probe(path, settings.REELCHECK_LIMITS)
        entry = self._entry(listing_beside(path))
        paths = {each.resolve(): each for each in (*self.caption_paths, *files_sent_with(path))}.values()
        files, thumbnails = captions_and_thumbnails(list(map(_read_caption_file, paths)))
        captions, problems = read_caption_files(files, entry.hint)
        sha256, md5 = file_digests(path)
        guard = SendingGuard(self.rules, lambda: self.has_database and is_media_withheld(sha256))
        guard.close_on_terms([*entry.text.scored, *(cue.text for each in captions for cue in each.cues)])
        run = MediaRun(
            path,
            info,
            self.rules,
            get_local_models(),
            RemoteSession(self.rules, guard, stored=self.has_database),
            entry.hint,
            not captions_replace_speech(captions, self.rules),
            lambda fingerprint: self.has_database and is_known_abuse(sha256, md5, fingerprint),
        )
        examine_media(run, report)
        matches = bank.find_matches(sha256, md5, info.duration, run.fingerprint) if self.has_database else []
        entry.evidence = Evidence(
            media=info,
            pictures=run.pictures,
            transcripts=tuple(run.transcripts),
            matches=tuple(matches),
            problems=tuple(problems),
            models=run.models,
        )
        entry.evidence = with_thumbnails(
            entry.evidence, thumbnails, self.rules, run.outside, has_bank=self.has_database
        )
        return examine_listing(entry, captions, run.outside), sha256


def _read_caption_file(path: Path) -> NamedBytes:
    with path.open("rb") as file:
        return path.name, file.read(settings.REELCHECK_LIMITS.max_caption_bytes + 1)
