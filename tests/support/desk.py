"""Cases with several moments, and a reviewer's keys."""

import io
from dataclasses import replace
from functools import cache

import av
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from config.demo.samples import CLIPS
from moderation.evidence import Cue, Frame, Sentence, Transcript, Window
from moderation.store import evidence_rows
from tests.support.factories import CLEAN, HD, analysed, judged

THREAT = {"violence": 0.95}


def talk_case(flagged, duration=28, frames=None, source="speech", lines=None, title="A talk", **fields):
    """A playable case with a sentence every two seconds. `flagged` and `frames` give scores by the second.

    The file stays 28 s long, whatever `duration` claims.
    """
    asset = analysed(info=replace(HD, duration=duration), playable=True)
    analysis = asset.analyses.get()
    analysis.frames.all().delete()
    analysis.tracks.all().delete()
    seconds = range(0, duration, 2)
    sentences = tuple(
        Sentence(at, at + 1.8, (lines or {}).get(at, f"This is said at {at}."), CLEAN | flagged.get(at, {}))
        for at in seconds
    )
    cues = tuple(Cue(each.start, each.end, each.text) for each in sentences)
    windows = (Window(0, duration, sentences, CLEAN),)
    evidence_rows.save_transcripts(analysis, [Transcript(source, cues, "en", windows=windows)])
    pictures = _thumbnails()
    shots = [
        Frame(at + 1, at, at + 2, CLEAN | (frames or {}).get(at, {}), thumbnail=pictures[at // 2 % 14])
        for at in seconds
    ]
    packed = ContentFile(b"".join(each.thumbnail for each in shots))
    analysis.thumbnails = default_storage.save("thumbnails/talk", packed)
    analysis.save()
    evidence_rows.save_frames(analysis, shots)
    return judged(asset=asset, title=title, **fields).cases.open().get()


def unassessed_case(**fields):
    """Nothing is flagged, and no model has scored its pictures."""
    asset = analysed(playable=True)
    asset.analyses.get().frames.update(scores={"weapons": 0.01})
    return judged(asset=asset, **fields).cases.open().get()


@cache
def _thumbnails():
    pictures = []
    with av.open(str(CLIPS / "sourdough.mp4")) as clip:
        for frame in clip.decode(video=0):
            if frame.time >= 2 * len(pictures):
                frame.to_image(width=240, height=135).save(jpeg := io.BytesIO(), "JPEG")
                pictures.append(jpeg.getvalue())
    return pictures


def open_case(page, case):
    """Go to the case, and wait until its keys work and its lease is taken."""
    with page.expect_response("**/presence/"):
        page.goto(case.get_absolute_url())
    return page


def press(page, *keys):
    page.wait_for_load_state()
    for key in keys:
        page.keyboard.press(key)


def failure(page):
    return page.locator("#decision [data-error]")
