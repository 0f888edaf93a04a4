"""How many edited copies the bank finds, and how much unrelated footage it flags.

python -m tests.benchmarks.copies [--known 60]

Footage is a hand-held camera move over each public photo. Frames are compressed one by one, as JPEG.
"""

import argparse
import io

import numpy as np
from PIL import Image, ImageOps

from moderation.hashing.fingerprint import QUERY_RATE, REFERENCE_RATE, Fingerprinter, fingerprint_picture
from moderation.hashing.index import BankIndex
from moderation.hashing.lists import read_hash_list, write_vpdq
from tests.support.clips import plain, with_text
from tests.support.outside_data import OUTSIDE_DATA

SECONDS, FPS, SIZE = 8, 30, (256, 144)
SCAN_STEP = 4  # a scan decodes about one frame in so many
SLACK = 1.0  # seconds by which either end of a range may be off


def camera(photo, seed):
    """A function from a time to a frame."""
    random = np.random.default_rng(seed)
    phases, speeds = random.uniform(0, 2 * np.pi, (2, 3)), random.uniform(0.3, 0.9, 3)
    widest = min(photo.width, photo.height * SIZE[0] / SIZE[1])

    def frame(time):
        across, down, zoom = (
            0.5 + 0.47 * np.sin(phases[0] + speeds * time) + 0.02 * np.sin(phases[1] + 7 * time)
        )
        width = widest * (0.7 + 0.2 * zoom)
        height = width * SIZE[1] / SIZE[0]
        left, top = across * (photo.width - width), down * (photo.height - height)
        return photo.resize(SIZE, Image.Resampling.BILINEAR, (left, top, left + width, top + height))

    return frame


def compressed(image, quality):
    file = io.BytesIO()
    image.save(file, "JPEG", quality=quality)
    return Image.open(file)


def watermarked(image):
    return Image.fromarray(with_text(np.asarray(image), "@reposted", 0.08, (0.85, 0.9)))


def windowboxed(image):
    return ImageOps.expand(image.resize((160, 90)), (48, 27))


def cropped(image):
    return image.resize(image.size, box=np.multiply([0.05, 0.05, 0.95, 0.95], image.size * 2).tolist())


EDITS = {
    "re-encoded": lambda image: image,
    "half size": lambda image: image.reduce(2),
    "brighter": lambda image: image.point([round(255 * (level / 255) ** 0.7) for level in range(256)]),
    "mirrored": ImageOps.mirror,
    "black bars, upright": lambda image: ImageOps.pad(image, (144, 256)),
    "black border": windowboxed,
    "white bars": lambda image: ImageOps.pad(image, (256, 256), color=255),
    "watermarked": watermarked,
    "5% cut from each side": cropped,
}


def fingerprint(frame, seconds, rate=QUERY_RATE):
    """At the usual rate it is a scan of a poor copy. At any other it is the original, for the bank."""
    fingerprinter = Fingerprinter(rate)
    step, quality = (SCAN_STEP, 30) if rate == QUERY_RATE else (1, 90)
    for time in np.arange(0, max(seconds * FPS, 1), step) / FPS:
        if fingerprinter.wants(time):
            fingerprinter.observe(time, np.asarray(compressed(frame(time), quality)))
    return fingerprinter.result()


def at_one_frame_a_second(frame):
    return read_hash_list(write_vpdq(fingerprint(frame, SECONDS, 1)), "list").items[0].fingerprint


def report(name, index, queries, start, end):
    best = [
        max((m for m in index.match(query) if m.entry_id == number), key=lambda m: m.score, default=None)
        for number, query in enumerate(queries)
    ]
    found = [match for match in best if match]
    sure = [match for match in found if match.score >= 0.8]
    placed = [match for match in sure if max(abs(match.start - start), abs(match.end - end)) <= SLACK]
    print(f"{name:48}{len(found):8}{len(sure):8}{len(placed):12}   of {len(best)}", flush=True)


