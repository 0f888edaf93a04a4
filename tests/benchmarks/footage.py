"""720p benchmark videos, cut from the public clips. Each is encoded once and kept in the user's cache."""

from collections import Counter
from functools import wraps
from itertools import count, islice

import av
import numpy as np
from PIL import Image, ImageOps

from moderation.lib.model_cache import default_cache_dir
from tests.support.clips import with_text, write_video
from tests.support.outside_data import OUTSIDE_DATA

SIZE, FPS = (1280, 720), 30
FOLDER = default_cache_dir() / "benchmark-footage"
ROOM = OUTSIDE_DATA / "media" / "people-room-139s.mp4"
CHAIR = OUTSIDE_DATA / "copies" / "chair-orig-22-sd-bar.mp4"
DOOR = OUTSIDE_DATA / "copies" / "doorknob-hd-no-bar.mp4"
ANIMATION = OUTSIDE_DATA / "media" / "mpegts-start-10s.ts"
SECONDS = {ROOM: 139, CHAIR: 22, DOOR: 4, ANIMATION: 4}
# A usual upload: 2.5 Mbit/s, and a key frame every 2 s whatever happens in the picture.
UPLOAD = {"b": "2500k", "g": "60", "sc_threshold": "0"}


def source(path, start=0.0, seconds=None, size=SIZE):
    """RGB frames at FPS, cropped to fill `size`. Slower footage is blended, so that every frame differs."""
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        first = (stream.start_time or 0) + round(start / stream.time_base)
        if start and path != ANIMATION:
            container.seek(first, stream=stream)
        graph = av.filter.Graph()
        graph.threads = 1
        graph.link_nodes(
            graph.add_buffer(template=stream),
            graph.add("framerate", str(FPS)),
            graph.add("crop", "iw*0.8:ih" if path == CHAIR else "iw:ih"),  # it has black bars
            graph.add("crop", f"iw:min(ih,iw*{size[1]}/{size[0]})"),
            graph.add("scale", f"{size[0]}:{size[1]}"),
            graph.add("format", "rgb24"),
            graph.add("buffersink"),
        ).configure()
        frames = (frame for frame in container.decode(stream) if frame.pts >= first)
        yield from islice(_filtered(graph, frames), round((seconds or SECONDS[path]) * FPS))


def _filtered(graph, frames):
    for frame in frames:
        graph.vpush(frame)
        try:
            while True:
                yield graph.vpull().to_ndarray()
        except av.BlockingIOError:
            continue


def photos(seed, size=SIZE):
    paths = sorted((OUTSIDE_DATA / "photos" / "everyday").iterdir())
    for index in np.random.default_rng(seed).permutation(len(paths)):
        yield np.asarray(ImageOps.fit(Image.open(paths[index]).convert("RGB"), size))


def _kept(name, frames, **how):
    path = FOLDER / f"{name}.mp4"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        write_video(path.with_suffix(".part"), frames, container="mp4", **how).replace(path)
    return path


def encoded(frames):
    """Turn a function that yields frames into one that returns the path of their video."""

    @wraps(frames)
    def build():
        return _kept(frames.__name__, frames(), fps=FPS, options=UPLOAD)

    return build


@encoded
def calm():
    """A fixed camera in a room, with people walking in and out."""
    yield from source(ROOM)


def calm_light():
    """The same footage at its own 10 frames a second and x264's default quality, which is cheap to decode."""
    return _kept("calm_light", islice(source(ROOM), 0, None, 3), fps=FPS // 3)


@encoded
def calm_short():
    yield from source(ROOM, 0, 40)


def calm_short_light():
    return _kept("calm_short_light", islice(source(ROOM, 0, 40), 0, None, 3), fps=FPS // 3)


@encoded
def handheld():
    yield from source(CHAIR)
    yield from source(DOOR)


@encoded
def fast_cut():
    """A minute of shots of 0.7 to 2.3 s, each from another clip than the one before."""
    random, clips = np.random.default_rng(1), (ROOM, CHAIR, ANIMATION, ROOM, DOOR, CHAIR)

    def shots():
        for number in count():
            path, seconds = clips[number % len(clips)], random.uniform(0.7, 2.3)
            yield from source(path, random.uniform(0, SECONDS[path] - seconds - 0.3), seconds)

    yield from islice(shots(), 60 * FPS)


def mixed():
    """90 s of fixed and handheld footage, to hide things in."""
    yield from source(ROOM, 0, 34)
    yield from source(CHAIR)
    yield from source(ROOM, 60, 30)
    yield from source(DOOR)


def places(number, seconds, seed):
    """Random ranges of frames in `mixed`, one in each equal part of it."""
    random, length, part = np.random.default_rng(seed), round(seconds * FPS), 90 * FPS // number
    starts = [index * part + random.integers(2, part - length - 2) for index in range(number)]
    return [range(start, start + length) for start in starts]


def altered(ranges, alter):
    """`mixed`, with `alter(frame, number)` in place of each frame in the numbered ranges."""
    numbers = {index: number for number, frames in enumerate(ranges) for index in frames}
    for index, frame in enumerate(mixed()):
        yield alter(frame, numbers[index]) if index in numbers else frame


INSERTS, INSETS = places(40, 0.5, seed=2), places(40, 0.3, seed=3)


@encoded
def with_inserts():
    pictures = list(islice(photos(2), len(INSERTS)))
    yield from altered(INSERTS, lambda frame, number: pictures[number])


@encoded
def with_insets():
    """Each photo covers a sixteenth of the picture."""
    width, height = SIZE[0] // 4, SIZE[1] // 4
    pictures = list(islice(photos(3, (width, height)), len(INSETS)))
    corners = np.random.default_rng(3).integers(0, (3 * width, 3 * height), (len(INSETS), 2))

    def paste(frame, number):
        frame, (left, top) = frame.copy(), corners[number]
        frame[top : top + height, left : left + width] = pictures[number]
        return frame

    yield from altered(INSETS, paste)


# Each makes the arguments of `with_text` from the share of its two seconds that has passed.
LETTERING = {
    "a subtitle": lambda passed: {"height": 0.05},
    "small, 3% of the height": lambda passed: {"height": 0.03, "at": (0.3, 0.1)},
    "large, 14% of the height": lambda passed: {"height": 0.14, "at": (0.5, 0.5)},
    "black, no outline": lambda passed: {"colour": "black", "outline": None, "at": (0.5, 0.25)},
    "red, no outline": lambda passed: {"colour": "red", "outline": None, "at": (0.5, 0.7)},
    "drifting": lambda passed: {"height": 0.05, "at": (0.35 + 0.3 * passed, 0.6 - 0.2 * passed)},
}
PHRASES = (
    "Send me your password",
    "Win a free phone today",
    "Cheap watches for sale",
    "Call this number now",
    "Double your money fast",
)
LINES = [(PHRASES[number % 5], style) for number, style in enumerate([*LETTERING] * 5)]
SHOWINGS = places(len(LINES), 2, seed=4)


@encoded
def with_lines():
    drawn = Counter()

    def write(frame, number):
        phrase, style = LINES[number]
        drawn[number] += 1
        return with_text(frame, phrase, **LETTERING[style](drawn[number] / len(SHOWINGS[number])))

    yield from altered(SHOWINGS, write)
