"""Build test videos with PyAV.

write_video(folder / "clip.mp4", footage(3), audio=say("Hello"), audio_rate=RATE)
"""

import os
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont

SIZE = (320, 180)
FPS = 25
FASTSTART = {"movflags": "+faststart"}
FRAGMENTED = {"movflags": "frag_keyframe+empty_moov"}
_FAST = {
    "libx264": {"preset": "veryfast"},
    "libx265": {"preset": "ultrafast", "x265-params": "log-level=none"},
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "crf": "24", "b": "0"},
    "libsvtav1": {"preset": "11"},
    "mpeg4": {"b": "1500k"},
    "mpeg2video": {"b": "1500k"},
}


def scene(seed, size=SIZE):
    """An RGB picture of soft colours and hard-edged shapes. Each seed gives a different one."""
    return _scene(seed, size).copy()


@lru_cache(maxsize=8)
def _scene(seed, size):
    random = np.random.default_rng(seed)
    image = Image.fromarray(random.integers(20, 220, (4, 6, 3), np.uint8)).resize(
        size, Image.Resampling.BICUBIC
    )
    draw = ImageDraw.Draw(image)
    for shape in (draw.ellipse, draw.rectangle) * 7:
        corner = random.random(2) * size
        extent = (0.08 + 0.2 * random.random(2)) * min(size)
        shape([*corner, *(corner + extent)], fill=tuple(random.integers(0, 256, 3).tolist()))
    return np.asarray(image)


def footage(seconds, seed=0, size=SIZE, fps=FPS, speed=0.03):
    """The frames of one shot: a scene that pans by `speed` of its width each second."""
    picture = scene(seed, size)
    for index in range(round(seconds * fps)):
        yield np.roll(picture, round(index / fps * speed * size[0]), axis=1)


def hold(picture, seconds, fps=FPS):
    return [picture] * round(seconds * fps)


def plain(colour, size=SIZE):
    return np.full((size[1], size[0], 3), colour, np.uint8)


