"""The way of a frame: align, pool, test, outline, tell, learn."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, Ints, Pixels
from .changes.blobs import paint
from .changes.events import EventTracker, Step
from .frames import only_numbers
from .plan import Planner
from .result import Event, Notice, Result, State
from .scene.scene import Scene
from .scene.shot import Offset
from .scene.view import Sight
from .settings import Settings
from .stats.verdict import Verdict
from .watches import Watch, watch_for


@dataclass(slots=True)
class Pipeline:
    settings: Settings
    tracker: EventTracker | None = None
    scene: Scene | None = None
    watch: Watch | None = None

    @property
    def state(self) -> State:
        if self.scene is None or self.scene.warmup:
            return "learning"
        return "view_lost" if self.scene.view.lost else "watching"

    @property
    def labels(self) -> Ints | None:
        return None if self.scene is None else self.scene.plan.labels.astype(np.int32)

    def update(self, frame: Pixels, valid: Bools | None, index: int, planner: Planner) -> Result:
        settings, size = self.settings, (frame.shape[0], frame.shape[1])
        if self.scene is None:
            self._start(frame, only_numbers(frame, valid), planner)
        scene, watch, tracker = self.scene, self.watch, self.tracker
        if scene is None or watch is None or tracker is None:
            return Result(size)

        moment = scene.look(frame, valid, settings)
        if scene.warmup:
            scene.warm_up(moment)
            watch.warm_up(moment)
            return Result(size)

        sight = scene.judge_view(moment)
        if sight not in ("clear", "restored"):
            return self._without_view(size, sight)
        notice: Notice | None = "view_restored" if sight == "restored" else None

        verdict = watch.test(moment)
        blobs = watch.outline(moment, verdict) if verdict.changed else []
        if scene.looks_damaged(moment, blobs):
            return Result(size, notice=notice)

        down, right = offset = moment.shot.offset
        tracker.confirm_frames = settings.confirm_frames  # either may have been retuned
        tracker.absorb_after = settings.absorb_after
        step = tracker.update([blob.moved(down, right) for blob in blobs], index)
        result = _result(scene.plan.labels, offset, verdict, step, notice)

        watch.learn(moment, verdict, blobs)
        if step.settled:
            watch.absorb(moment, [blob.moved(-down, -right) for blob in step.settled])
        watch.keep_up(moment, planner)
        return result

    def end_events(self, reason: str) -> tuple[Event, ...]:
        return self.tracker.end_all(reason) if self.tracker else ()

    def _start(self, frame: Pixels, valid: Bools | None, planner: Planner) -> None:
        if valid is not None and not valid.any():
            return
        self.scene = scene = Scene.first_seen(frame, valid, self.settings, planner)
        self.watch = watch_for(self.settings, scene, whole_numbers=frame.dtype.kind != "f")
        if self.tracker is None:
            size = frame.shape[0], frame.shape[1]
            patience = self.settings.confirm_frames, self.settings.absorb_after
            self.tracker = EventTracker(size, scene.plan.superpixel_size // 2, *patience)

    def _without_view(self, size: tuple[int, int], sight: Sight) -> Result:
        if sight == "lost":
            return Result(size, notice="view_lost", events=self.end_events("view_lost"))
        if sight == "given_up":
            self.scene = self.watch = None
            return Result(size, notice="relearning")
        return Result(size)


def _result(
    labels: Ints, offset: Offset, verdict: Verdict, step: Step, notice: Notice | None
) -> Result:
    def draw(values: Floats) -> Floats:
        image: Floats = values.take(labels)
        return image if offset == (0, 0) else np.roll(image, offset, (0, 1))

    size = labels.shape[0], labels.shape[1]
    return Result(
        size,
        changed=verdict.changed,
        events=step.events,
        notice=notice,
        mask=lambda: paint(step.shown, size),
        statistic=lambda: draw(verdict.nearer("statistic")),
        threshold=lambda: draw(verdict.nearer("threshold")),
    )
