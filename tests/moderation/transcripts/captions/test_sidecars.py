import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moderation.errors import InputError
from moderation.transcripts.captions import find_sidecars, read_captions

WORDS = "I will find you"
SRT = f"1\n00:00:01,000 --> 00:00:03,000\n{WORDS}\n"


def scc(words):
    odd = bytes(code | (0 if code.bit_count() % 2 else 0x80) for code in f"{words:16}".encode())
    return f"Scenarist_SCC V1.0\n\n00:00:00;19\t9420 94ae 9470 {odd.hex(' ', 2)} 942f\n\n00:00:03;00\t942c\n"


FILES = {
    "smi": "<SAMI><HEAD><STYLE><!-- P {color: red} --></STYLE></HEAD><BODY>\n"
    f"<SYNC Start=1000><P Class=ENCC>{WORDS}\n<sync start='3000'><p class=\"ENCC\">&nbsp;</BODY></SAMI>",
    "sub": "{1}{1}25.000\n{25}{75}{y:i}I will|find you",
    "mpl": f"[10][30]{WORDS}",
    "subviewer": "[INFORMATION]\n[END INFORMATION]\n\n00:00:01.00,00:00:03.00\nI will[br]find you",
    "lrc": "[offset:0]\n[00:01.00]I will <00:02.00>find you\n[00:03:00]",
    "scc": scc(WORDS),
    "srv1": f'<?xml version="1.0"?><transcript><text start="1" dur="2.0">{WORDS}</text></transcript>',
    "srv3": '<timedtext><body><p t="1000" d="2000"><s>I will</s><s t="9"> find you</s></p></body></timedtext>',
    "json3": '{"events": [{"tStartMs": 1000, "dDurationMs": 2000, "segs": [{"utf8": "I will find you"}]}]}',
}


@pytest.mark.parametrize("kind", FILES)
def test_the_rarer_formats_are_read_with_their_times(kind):
    [cue] = read_captions(FILES[kind].encode()).cues
    assert (round(cue.start, 1), round(cue.end, 1), cue.text) == (1, 3, WORDS)


@pytest.mark.parametrize("kind", ["smi", "sub", "lrc", "srv3"])
def test_words_with_no_time_of_their_own_are_kept(kind):
    cues = read_captions(f"{FILES[kind]}\n<you idiot>".encode()).cues
    assert "<you idiot>" in cues[-1].text


@settings(max_examples=200, derandomize=True)
@given(st.sampled_from(list(FILES.values())), st.integers(0, 150), st.integers(0, 9), st.text('{}[]<>":0 \n'))
def test_a_damaged_file_gives_cues_or_a_clear_refusal(text, place, lost, added):
    try:
        cues = read_captions((text[:place] + added + text[place + lost :]).encode()).cues
    except InputError:
        return
    assert all(0 <= cue.start < cue.end and cue.text for cue in cues)


def found_for(video, folder, names):
    for name in (video, *names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(SRT if name.endswith((".srt", "en.txt")) else "")
    return {path.relative_to(folder).as_posix() for path in find_sidecars(folder / video)}


def test_every_caption_file_that_is_named_after_the_video_is_found(tmp_path):
    own = {
        "clip.smi",
        "clip.sup",
        "clip.Commentary.en.srt",
        "clip_en.srt",
        "clip - English.srt",
        "clip.en.txt",
    }
    own |= {"Subs/clip.srt", "subtitles/clip/2_English.srt", "clip-thumb.srt"}
    others = {
        "clip_b.mp4",
        "clip_b.en.srt",
        "Subs/clip_b.srt",
        "Subs/English.srt",
        "clip.mkv",
        "clip.mkv.srt",
    }
    assert found_for("clip.mp4", tmp_path, {*own, *others, "clip-thumb.jpg", "clips.srt", "clip.txt"}) == own


def test_the_only_video_of_a_folder_takes_all_in_its_subtitle_folder(tmp_path):
    assert found_for("film.mkv", tmp_path, ["Subs/2_English.srt", "cover.jpg"]) == {"Subs/2_English.srt"}


def test_a_thumbnail_does_not_take_its_videos_captions(tmp_path):
    assert found_for("clip.webp", tmp_path, ["clip.mp4", "clip.en.srt"]) == set()
