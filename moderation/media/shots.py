"""Choose the frames worth scoring, and the stretch of time that each one stands for."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from moderation.lib.options import SamplingRules
from moderation.media.frame_difference import (
    LEAST_SHARE,
    Change,
    Look,
    changed_share,
    settled_share,
    sudden_share,
)
from moderation.media.rendering import Shown

LOOK_SPACING = 0.21
"""The longest wait between two compared frames. Any shot longer than this holds at least one."""

_MOVING_SPACING = 0.09  # movement is easier to follow in small steps
_CUT_SHARE = 0.6  # so much change from one look to the next is a new shot, however fast things move
_TRACKING_ERROR = 0.4  # the part of any movement that may be mistaken for new content
_DRIFTS = ((0.7, 0.0), (0.4, 1.5), (0.2, 4.0))  # share changed since the last sample, and seconds since it
_NEW_IN_A_DRIFT = 0.6  # so much of that share must be new content, and not the same content moved
_PAN_SECONDS = 1.5  # the shortest wait between samples while the camera moves
_SETTLED_SHARE, _SETTLED_SECONDS = 0.02, 1.0
_GRADUAL_SECONDS = 1.0  # a quicker drift may be a dissolve into an insert or out of it
_TINY = 1e-3


@dataclass
class Sample:
    look: Look
    time: float
    start: float
    end: float = 0.0
    continues: bool = False  # it follows the sample before with no cut or sudden change


class Sampler:
    """Fed frames in order of time, it yields samples that tile the timeline.

    It runs one look behind: a cut differs from movement in that the change stops again.
    """

    def __init__(self, rules: SamplingRules, duration: float) -> None:
        self.cut: Shown | None = None  # the first frame of a shot, if the latest `feed` found one
        self._by_shots = rules.mode == "shots"
        self._step = rules.interval
        if self._by_shots:
            self._step = max(min(rules.interval, duration / rules.min_frames), 10 * _TINY)
        self._frame_seconds = LOOK_SPACING
        self._last_seen, self._end = -LOOK_SPACING, 0.0
        self._looks: deque[Look] = deque(maxlen=4)
        self._changes: deque[Change] = deque(maxlen=8)  # into each of the latest looks
        self._open: Sample | None = None
        self._may_improve = False
        self._insisted: dict[float, float] = {}

    def wants(self, frame: Shown) -> bool:
        self._frame_seconds = min(self._frame_seconds, max(frame.time - self._last_seen, _TINY))
        self._last_seen, self._end = frame.time, frame.until
        if not self._looks:
            return True
        last = self._looks[-1].frame.time
        if not self._by_shots and int(frame.until / self._step - _TINY) > int(
            frame.time / self._step - _TINY
        ):
            return True
        is_moving = changed_share(self._changes[-1].plain) >= LEAST_SHARE
        spacing = min(_MOVING_SPACING if is_moving else LOOK_SPACING, self._step)
        return frame.time - last >= spacing or frame.until - last > LOOK_SPACING

    def feed(self, frame: Shown) -> Iterator[Sample]:
        look = Look(frame)
        self._changes.append(Change(self._looks[-1] if self._looks else look, look))
        self._looks.append(look)
        self.cut = None
        if len(self._looks) > 1:
            yield from self._judge(-2)

    def insist(self, since: float) -> None:
        """Something appeared at `since`: sample the frame last fed, unless a sample already shows it."""
        if self._by_shots:
            self._insisted[self._looks[-1].frame.time] = since

    def finish(self) -> Iterator[Sample]:
        if self._looks:
            yield from self._judge(-1)
            yield from self._close(self._end)

    def _judge(self, index: int) -> Iterator[Sample]:
        look = self._looks[index]
        time, since = look.frame.time, self._insisted.pop(look.frame.time, None)
        if self._open is None:
            self._begin(look, time, 0.0 if time < 1 else time)
        elif time - (previous := self._looks[index - 1].frame).until > 2 * LOOK_SPACING:  # frames were lost
            yield from self._close(previous.until)
            self._begin(look, time, time)
        elif self._by_shots and self._is_event(index):
            yield from self._split(look, time, self._edge(previous.time, time))
            self.cut = look.frame
            self._may_improve = changed_share(self._changes[index].unexplained) >= _CUT_SHARE
        elif self._may_improve and time - self._open.time <= LOOK_SPACING:
            # The first frame after a cut is often blurred, starved of bits or half dissolved.
            self._open.look, self._open.time, self._may_improve = look, time, False
        elif since is not None and since > self._open.time:
            yield from self._split(look, time, since)
        elif self._by_shots and self._has_drifted(index, self._open):
            is_gradual = time - self._open.time >= _GRADUAL_SECONDS
            yield from self._split(look, time, (self._open.time + time) / 2, continues=is_gradual)
        yield from self._keep_pace(look, self._looks[-1].frame.time if index == -2 else look.frame.until)

    def _keep_pace(self, look: Look, next_look: float) -> Iterator[Sample]:
        """Sample at the interval. One frame of a screen recording may stay up for several of them."""
        shown_until = min(next_look, look.frame.until + LOOK_SPACING)
        while self._open and (due := self._due(self._open.time)) < shown_until - _TINY:
            due = max(due, look.frame.time)
            edge = (self._open.time + due) / 2 if self._by_shots else due
            yield from self._split(look, due, edge, continues=self._by_shots)  # or cuts went unseen

    def _due(self, last: float) -> float:
        return last + self._step if self._by_shots else (int(last / self._step + _TINY) + 1) * self._step

    def _is_event(self, index: int) -> bool:
        """Whether all or part of the picture changed at once: a cut, an inset, a caption."""
        looks, change = self._looks, self._changes[index].unexplained
        share = changed_share(change)
        if not LEAST_SHARE <= share < _CUT_SHARE:
            return share >= _CUT_SHARE
        look, previous = looks[index], looks[index - 1]
        # Comparing across a look as well keeps the two ends of a flash from hiding each other.
        around = []
        if len(looks) > 1 - index and look.frame.time - previous.frame.time < 1.5 * LOOK_SPACING:
            around.append((self._changes[index - 1], Change(looks[index - 2], look)))
        if index == -2 and looks[-1].frame.time - look.frame.time < 1.5 * LOOK_SPACING:
            around.append((self._changes[-1], Change(previous, looks[-1])))
        usual = np.zeros_like(change)
        for beside, across in around:
            movement = _TRACKING_ERROR * np.minimum(beside.plain, across.plain)
            usual = np.maximum(np.maximum(usual, movement), np.minimum(beside.unexplained, across.plain))
        return sudden_share(change, usual) >= LEAST_SHARE

    def _has_drifted(self, index: int, sample: Sample) -> bool:
        """Whether a pan, a dissolve or a slow entrance has left the last sample behind."""
        look = self._looks[index]
        change, waited = Change(sample.look, look), look.frame.time - sample.time
        if waited < _PAN_SECONDS and self._changes[index].is_camera_movement:
            return False
        share, least = changed_share(change.plain), min(share for share, wait in _DRIFTS if waited >= wait)
        if share >= least and changed_share(change.unexplained) >= _NEW_IN_A_DRIFT * least:
            return True
        if waited < _SETTLED_SECONDS or share < _SETTLED_SHARE:
            return False
        movement = np.max([each.plain for each in self._changes], axis=0)
        return (
            settled_share(change.plain, movement) >= _SETTLED_SHARE
            and settled_share(change.unexplained, movement) >= _SETTLED_SHARE
        )

    def _edge(self, before: float, after: float) -> float:
        """The cut lies on one of the frames from just after `before` to `after`: take the middle."""
        if after - before > LOOK_SPACING:
            return after
        return min((before + self._frame_seconds + after) / 2, after)

    def _split(self, look: Look, time: float, edge: float, *, continues: bool = False) -> Iterator[Sample]:
        edge = min(max(edge, self._open.time + _TINY), time) if self._open else edge
        yield from self._close(edge)
        self._begin(look, time, edge, continues=continues)

    def _begin(self, look: Look, time: float, start: float, *, continues: bool = False) -> None:
        self._open, self._may_improve = Sample(look, time, start, continues=continues), False

    def _close(self, end: float) -> Iterator[Sample]:
        if self._open:
            self._open.end = max(end, self._open.time)
            yield self._open
