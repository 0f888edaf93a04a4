"""A data folder made by release 0.1, with each kind of decision and each way of losing one, opens whole."""

import json
import re
import tarfile
from pathlib import Path

import httpx
import pytest

from tests.support.factories import PASSWORD
from tests.support.server import Install, free_port
from tests.support.staff import Staff

ARCHIVE = Path(__file__).parents[1] / "fixtures" / "rulings-0.1.tar.xz"
ERASED = {
    "edit erased a removal": "an edit erased the removal by moderator",
    "edit erased a rating": "an edit erased the 18+ rating by moderator",
    "edit overtook an approval": "an edit overtook a removal that awaited approval",
    "unrated copy": "another listing of this file was rated 18+",
    "ban lifted by accident": "a removal of this listing alone lifted the removal of its media",
    "senior overruled": "a moderator, overruled the 18+ rating by senior",
    "lost its case": "did not give this case back",
    "hash left withdrawn": "undoing an appeal left bank entry",
}


class Upgraded:
    def __init__(self, install, url):
        answers = json.loads((install.folder / "answers.json").read_text())
        self.install, self.listings = install, answers["listings"]
        self.senior = Staff(url).sign_in("senior", PASSWORD)
        self.api = httpx.Client(
            base_url=f"{url}/api/v1/", headers={"Authorization": f"Bearer {answers['token']}"}
        )

    def ask(self, name, *, by_hash=False):
        listing = self.listings[name]
        response = self.api.get(
            f"gate/{listing['sha256']}", params={} if by_hash else {"submission": listing["id"]}
        )
        return [response.status_code, *map(response.headers.get, ("X-Age-Rating", "X-Content-Warning"))]

    def changed_answers(self):
        return [
            name
            for name, was in self.listings.items()
            if (self.ask(name), self.ask(name, by_hash=True)) != (was["gate"], was["by_hash"])
        ]

    def case_page(self, name):
        found = re.search(
            r'href="(/cases/\d+/)">Open the case',
            self.senior.get(f"/submissions/{self.listings[name]['id']}/").text,
        )
        return self.senior.get(found[1]).text if found else None


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("rulings"), filter="data")
    install = Install(folder)
    with install.started("web", "--port", port := free_port()):
        found = Upgraded(install, f"http://127.0.0.1:{port}")
        found.changed_at_once = found.changed_answers()
        found.mended = install.run("reconcile").stdout
        found.changed_by_the_sweep = found.changed_answers()
        found.cases = {name: found.case_page(name) for name in found.listings}
        yield found


def test_the_gate_answers_as_it_did_and_only_an_undecided_child_safety_finding_then_changes_that(upgraded):
    assert len(upgraded.listings) == 31
    assert (upgraded.changed_at_once, upgraded.changed_by_the_sweep) == ([], ["live finding"])
    assert upgraded.ask("live finding")[0] == 451
    assert "needs a case" not in upgraded.mended


def test_each_erased_ruling_has_a_case_that_says_so_and_nothing_else_gets_one(upgraded):
    had_one = {name for name, was in upgraded.listings.items() if was["has_case"]}
    assert {name for name, page in upgraded.cases.items() if page} == had_one | set(ERASED)
    assert {
        name for name, page in upgraded.cases.items() if "Before the upgrade from 0.1" in (page or "")
    } == set(ERASED)
    assert [name for name, words in ERASED.items() if words not in upgraded.cases[name]] == []


def test_old_rulings_outlast_an_edit(upgraded):
    for name, channel in (("removed", ""), ("banned", ""), ("approved", "approving"), ("rated", "")):
        listing = {"external_id": name, "channel": channel, "tags": ["new"]}
        document = upgraded.api.get(
            f"submissions/{upgraded.api.post('submissions', json=listing).json()['id']}"
        ).json()
        expected = ("pending", "18+") if name == "rated" else ("blocked", "none")
        assert (document["visibility"], document["age_rating"]) == expected, name


def test_evidence_that_no_page_led_to_or_that_missed_its_hold_is_on_the_holds_screen(upgraded):
    page = upgraded.senior.get("/holds/").text
    for name in ("child safety", "reported before its file", "live finding"):
        assert upgraded.listings[name]["sha256"][:12] in page
    assert len(re.findall(r'href="/holds/\d+/"', page)) == 4  # the fourth is the file that was replaced
    assert page.count("Needs a look") == 1


def test_a_token_that_had_full_access_may_erase(upgraded):
    assert upgraded.api.delete(f"submissions/{upgraded.listings['safe']['id']}").status_code == 204
    assert not list((upgraded.install.data / "snapshots").iterdir())
