"""The picture stage: one pass over the video that samples shots, follows text and feeds observers."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile

from PIL import Image

from moderation.analysis.stages.extras import overlaid
from moderation.analysis.stages.frame_scores import SCORED_SIDE, FrameQueue, merge, score_all, thumbnail
from moderation.analysis.stages.screen_text import TextWatcher, read_still, score_texts
from moderation.analysis.stages.sideways_text import SidewaysWatcher
from moderation.analysis.stages.stacked_text import StackedWatcher
from moderation.evidence import Frame, MediaInfo, Pictures, Progress, Sentence
from moderation.lib.options import SamplingRules
from moderation.media.decoding import Decoder, show_to
from moderation.media.long_pictures import pieces_of
from moderation.media.observer import FrameObserver
from moderation.media.rendering import Shown
from moderation.media.shots import LOOK_SPACING, Sampler
from moderation.scorers.local.ocr import ScreenReader
from moderation.scorers.protocols import FrameScorer, TextScorer

_DECODING_SHARE = 0.6  # of the stage's time, roughly; scoring takes the rest
_WATCHERS: tuple[type[TextWatcher | StackedWatcher], ...] = (TextWatcher, SidewaysWatcher, StackedWatcher)


def analyse_pictures(
    path: Path,
    info: MediaInfo,
    *,
    scorers: Sequence[FrameScorer],
    sampling: SamplingRules,
    screen_reader: ScreenReader | None = None,
    text_scorer: TextScorer | None = None,
    observers: Sequence[FrameObserver] = (),
    threads: int = 1,
    progress: Progress | None = None,
    track: int | None = None,
    further_observers: Callable[[], Sequence[FrameObserver]] = tuple,
) -> Pictures:
    """Score a video, a still picture or an audio file's cover. Raises `ModelUnavailableError`.

    What is transparent is scored again on each other backdrop, in a pass that `further_observers` share.
    """
    report = progress or (lambda share: None)
    reader = screen_reader if sampling.read_screen_text else None
    spacing = min(LOOK_SPACING, info.duration / sampling.min_frames / 4) if sampling.mode == "shots" else 0
    is_still = track is None and (info.is_picture or not info.has_video)

    def look(decoder: Decoder, observers: Sequence[FrameObserver]) -> Pictures:
        if is_still:
            return _analyse_stills(decoder, info, scorers, reader, observers)
        return _analyse_video(decoder, info, scorers, sampling, reader, observers, report)

    decoder = Decoder(path, info, spacing=spacing, threads=threads, track=track)
    found = look(decoder, observers)
    for backdrop in decoder.backdrop.untried:
        again = Decoder(path, info, spacing=spacing, threads=threads, track=track, backdrop=backdrop)
        found = overlaid(found, look(again, further_observers()))
    frames = _with_text(found.frames, [text for text in found.screen_text if text.text])
    texts = score_texts(found.screen_text, text_scorer)
    report(1.0)
    return replace(found, frames=frames, screen_text=texts, gaps=tuple(decoder.gaps))


def _analyse_video(
    decoder: Decoder,
    info: MediaInfo,
    scorers: Sequence[FrameScorer],
    sampling: SamplingRules,
    reader: ScreenReader | None,
    observers: Sequence[FrameObserver],
    report: Progress,
) -> Pictures:
    sampler = Sampler(sampling, info.duration)
    watchers = [kind(reader, info.duration) for kind in _WATCHERS] if reader else []
    end = reported = 0.0
    with TemporaryFile() as spool:
        queue = FrameQueue(spool, sampling.frame_budget)
        for frame in decoder:
            end = frame.until
            show_to(observers, frame)
            if not sampler.wants(frame):
                continue
            for sample in sampler.feed(frame):
                queue.add(sample)
            for watcher in watchers:
                if (appeared := watcher.watch(frame, sampler.cut)) is not None:
                    sampler.insist(appeared)
            if frame.time - reported >= max(info.duration / 100, 1):
                reported = frame.time
                report(_DECODING_SHARE * min(frame.time / max(info.duration, 1), 1))
        for sample in sampler.finish():
            queue.add(sample)
        frames, skipped = queue.score(scorers, lambda done: report(1 - (1 - _DECODING_SHARE) * (1 - done)))
    texts = sorted(
        (text for watcher in watchers for text in watcher.finish(end)), key=lambda text: text.start
    )
    return Pictures(frames=tuple(frames), screen_text=tuple(texts), skipped=tuple(skipped))


def _analyse_stills(
    decoder: Decoder,
    info: MediaInfo,
    scorers: Sequence[FrameScorer],
    reader: ScreenReader | None,
    observers: Sequence[FrameObserver],
) -> Pictures:
    """One frame at time 0. Audio with several cover pictures gets the highest scores among them."""
    results, texts, preview = [], [], b""
    for still in decoder:
        show_to(observers, still)
        picture = still.rgb(SCORED_SIDE)
        results += score_all(scorers, [picture])
        if pieces := pieces_of(*still.size):
            whole = still.rgb(max(still.size))
            for piece in pieces:
                part = Shown.from_image(Image.fromarray(piece.of(whole)))
                results += score_all(scorers, [part.rgb(SCORED_SIDE)])
        preview = preview or thumbnail(picture)
        if reader:
            texts += read_still(reader, still)
    if not results:
        return Pictures()
    result = merge(results)
    frame = Frame(
        0.0, 0.0, info.duration, result.scores, result.error, thumbnail=preview, embedding=result.embedding
    )
    return Pictures(frames=(frame,), screen_text=tuple(texts))


def _with_text(frames: Sequence[Frame], texts: Sequence[Sentence]) -> tuple[Frame, ...]:
    times = [frame.time for frame in frames]
    written: list[list[str]] = [[] for _ in frames]
    for text in texts:
        for index in range(bisect_left(times, text.start), bisect_right(times, text.end)):
            written[index].append(text.text)
    return tuple(replace(frame, text="\n".join(lines)) for frame, lines in zip(frames, written, strict=True))
