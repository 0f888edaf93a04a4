"""A platform and a team at work, on files whose scores are given. All that follows from the scores is real."""

import itertools
import json
from dataclasses import asdict, dataclass, field

from django.core.files.base import ContentFile
from django.db import transaction
from django.test import Client

from moderation import jobs
from moderation.evidence import Cue, Frame, Sentence, Transcript, Window
from moderation.hashing.lists import ListedItem
from moderation.intake.uploads import store_asset
from moderation.judgement import library_match
from moderation.judgement.saving import store_verdicts, with_evidence
from moderation.models import Analysis, Asset, Delivery, Status, Submission
from moderation.store import bank, evidence_rows
from moderation.store.locks import lock_submissions
from reviews.administration.bank import add_items
from reviews.models import Case
from tests.support.factories import CLEAN, HD, SPOKEN_AT
from tests.support.platform import sha256_of

TITLE_SCORES = {"rude": {"hate": 0.7}, "vile": {"hate": 0.95}, "grave": {"child_safety": 0.9}}
_FILES = {}
_numbers = itertools.count()


@dataclass(eq=False)
class File:
    """Bytes that pass for a video, with what the models would find in its speech and in its writing."""

    speech: dict = field(default_factory=dict)
    screen: dict = field(default_factory=dict)
    words: str = "Some words are spoken."

    def __post_init__(self):
        self.content = f"\0\0\0\x18ftypmp42 world {next(_numbers)} {self.words}".encode()
        self.sha256 = sha256_of(self.content)
        _FILES[self.sha256] = self

    def stored(self):
        return store_asset(ContentFile(self.content, "clip.mp4"))

    def list_as(self, category):
        add_items([ListedItem(category, self.sha256)], "list.csv", "tests")

    @property
    def asset(self):
        return Asset.objects.filter(sha256=self.sha256).first()


def work():
    """Do what the workers would: analyse, judge, and match the bank against the library."""
    for analysis in jobs.due(Analysis).select_related("asset", "policy"):
        _analyse(analysis)
    _judge()
    if library_match.LibraryMatch.objects.filter(status=Status.PENDING).exists():
        library_match.take_turn(sends_next=False)
        _judge()


def _analyse(analysis):
    file = _FILES[analysis.asset.sha256]
    if not analysis.asset.file:
        Analysis.objects.filter(pk=analysis.pk).update(status=Status.FAILED_FINAL, error="purged")
        return
    Asset.objects.filter(pk=analysis.asset_id).update(probed=asdict(HD))
    reads = analysis.policy.rules.sampling.read_screen_text and file.screen
    written = evidence_rows.as_json([Sentence(1, 2, "Writing", CLEAN | file.screen)] if reads else [])
    # A name that is never opened: without one, the analysis would pass for purged.
    done = {"status": Status.DONE, "screen_text": written, "thumbnails": "thumbnails/none"}
    Analysis.objects.filter(pk=analysis.pk).update(**done)
    evidence_rows.save_frames(analysis, [Frame(5, 0, HD.duration, CLEAN)])
    sentence = Sentence(*SPOKEN_AT, file.words, CLEAN | file.speech)
    heard = Transcript("speech", (Cue(*SPOKEN_AT, file.words),), "en", windows=(Window(0, 20, (sentence,)),))
    evidence_rows.save_transcripts(analysis, [heard])


@transaction.atomic
def _judge():
    if not (keys := list(jobs.due(Submission).values_list("pk", flat=True))):
        return
    submissions = lock_submissions(keys)
    for each in submissions:
        has_failed = each.analysis and each.analysis.status == Status.FAILED_FINAL
        each.status = Status.FAILED_FINAL if has_failed else Status.DONE
        each.problems = ["the analysis failed"] if has_failed else []
        scores = CLEAN | TITLE_SCORES.get(each.title.partition(" ")[0], {})
        each.listing_scores = evidence_rows.as_json([Sentence(0, 0, each.title, scores)])
        each.matches = evidence_rows.as_json(bank.match_submission(each))
    store_verdicts(with_evidence(submissions))


