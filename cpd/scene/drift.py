"""Notices that a scene has drifted away from its superpixels, and has new ones made meanwhile."""

from concurrent.futures import Future
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Ints
from ..plan import Plan, Planner, read_plan, request_plan
from .scene import Moment, Scene
from .shot import Offset

_PERIOD = 200  # frames between two looks
_WORSE = 1.3  # than the superpixels fitted when they were new
_SAMPLES = 64  # on a side


@dataclass(eq=False)
class Drift:
    misfit: float  # of the superpixels, when they were new
    frames: int = 0
    resting_at: Offset = (0, 0)  # where the camera has looked, give or take a pixel
    rested: int = 0  # for so many frames

    def follow(self, moment: Moment, planner: Planner) -> Ints | None:
        """If the scene has a new plan: for each new superpixel, the old one at its middle."""
        scene = moment.scene
        self.frames += 1
        self.rested += 1
        if _apart(scene.offset, self.resting_at):
            self.resting_at, self.rested = scene.offset, 0
        if self.rested >= _PERIOD // 2 and _apart(scene.offset, (0, 0)):
            scene.settle_camera(moment.stages)
        due = self.frames % _PERIOD == 0 and self not in _ordered
        if due and misfit(scene) > _WORSE * self.misfit + 0.02:
            known = scene.background.known
            _ordered[self] = planner(request_plan(scene.background.pixels, known, moment.settings))
        if self not in _ordered or not _ordered[self].done():
            return None
        order = _ordered.pop(self)
        # The old superpixels still work, so a plan that failed is just asked for again later.
        return None if order.exception() else self._switch(scene, read_plan(order))

    def _switch(self, scene: Scene, plan: Plan) -> Ints:
        top, bottom, left, right = plan.boxes.T
        before: Ints = scene.plan.labels[(top + bottom) // 2, (left + right) // 2]
        scene.plan = plan
        scene.background.measure(plan)
        self.misfit = misfit(scene)
        return before


# Kept apart from `Drift`, which is saved: a restored detector orders its plan again.
_ordered: WeakKeyDictionary[Drift, Future[bytes]] = WeakKeyDictionary()


def _apart(one: Offset, other: Offset) -> bool:
    return max(abs(one[0] - other[0]), abs(one[1] - other[1])) > 1


def misfit(scene: Scene) -> float:
    """The share of the background's variance that lies within its superpixels."""
    background = scene.background
    grid = tuple(slice(None, None, 1 + side // _SAMPLES) for side in scene.plan.labels.shape)
    known = np.True_ if background.known is None else background.known[grid]
    labels = scene.plan.labels[grid]
    known = np.broadcast_to(known, labels.shape)
    if not known.any():
        return 0
    pixels = background.units.levels(background.pixels[grid][known].T / background.steps)
    within = np.square(pixels - background.levels[:, labels[known]]).mean()
    return float(within / (pixels.var(axis=1).mean() + 1e-12))
