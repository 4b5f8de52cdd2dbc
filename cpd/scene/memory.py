"""Keeps the background's pixels and their grain up to date, a little at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..arrays import Bools
from ..changes.blobs import Blob, paint
from ..changes.morphology import dilate
from ..plan import Plan
from .background import Background
from .grain import Grain
from .light import Light
from .shot import Shot

_SAMPLES_PER_FRAME = 120_000  # of the background's, that one frame can afford to learn from
_LONGEST_PERIOD = 48
_MARGIN = 3  # pixels around a blob that are frozen with it
_GRAIN_RATE = 0.04
_GRAIN_STEP = 0.02


@dataclass(slots=True)
class Upkeep:
    """The whole background learns from one frame, so that it stays in one light."""

    period: int
    waited: int = 0
    lessons: int = 0

    @classmethod
    def of(cls, background: Background, steady: bool) -> "Upkeep":
        period = background.rows.size * (2 if steady else 1) // _SAMPLES_PER_FRAME
        return cls(min(max(period, 8 if steady else 2), _LONGEST_PERIOD * (2 if steady else 1)))

    def due(self) -> bool:
        self.waited += 1
        return self.waited >= min(self.period, 1 + self.lessons)

    def learn(
        self,
        background: Background,
        grain: Grain | None,
        plan: Plan,
        shot: Shot,
        light: Light,
        blobs: Sequence[Blob],
        slow_rate: float,
    ) -> None:
        frozen = dilate(paint(blobs, plan.labels.shape), _MARGIN)
        if shot.present is not None:
            frozen |= ~shot.present
        young = 1 / (self.lessons + 4)
        rate = max(min(1 - (1 - slow_rate) ** self.waited, 0.3), young)
        rows, columns = shot.overlap
        if grain is not None:
            for top in range(rows.start + rows.start % 2, rows.stop, 64):
                window = slice(top, min(top + 64, rows.stop)), slice(columns.start + columns.start % 2, columns.stop)
                planes = kernels.compare(background.pair(shot, plan, window, light))
                grain.learn(window, planes, frozen[window], max(young, _GRAIN_RATE), _GRAIN_STEP)
            grain.find_least()
        rates = np.full(len(plan.sizes), rate, np.float32)
        kernels.blend(background.pair(shot, plan, shot.overlap, light), rates, frozen[shot.overlap])
        background.measure(plan)
        self.waited, self.lessons = 0, self.lessons + 1


def adopt(background: Background, plan: Plan, shot: Shot, blob: Blob) -> None:
    """Makes a blob, with a margin, part of the background."""
    rows, columns = blob.window
    window = shot.within(rows.start - _MARGIN, rows.stop + _MARGIN, columns.start - _MARGIN, columns.stop + _MARGIN)
    where = dilate(paint([blob], plan.labels.shape)[window], _MARGIN)
    if shot.present is not None:
        where &= shot.present[window]
    background.copy_from(shot, window, where)
