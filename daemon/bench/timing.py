"""The CPU time of this thread, which other work on the machine disturbs least."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from numpy.typing import NDArray

from cpd import Detector

_MOST_WARMUP = 1000


@dataclass
class Timing:
    """Seconds for each frame."""

    updates: list[float] = field(default_factory=list)
    reads: list[float] = field(default_factory=list)  # of `frame.max()`
    with_events: int = 0

    @property
    def mean(self) -> float:
        return fmean(self.updates)

    @property
    def read(self) -> float:
        return fmean(self.reads)


def warm_up(detector: Detector, next_frame: Callable[[], NDArray[Any]]) -> None:
    for _ in range(_MOST_WARMUP):
        detector.update(next_frame())
        if detector.state == "watching":
            return
    raise RuntimeError(f"the detector is still not watching after {_MOST_WARMUP} frames")


def time_frames(detector: Detector, frames: Iterable[NDArray[Any]]) -> Timing:
    timing = Timing()
    for number, frame in enumerate(frames):
        # The two take turns at going first, so that the cache favours neither.
        if number % 2:
            timing.reads.append(seconds(frame.max))
        start = time.thread_time()
        result = detector.update(frame)
        timing.updates.append(time.thread_time() - start)
        timing.with_events += bool(result.events)
        if not number % 2:
            timing.reads.append(seconds(frame.max))
    return timing


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.thread_time()
    work(*arguments)
    return time.thread_time() - start
