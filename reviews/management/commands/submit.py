"""`reelcheck submit`: queue files, folders and URLs for the server to assess."""

import logging
import sys
import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files import File
from django.core.management import CommandError
from django.core.management.base import OutputWrapper
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn

from moderation import jobs
from moderation.errors import InputError
from moderation.intake.captions import NamedBytes
from moderation.intake.companions import files_sent_with, info_files, listing_beside, notes_on_strays
from moderation.intake.fetching import url_origin
from moderation.intake.folders import files_under
from moderation.intake.hls.local import is_stream, lies_with, may_be_segment, parts_of_streams, store_stream
from moderation.intake.listing import Listing
from moderation.intake.mux.addresses import mux_origin
from moderation.intake.uploads import store_asset
from moderation.management import base
from moderation.management.summary import printable
from moderation.media.sniff import is_picture_name, is_plainly_not_media
from moderation.models import Submission
from moderation.sweep import queue_depths
from moderation.transcripts.captions.sidecars import is_playable, is_sidecar
from reviews.submitting.from_platform import SubmissionRequest, receive_unless_known

_ACTOR = "command line"
_LISTING = ("external_id", "channel", "uploader", "title", "description", "category", "language", "region")


class Command(base.Command):
    help = "Queue files, folders and URLs for the server to assess"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("places", nargs="+", metavar="PATH_OR_URL", help="or mux:ASSET_ID")
        for name in _LISTING:
            parser.add_argument(f"--{name.replace('_', '-')}", metavar="TEXT")
        parser.add_argument(
            "--captions", action="append", default=[], type=Path, metavar="F", help="may be repeated"
        )
        parser.add_argument("--wait", action="store_true", help="stay until each has its verdict")
        parser.add_argument("--json", action="store_true", help="write JSON Lines")

    def handle(self, places: list[str], captions: list[Path], wait: bool, **options: Any) -> None:
        self._as_json, self._has_failed = options["json"], False
        listing = Listing.parse(**{name: options[name] for name in _LISTING if options[name] is not None})
        self._places = set(places)
        self._strays: list[Path] = []
        names = self._without_companions([name for place in places for name in self._expand(place)], captions)
        if len(names) > 1 and (listing.external_id or captions):
            raise CommandError(f"--external-id and --captions are for one file, and there are {len(names)}")
        if names and not queue_depths():
            self.report("no server is running; what is queued will be assessed once `reelcheck serve` is")
            logging.getLogger(jobs.__name__).setLevel(logging.ERROR)
        with _progress() as progress:
            if not progress.disable:  # lines must go through it, or they would be drawn over
                self.stdout, self.stderr = OutputWrapper(sys.stdout), OutputWrapper(sys.stderr)
            queued = self._submit_all(names, listing, captions, progress, is_quiet=wait)
            if wait:
                self._wait_for(queued, progress)
        if self._has_failed:
            sys.exit(base.ERROR_STATUS)

    def _expand(self, place: str) -> list[str]:
        try:
            if "://" in place or not Path(place).is_dir():
                return [place]
            found = list(files_under(Path(place)))
        except OSError as error:
            self._fail(place, error)
            return []
        captions = set(filter(is_sidecar, found))
        self._strays += captions
        others = (path for path in found if path not in captions)
        media = [str(path) for path in others if is_stream(path) or not is_plainly_not_media(path)]
        if not media:
            self._fail(place, InputError("the folder holds no video, audio or picture"))
        return media

    def _without_companions(self, names: list[str], captions: list[Path]) -> list[str]:
        """Leave out the files that go with another, and report captions that go with none."""
        parts = parts_of_streams(Path(name) for name in names if "://" not in name)
        if parts:
            names = [name for name in names if Path(name).resolve() not in parts]
        paths = (Path(name) for name in names if "://" not in name)
        videos = [path for path in paths if is_playable(path) or is_stream(path)]
        taken = {each for path in videos for each in (*files_sent_with(path), *info_files(path))}
        names = [name for name in names if Path(name) not in taken]
        if strays := {path for path in self._strays if path.resolve() not in parts} - taken - set(captions):
            pictures = (Path(name) for name in names if is_picture_name(name))
            for stray in sorted(strays - {each for path in pictures for each in files_sent_with(path)}):
                self.report(printable(f"{stray}: not read, since no media file has its name"))
        by_name = [Path(name) for name in names if name in self._places]
        for note in notes_on_strays(by_name, [*captions, *parts, *self._strays]):
            self.report(printable(note))
        return names

    def _submit_all(
        self, names: list[str], listing: Listing, captions: list[Path], progress: Progress, *, is_quiet: bool
    ) -> list[tuple[str, Submission]]:
        queued, task = [], progress.add_task("", total=len(names))
        known_as: set[tuple[str, str]] = set()
        refused: list[Path] = []
        for name in sorted(names, key=self._may_be_loose_segment):  # after the playlists
            progress.update(task, description=f"Queueing {printable(name)[-60:]}")
            try:
                self._refuse_if_segment_of(refused, name)
                submission, is_new = receive_unless_known(_offer(name, listing, captions, known_as), _ACTOR)
            except (InputError, OSError) as error:
                self._fail(name, error)
                refused += filter(is_stream, [Path(name)])
            else:
                queued.append((name, submission))
                if not is_quiet:
                    self._tell(name, submission, "queued" if is_new else "known already")
            progress.advance(task)
        progress.remove_task(task)
        return queued

    def _may_be_loose_segment(self, name: str) -> bool:
        return name not in self._places and may_be_segment(Path(name))

    def _refuse_if_segment_of(self, refused: list[Path], name: str) -> None:
        """A broken playlist may not name its segments, and each alone says nothing of the whole video."""
        for playlist in refused if self._may_be_loose_segment(name) else ():
            if lies_with(Path(name), playlist):
                raise InputError(
                    f"not submitted, since it may be a segment of {playlist.name}, which was refused; "
                    "if it is a whole video, submit it by name"
                )

    def _wait_for(self, queued: list[tuple[str, Submission]], progress: Progress) -> None:
        task = progress.add_task("", total=len(queued))
        for name, submission in queued:
            while not (submission := Submission.objects.get(pk=submission.pk)).is_settled:
                job = submission.current_job
                stage = getattr(job, "stage", "") and f"{job.stage} {job.progress:.0%}"  # type: ignore[attr-defined]
                progress.update(
                    task, description=printable(f"{name[-60:]}: {job.error or stage or job.status}")
                )
                time.sleep(0.5)
            self._tell(name, submission, "; ".join([submission.verdict, *submission.reasons[:1]]))
            if submission.error:
                self._has_failed = True
                self.report(printable(f"{name}: {submission.error}"))
            progress.advance(task)

    def _tell(self, name: str, submission: Submission, state: str) -> None:
        if self._as_json:
            sha256 = submission.asset.sha256 if submission.asset else None
            document = {"file": name, "id": submission.pk, "status": submission.status, "sha256": sha256}
            self.write_json(
                document | {"verdict": submission.verdict or None, "visibility": submission.visibility}
            )
        else:
            self.stdout.write(printable(f"{name}: submission {submission.pk}, {state}"))

    def _fail(self, name: str, error: Exception) -> None:
        cause = (isinstance(error, OSError) and error.filename == name and error.strerror) or base.describe(
            error
        )
        self._has_failed = True
        self.report(printable(f"{name}: {cause}"))
        if self._as_json:
            self.write_json({"file": name, "error": cause})


