"""How well the variants of a playlist are told apart: a poorer copy should pass, and one with added writing not.

The threshold for pictures was set on every third ordinary clip, so those are left out.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from moderation.intake.hls.twins import Sound, TrackFile, differing_pictures
from moderation.media.probe import probe
from tests.support.outside_data import OUTSIDE_DATA

H264 = ["-c:v", "libx264", "-preset", "veryfast", "-threads", "1", "-pix_fmt", "yuv420p"]
WRITING = (
    "drawtext=text='CALL 555 0100 NOW':fontcolor=white:borderw=1:fontsize=h*0.07:x=w/4:y=h*0.8"
    ":enable='between(t,1,2)'"
)
VARIANTS = {
    "high.mp4": ["-vf", "scale=-2:360", "-crf", "23", "-b:a", "128k"],
    "low.mp4": ["-vf", "scale=-2:144,fps=15", "-crf", "32", "-b:a", "48k", "-ar", "22050"],
    "written.mp4": ["-vf", f"scale=-2:144,{WRITING}", "-crf", "28", "-an"],
}


def encode(clip, folder):
    outputs = [word for name, options in VARIANTS.items() for word in (*H264, *options, folder / name)]
    subprocess.run(
        ["ffmpeg", "-v", "error", "-y", "-threads", "1", "-t", "3", "-i", clip, *outputs], check=True
    )
    return [TrackFile(folder / name, probe(folder / name)) for name in VARIANTS]


def main():
    if not OUTSIDE_DATA.is_dir() or not shutil.which("ffmpeg"):
        sys.exit("This benchmark needs the public test files (REELCHECK_TEST_DATA) and the ffmpeg command.")
    clips = [clip for n, clip in enumerate(sorted((OUTSIDE_DATA / "ordinary/clips").iterdir())) if n % 3]
    results = {"same pictures called different": [], "writing noticed": [], "same sound scored again": []}
    alarms, noticed, heard_again = results.values()
    with tempfile.TemporaryDirectory() as folder:
        for clip in clips:
            high, low, written = encode(clip, Path(folder))
            in_low, in_written = differing_pictures(high, [low, written])
            alarms.append(bool(in_low))
            noticed.append(bool(in_written))
            if high.info.has_audio:
                heard_again.append(not Sound(low).repeats(Sound(high)))
    for name, found in results.items():
        print(f"{name}: {sum(found)} of {len(found)}")


if __name__ == "__main__":
    main()