@dataclass
class Listed:
    """One listing, as the platform deals with it through the API."""

    api: object
    external_id: str
    channel: str
    file: File | None = None
    pk: int = 0

    @classmethod
    def new(cls, api, file=None, channel="", *, waits=True, **fields):
        return cls(api, f"video-{next(_numbers)}", channel).edit(
            file, waits=waits, **{"title": "A clip"} | fields
        )

    def edit(self, file=None, *, waits=True, **fields):
        fields |= {"external_id": self.external_id, "channel": self.channel}
        response = self.api.upload(file.content, **fields) if file else self.api.post("submissions", fields)
        assert response.status_code in (200, 202), response.text
        self.pk, self.file = response.json()["id"], file or self.file
        if waits:
            work()
        return self

    def report(self, category=None, reporter="viewer", **fields):
        document = {"reporter": reporter, "category": category, **fields}
        assert self.api.post(f"submissions/{self.pk}/reports", document).status_code in (200, 201)
        return self

    def appeal(self, appellant="uploader", **fields):
        assert (
            self.api.post(f"submissions/{self.pk}/appeals", {"appellant": appellant, **fields}).status_code
            == 201
        )
        return self

    def erase(self):
        return self.api.client.delete(f"/api/v1/submissions/{self.pk}").status_code

    @property
    def gate(self):
        """The status, or for 200 with a rating, the rating."""
        response = self.api.get(f"gate/{self.file.sha256}", submission=self.pk)
        rating = response.get("X-Age-Rating", "none")
        return response.status_code if rating == "none" else rating

    @property
    def row(self):
        return Submission.objects.get(pk=self.pk)

    @property
    def case(self):
        return Case.objects.open().filter(submission=self.pk).first()

    @property
    def url(self):
        return f"/submissions/{self.pk}/"

    @property
    def messages(self):
        return [json.loads(each.body) for each in Delivery.objects.filter(submission=self.pk).order_by("pk")]


class Person:
    """A reviewer at the pages."""

    def __init__(self, reviewer):
        self.reviewer, self.client = reviewer, Client()
        self.client.force_login(reviewer)

    def get(self, url, **query):
        return self.client.get(url, query)

    def post(self, url, status=200, **data):
        response = self.client.post(url, data, headers={"HX-Request": "true"})
        assert response.status_code == status, response.text
        return response

    def mark(self, listing, category, **fields):
        case = listing.case or listing.report().case
        self.post(f"/cases/{case.pk}/take/")
        self.post(
            f"/cases/{case.pk}/findings/", **{"category": category, "confidence": 0.9, "start": 1} | fields
        )

    def decide(self, listing, choice, status=200, **fields):
        case = listing.case or listing.report(reporter=f"viewer {next(_numbers)}").case
        self.post(f"/cases/{case.pk}/take/")
        form = {"choice": choice, "note": "Looked at it.", "confirms_unwatched": "on"} | fields
        return self.post(f"/cases/{case.pk}/decide/", status, **form)

    def ask_bulk(self, action, keys, **fields):
        """The page that asks to confirm a bulk action."""
        return self.post("/cases/bulk/", action=action, cases=keys, **fields)

    def confirm_bulk(self, asked, status=200, **fields):
        return self.post("/cases/bulk/confirm/", status, plan=asked.context["signed"], **fields)

    def bulk_allow(self, keys, **shown):
        """Returns the page that asked, which says what was left out."""
        asked = self.ask_bulk("allow", keys, **shown)
        self.confirm_bulk(asked, note="Fine.", deliberate=asked.context["plan"].care_count)
        return asked

    def override(self, listing, choice, **fields):
        self.post(f"{listing.url}reopen/", reason="Another look.")
        self.decide(listing, choice, **fields)

    def undo(self, listing, status=200):
        self.post(f"/decisions/{listing.row.decisions.last().pk}/undo/", status)