def with_text(picture, text, height=0.07, at=(0.5, 0.85), colour="white", outline="black"):
    """Write on a picture. `height` and `at`, the text's centre, are shares of the picture's size."""
    image = Image.fromarray(picture)
    font = ImageFont.load_default(round(height * image.height))
    centre = (at[0] * image.width, at[1] * image.height)
    stroke = {"stroke_width": max(font.size // 16, 1), "stroke_fill": outline} if outline else {}
    ImageDraw.Draw(image).text(centre, text, colour, font, anchor="mm", align="center", **stroke)
    return np.asarray(image)


def blanks_and_test_cards():
    colours = [(191 * (n & 2 == 0), 191 * (n < 4), 191 * (n & 1 == 0)) for n in range(8)]
    bars = np.hstack([plain(colour, (40, 180)) for colour in colours])
    fade = np.broadcast_to(np.arange(256, dtype=np.uint8)[:, None], (144, 256, 3))
    snow = np.random.default_rng(0).integers(0, 256, (180, 320, 3), np.uint8)
    blanks = [plain(colour) for colour in (0, 16, 128, 255, (0, 0, 255), (0, 177, 64))]
    titles = [with_text(plain(level), "THE END", 0.15, (0.5, 0.5)) for level in (0, 255)]
    return [bars, fade, snow, *blanks, *titles]


def drawn_rifle():
    image = Image.new("RGB", (640, 300), "white")
    draw, steel = ImageDraw.Draw(image), (40, 40, 40)
    body, barrel = (250, 110, 400, 145), [(400, 113, 500, 137), (500, 120, 610, 128), (545, 95, 553, 122)]
    handle = [(270, 92, 360, 102), (272, 100, 282, 112), (348, 100, 358, 112)]
    for box in (body, *barrel, *handle):
        draw.rectangle(box, steel)
    draw.polygon((250, 112, 130, 114, 130, 180, 150, 180, 215, 138, 250, 138), steel)
    draw.polygon((265, 145, 290, 145, 272, 205, 245, 200), steel)
    draw.polygon((335, 145, 372, 145, 378, 185, 395, 222, 362, 235, 342, 192), steel)
    draw.arc((285, 125, 335, 168), 0, 180, steel, 4)
    return np.asarray(image)


def difference(first, second):
    """The mean difference between two pictures of one size, in levels out of 255."""
    first, second = np.asarray(first, float), np.asarray(second, float)
    assert first.shape == second.shape
    return np.abs(first - second).mean()


def write_video(
    path,
    frames,
    *,
    fps=FPS,
    times=None,
    codec="libx264",
    pix_fmt="yuv420p",
    options=None,
    rotation=0,
    mirrored=False,
    pixel_aspect=None,
    colour=None,
    audio=None,
    audio_rate=22050,
    audio_codec="aac",
    audio_start=0.0,
    start=0.0,
    container=None,
    container_options=None,
):
    """Encode RGB `frames` and return the path, whose extension picks the container unless one is named.

    `times` gives each frame its own time, `rotation` is anticlockwise, and `start` shifts every timestamp.
    `audio` is float32 samples, mono or channels × samples. `colour` holds codec attributes such as color_trc.
    """
    with av.open(str(path), "w", format=container, container_options=container_options or {}) as output:
        video = output.add_stream(codec, rate=fps, options={**_FAST.get(codec, {}), **(options or {})})
        video.codec_context.pix_fmt = pix_fmt
        video.codec_context.thread_count = 1
        tick = video.codec_context.time_base = Fraction(1, 1000) if times else 1 / Fraction(fps)
        if rotation or mirrored:
            video.set_display_rotation(rotation, hflip=mirrored)
        if pixel_aspect:
            video.codec_context.sample_aspect_ratio = Fraction(pixel_aspect)
        for name, value in (colour or {}).items():
            setattr(video.codec_context, name, value)
        sound = (
            []
            if audio is None
            else _encode_audio(output, audio, audio_rate, audio_codec, start + audio_start)
        )
        waiting = None
        for index, picture in enumerate(frames):
            if index == 0:
                video.codec_context.height, video.codec_context.width = picture.shape[:2]
                output.start_encoding()
                if codec == "libsvtav1":  # as root it makes the caller real-time, which starves later tests
                    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
                waiting = list(sound)[::-1]
            time = start + (times[index] if times else index / fps)
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "rgb24")
            frame.pts, frame.time_base = round(time / tick), tick
            output.mux(video.encode(frame))
            while waiting and waiting[-1].pts * waiting[-1].time_base <= time:
                output.mux(waiting.pop())
        output.mux([*video.encode(None), *waiting[::-1]])
    return Path(path)


def write_audio(path, samples, *, rate=22050, codec="aac", cover=None, container=None):
    """Encode float32 samples, with the RGB picture `cover` as cover art if it is given."""
    with av.open(str(path), "w", format=container) as output:
        sound = _encode_audio(output, samples, rate, codec, 0)
        if cover is not None:
            art = output.add_stream("mjpeg", rate=1, width=cover.shape[1], height=cover.shape[0])
            art.codec_context.pix_fmt = "yuvj420p"
            art.disposition = av.stream.Disposition.attached_pic.value
            output.mux([*art.encode(av.VideoFrame.from_ndarray(cover, "rgb24")), *art.encode(None)])
        output.mux(list(sound))
    return Path(path)


def tone(seconds, rate=22050, pitch=440):
    return (0.4 * np.sin(np.arange(round(seconds * rate)) * (2 * np.pi * pitch / rate))).astype(np.float32)


def cut_off(path, share=0.5):
    """Keep only the start of a file, as an interrupted download does."""
    data = path.read_bytes()
    path.write_bytes(data[: round(len(data) * share)])
    return path


def _encode_audio(output, samples, rate, codec, start):
    """Add the stream now; encode only when iterated, once every stream has been added."""
    samples = np.ascontiguousarray(np.atleast_2d(samples), np.float32)
    layout = {1: "mono", 2: "stereo", 6: "5.1"}[len(samples)]
    stream = output.add_stream(codec, rate=48000 if codec in ("libopus", "ac3") else rate, layout=layout)

    def packets():
        for offset in range(0, samples.shape[1], 1024):
            frame = av.AudioFrame.from_ndarray(samples[:, offset : offset + 1024].copy(), "fltp", layout)
            frame.sample_rate, frame.time_base = rate, Fraction(1, rate)
            frame.pts = round(start * rate) + offset
            yield from stream.encode(frame)
        yield from stream.encode(None)

    return packets()