def _progress() -> Progress:
    console = Console(stderr=True)
    columns = (
        SpinnerColumn(),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("{task.description}", markup=False),
    )
    return Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )


def _offer(
    name: str, listing: Listing, caption_paths: list[Path], known_as: set[tuple[str, str]]
) -> SubmissionRequest:
    if name.startswith("mux:") or "://" in name:
        origin = mux_origin(name.removeprefix("mux:")) if name.startswith("mux:") else url_origin(name)
        return SubmissionRequest(listing, origin, captions=_read(caption_paths))
    path = Path(name)
    if not path.is_file():
        raise InputError("this is not a file" if path.exists() else "there is no such file")
    segments = parts_of_streams([path])
    captions = _read(
        [*caption_paths, *(each for each in files_sent_with(path) if each.resolve() not in segments)]
    )
    beside = listing_beside(path)
    listing = (
        beside.model_copy(update=listing.model_dump(exclude_unset=True))
        if beside.model_fields_set
        else listing
    )
    if listing.external_id and (listing.channel, listing.external_id) in known_as:
        listing = listing.model_copy(
            update={"external_id": ""}
        )  # its sound alone, say, must not replace a video
    known_as.add((listing.channel, listing.external_id))
    if is_stream(path):
        return SubmissionRequest(listing, store_stream(path), path.name, captions)
    with path.open("rb") as file:
        return SubmissionRequest(listing, store_asset(File(file)), path.name, captions)


def _read(paths: list[Path]) -> list[NamedBytes]:
    captions = []
    for path in {each.resolve(): each for each in paths}.values():
        with path.open("rb") as file:
            captions.append((path.name, file.read(settings.REELCHECK_LIMITS.max_caption_bytes + 1)))
    return captions
