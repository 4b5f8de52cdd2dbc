"""All that is known of the place that is watched, and how it is kept up to date."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Pixels
from ..changes.blobs import Blob, paint
from ..changes.morphology import dilate
from ..frames import only_numbers
from ..plan import Plan, Planner, read_plan, request_plan
from ..settings import Settings
from ..stages import STAGES, Stages
from .background import Background
from .grain import Grain
from .light import Light
from .motion import Landmarks
from .pooling import Pooled, pool
from .shot import Offset, Shot
from .view import Sight, View
from .warmup import Warmup

_SAMPLES_PER_FRAME = 120_000  # of the background's, that one frame can afford to learn from
_LONGEST_PERIOD = 64  # frames between two lessons
_FASTEST = 0.3  # the most that one lesson teaches
_MARGIN = 5  # pixels around a blob that are frozen with it
_LESSONS_PER_LANDMARKS = 24


@dataclass(frozen=True)
class Moment:
    """One frame, laid over its scene and pooled."""

    scene: "Scene"
    settings: Settings
    shot: Shot
    pooled: Pooled

    @property
    def stages(self) -> Stages:
        return STAGES[self.settings.preset]

    @property
    def keenness(self) -> float:
        """What every floor is divided by: the sensitivity, and more in a scene as flat as fog."""
        return self.settings.sensitivity / self.scene.background.contrast

    @cached_property
    def levels(self) -> Floats:
        """(L, K): the superpixels' means, as levels."""
        return self.scene.background.units.levels(self.pooled.means)


@dataclass(slots=True)
class Scene:
    plan: Plan
    background: Background
    warmup: Warmup | None
    grain: Grain | None = None
    landmarks: Landmarks | None = None
    offset: Offset = (0, 0)
    view: View = field(default_factory=View)
    waited: int = 0  # frames since the background's last lesson
    lessons: int = 0

    @classmethod
    def first_seen(
        cls, frame: Pixels, valid: Bools | None, settings: Settings, planner: Planner
    ) -> "Scene":
        stages = STAGES[settings.preset]
        plan = read_plan(planner(request_plan(frame, valid, settings)))
        background = Background.of(Shot(frame, valid), plan)
        scene = cls(plan, background, Warmup(settings.warmup_frames, stages.median_of))
        scene.find_landmarks(stages)
        return scene

    def look(self, frame: Pixels, valid: Bools | None, settings: Settings) -> Moment:
        plan, background = self.plan, self.background
        offset = self.landmarks.follow(frame, self.offset) if self.landmarks else self.offset
        if background.known is None:
            shot = Shot(frame, valid, offset)
            pooled = pool(shot, plan, background)
            if frame.dtype.kind != "f" or pooled.is_numbers():
                return Moment(self, settings, shot, pooled)
        # Only now is it worth reading the frame for what is not a number.
        shot = Shot(frame, only_numbers(frame, valid), offset)
        fresh = background.discover(shot, plan)
        return Moment(self, settings, shot, pool(shot, plan, background, fresh))

    def warm_up(self, moment: Moment) -> None:
        assert self.warmup
        self.offset = moment.shot.offset
        self.warmup.gather(moment.shot, self.background)
        if self.warmup.done:
            self.grain = self.warmup.finish(self.background, self.plan, moment.stages)
            self.warmup = None
            self.find_landmarks(moment.stages)

    def judge_view(self, moment: Moment) -> Sight:
        if not moment.stages.view or self.grain is None:
            return "clear"
        noise = self.grain.typical(self.background) / self.plan.superpixel_size
        levels = self.background.levels, moment.levels

        def recognised() -> bool:
            return self.landmarks is not None and self.landmarks.are_in(moment.shot)

        return self.view.judge(self.plan, *levels, moment.pooled.seen, noise, recognised)

    def looks_damaged(self, moment: Moment, blobs: Sequence[Blob]) -> bool:
        share = sum(blob.area for blob in blobs) / self.plan.labels.size
        return moment.stages.view and self.view.is_sudden(share)

    def learn(self, moment: Moment, spared: Sequence[Blob], light: Light | None = None) -> None:
        """Every few frames the whole background learns from one, so that it stays in one light."""
        plan, background, shot = self.plan, self.background, moment.shot
        self.offset = shot.offset
        self.waited += 1
        if self.waited < self._period(moment.stages) * min((1 + self.lessons) / 4, 1):
            return
        light = light or Light.steady(background)
        frozen = dilate(paint(spared, plan.labels.shape), _MARGIN)
        if shot.present is not None:
            frozen |= ~shot.present
        young = 1 / (self.lessons + 4)
        rate = min(1 - (1 - moment.settings.slow_rate) ** self.waited, _FASTEST)
        if self.grain:
            self.grain.learn(background, shot, plan, light, frozen, self.lessons)
        background.learn(shot, plan, light, frozen, max(rate, young))
        self.waited, self.lessons = 0, self.lessons + 1
        if self.lessons % _LESSONS_PER_LANDMARKS == 0:
            self.find_landmarks(moment.stages)

    def adopt(self, shot: Shot, blobs: Sequence[Blob]) -> Bools:
        """Makes the blobs, with a margin, part of the background. Returns their superpixels."""
        where = dilate(paint(blobs, self.plan.labels.shape), _MARGIN)
        if shot.present is not None:
            where &= shot.present
        self.background.copy_from(shot, where)
        self.background.measure(self.plan)
        return self.plan.count(where) > 0

    def covered(self, blobs: Sequence[Blob]) -> Bools:
        """The superpixels that the blobs touch."""
        touched = np.zeros(len(self.plan.sizes), bool)
        for blob in blobs:
            step = 1 + min(min(blob.patch.shape) // 16, self.plan.superpixel_size // 6)
            labels = self.plan.labels[blob.window][::step, ::step]
            touched.put(labels[blob.patch[::step, ::step]], True)
        return touched

    def settle_camera(self, stages: Stages) -> None:
        """Moves all that was learned to where the camera now looks."""
        self.background.move(self.offset, self.plan)
        if self.grain:
            self.grain.move(self.offset)
        self.offset = 0, 0
        self.find_landmarks(stages)

    def find_landmarks(self, stages: Stages) -> None:
        if stages.motion:
            band = int(self.background.levels.std(axis=1).argmax())
            self.landmarks = Landmarks.of(self.background, self.grain, band)

    def _period(self, stages: Stages) -> int:
        period = min(max(self.background.rows.size // _SAMPLES_PER_FRAME, 2), _LONGEST_PERIOD)
        return period if stages.tone else max(3 * period, 256)  # steady light needs few lessons