def report_unrelated(name, index, queries):
    scores = [max((match.score for match in index.match(query)), default=0) for query in queries]
    flagged, sure = (sum(score >= floor for score in scores) for floor in (0.6, 0.8))
    print(f"{name:48}{flagged:8}{sure:8}{'':12}   of {len(scores)}", flush=True)


def bank_of(fingerprints):
    return BankIndex.build((number, "violence", each) for number, each in enumerate(fingerprints))


def title_card(seed):
    random = np.random.default_rng(seed)
    words = " ".join(
        "".join(random.choice(list("aeioustrnlmdkpbgh"), random.integers(3, 7))) for _ in range(2)
    )
    ground, ink = ((0, "white"), (255, "black"), (90, "white"))[seed % 3]
    card = with_text(plain(ground, (512, 288)), words, 0.12, (0.5, 0.5), ink, None)
    return Image.fromarray(card).convert("L").reduce(2)


def measure_video(known, others):
    index = bank_of(fingerprint(frame, SECONDS, REFERENCE_RATE) for frame in known)
    for name, edit in EDITS.items():
        queries = [fingerprint(lambda t, f=f, edit=edit: edit(f(t + 1.23)), 5) for f in known]
        report(f"trimmed to 5 s, {name}", index, queries, 0, 5)
    spliced = [
        fingerprint(lambda t, f=f, other=other: f(t + 0.37) if 2.2 <= t < 5.2 else other(t), SECONDS)
        for f, other in zip(known, others, strict=False)
    ]
    report("3 s inside other footage", index, spliced, 2.2, 5.2)
    sparse = bank_of(map(at_one_frame_a_second, known))
    report("whole, against 1 fps vPDQ", sparse, [fingerprint(f, SECONDS) for f in known], 0, SECONDS)
    trimmed = [fingerprint(lambda t, f=f: f(t + 1.23), 5) for f in known]
    report("trimmed to 5 s, against 1 fps vPDQ", sparse, trimmed, 0, 5)
    report_unrelated("unrelated footage", index, [fingerprint(f, SECONDS) for f in others])
    boxed = [fingerprint(lambda t, f=f: windowboxed(f(t)), 3) for f in known + others[: len(known)]]
    report_unrelated("unrelated, all in the same border", bank_of(boxed[: len(known)]), boxed[len(known) :])


def measure_pictures(photos, count):
    def query(image, rate=QUERY_RATE):
        small = image.copy()
        small.thumbnail((256, 256))
        return fingerprint(lambda _: small, 0, rate)

    def entry(image):
        return fingerprint_picture(np.asarray(image.convert("RGB")), query(image, REFERENCE_RATE))

    index = bank_of(map(entry, photos[:count]))
    for name in ("re-encoded", "half size", "mirrored", "black bars, upright", "white bars", "watermarked"):
        report(f"picture, {name}", index, [query(EDITS[name](photo)) for photo in photos[:count]], 0, 0)
    report_unrelated("unrelated pictures", index, map(query, photos[count:]))
    cards = [title_card(seed) for seed in range(300)]
    report_unrelated(
        "title cards with other words", bank_of(map(entry, cards[:150])), map(query, cards[150:])
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--known", type=int, default=60, help="how many videos the bank holds")
    count = parser.parse_args().known
    photos = [Image.open(path).convert("L") for path in sorted(OUTSIDE_DATA.glob("photos/everyday/*"))]
    if len(photos) < 2 * count:
        parser.error(
            f"it needs {2 * count} photos in {OUTSIDE_DATA}/photos/everyday; set REELCHECK_TEST_DATA"
        )
    cameras = [camera(photo, seed) for seed, photo in enumerate(photos)]
    print(f"{'':48}{'>= 0.6':>8}{'>= 0.8':>8}{'right range':>12}")
    measure_video(cameras[:count], cameras[count:])
    measure_pictures(photos, len(photos) // 2)


if __name__ == "__main__":
    main()
