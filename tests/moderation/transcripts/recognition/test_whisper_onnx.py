import numpy as np

from moderation.transcripts.recognition.recogniser import WhisperRecogniser
from moderation.transcripts.recognition.whisper import ENCODER_GRAPH, Whisper
from tests.support.models import MODEL_OPTIONS
from tests.support.voice import say


def test_the_onnx_encoder_agrees_with_ctranslate2s_to_within_their_rounding(tmp_path):
    folder = WhisperRecogniser(None, MODEL_OPTIONS).prepare()
    assert (folder / ENCODER_GRAPH).is_file()
    for path in set(folder.iterdir()) - {folder / ENCODER_GRAPH}:
        (tmp_path / path.name).symlink_to(path)
    samples = say("Please close the window before you leave.")
    ours, theirs = (Whisper(each, 1, "cpu").encode(samples).ravel() for each in (folder, tmp_path))
    assert np.corrcoef(ours, theirs)[0, 1] > 0.98
