"""Submit a playlist by URL from a server on loopback, and look into the file that it became."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import pytest

from moderation.media.audio import RATE, AudioReader, audio_tracks
from moderation.media.decoding import Decoder
from moderation.media.missing_parts import read_missing_parts
from moderation.media.probe import probe
from moderation.models import Submission
from moderation.transcripts.captions.embedded import read_embedded
from tests.support import hls
from tests.support.hls import master, rendition, serve, subtitles, under
from tests.support.platform import Api, run_fetches

clip = cache(hls.plain_clip)


def about(*seconds):
    return pytest.approx(seconds, abs=0.25)


@dataclass
class Joined:
    """The file that a playlist became."""

    path: Path

    @property
    def info(self):
        return probe(self.path)

    @property
    def frames(self):
        decoder = Decoder(self.path, self.info)
        return [(frame.time, frame.size) for frame in decoder]

    @property
    def cues(self):
        return [cue for track in read_embedded(self.path, self.info) for cue in track.cues]

    def gaps(self, kind):
        return getattr(read_missing_parts(self.path), kind, ())

    @property
    def is_whole(self):
        return read_missing_parts(self.path) is None

    def pitch(self, second, track=0):
        reader = AudioReader(self.path, self.info, audio_tracks(self.path)[track])
        samples = np.concatenate(list(reader), axis=1)[0, round(second * RATE) :][: RATE // 2]
        return 2 * int(np.abs(np.fft.rfft(samples, RATE // 2)).argmax())


class Platform:
    def __init__(self, server):
        self.server, self.api = server, Api()

    def send(self, files, **fields):
        """Submit a URL, or these files, and run only the fetch."""
        url = files if isinstance(files, str) else serve(self.server, files)
        response = self.api.post("submissions", {"url": url, **fields})
        assert response.status_code in (200, 202), response.text
        run_fetches()
        return Submission.objects.get(pk=response.json()["id"])

    def joined(self, files):
        submission = self.send(files)
        assert submission.asset, submission.fetch.error
        return Joined(Path(submission.asset.file.path))

    def refusal(self, files, **fields):
        submission = self.send(files, **fields)
        assert submission.asset is None
        return submission.fetch.failure


def without(files, *names):
    assert set(names) <= set(files)
    return {name: content for name, content in files.items() if name not in names}


def spans(gaps):
    return [(gap.start, gap.end) for gap in gaps]


def smaller(frames):
    return [cv2.resize(frame, (128, 72), interpolation=cv2.INTER_AREA) for frame in frames]


# Segments


def with_subtitles(video, *segments, header=""):
    files = master(rendition("SUBTITLES", "text"), "video") | under("video", video)
    return files | under("text", subtitles(*segments, header=header))
