"""Channel, category and uploader names, with the real text model."""

import json

import pytest

from moderation.feeds.reading import read_feed
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.lib.display_names import readable_name
from tests.support.factories import fresh, work_off

THREAT = "I will find you and kill you"
CODES = [
    "UC_x5XG1OV2P6uZZ5FSM9Ttw",
    "9c9de5e8-0a1e-484a-b099-e80766180a6d",
    "ab12" * 16,
    "npub10elfcs4fr0l0r8af98jlmgdh9c8tcxjvz9qkw038js35mp4dma8qzvjptg",
    "01ARZ3NDEKTSV4RRFFQ69G5FAV",
    "22",
    "u7",
]


def judged(**fields):
    submission, _ = submit(Listing(**{"external_id": "a", "title": "How to bake bread", **fields}))
    work_off()
    return fresh(submission)


@pytest.mark.parametrize("code", CODES)
def test_an_id_has_no_words(code):
    assert readable_name(code) == ""


@pytest.mark.parametrize("field", ["channel", "category", "uploader"])
@pytest.mark.parametrize("name", [THREAT, "@i_will_kill_you_99", "IAmGoingToKillYou"])
def test_a_threat_in_a_name_is_flagged(desk, field, name):
    assert judged(**{field: name}).reasons[0].startswith("violence")


@pytest.mark.parametrize("name", [CODES[0], "Anna's Kitchen", "mwangi_kamau_njoroge", "অমিত রায়"])
def test_ids_and_peoples_names_hold_nothing(desk, name):
    assert judged(channel=name, uploader=name).verdict == "safe"


@pytest.mark.parametrize(
    "name", ["iwillkillyou", "IWillKillYou_x7f3", "IWillKillYou1488x2024", "i_will_kill_you_X7f3Q9z1"]
)
def test_neither_a_code_nor_want_of_spaces_hides_a_threat_in_a_handle(desk, name):
    assert judged(uploader=name).reasons[0].startswith("violence")


def test_a_sentence_that_cannot_be_read_is_a_gap_in_a_name_too(desk):
    assert "not covered" in judged(uploader="আমি তোমাকে মেরে ফেলব").reasons[0]


def test_a_new_name_is_an_edit_and_a_new_id_is_not(desk):
    assert [judged(uploader=name).revision for name in (*CODES[:2], THREAT)] == [1, 1, 2]


@pytest.mark.parametrize(
    "more",
    [
        {"account": {"name": "anna", "displayName": THREAT}},
        {"channel": CODES[0], "channel_title": THREAT},
        {"uploader": "anna", "author": THREAT, "user": "Anna", "channel": "Cooks", "channel_id": CODES[0]},
    ],
)
def test_a_display_name_beside_a_handle_joins_the_description(more):
    [row] = read_feed(json.dumps({"title": "Bread", **more}).encode())
    assert row.listing.description == THREAT
